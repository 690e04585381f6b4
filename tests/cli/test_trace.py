import json
from pathlib import Path

import gymnasium as gym
import pytest

from aoci_gym import Policy, traces


def test_the_command_never_looks_at_the_held_out_part(aoci):
    traces.write_synthetic_log("log.csv", rows=1500)
    lines = Path("log.csv").read_text().splitlines()
    wild = [f"{line.split(',')[0]},{99 * (row % 2)}" for row, line in enumerate(lines[-450:])]
    Path("other.csv").write_text("\n".join(lines[:-450] + wild))
    first = aoci("trace log.csv --column value --levels 6 --out a.json --json")
    second = aoci("trace other.csv --column value --levels 6 --out b.json --json")
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert first["lower_bound"] != second["lower_bound"]

    costs = {name: each["average_cost"] for name, each in first["policies"].items()}
    assert list(costs) == [
        "zero-wait",
        "periodic",
        "threshold",
        "model",
        "model-content",
        "learned",
        "on-change",
    ]
    assert first["lower_bound"] < min(costs.values())
    assert costs[first["recommended"]] < costs["zero-wait"]

    # Firmware needs the file alone.
    saved = json.loads(Path("a.json").read_text())
    held_out = traces.read("log.csv", edges=saved["metadata"]["edges"]).split(0.7)[1]
    env = gym.make("AoCITrace-v0", log=held_out, observe_content=True)

    def firmware(observation):
        entry = saved["table"]
        for index in observation:
            entry = entry[min(index, len(entry) - 1)] if isinstance(entry, list) else entry
        return entry

    assert traces.replay(env, firmware).average_cost == costs[first["recommended"]]


def test_the_command_warns_of_the_cap_and_keeps_labels_as_text(aoci):
    labels = ["$\\bad{", "=1+1"] * 10 + ["[red]late"]
    Path("$\\x$.csv").write_text("state\n" + "".join(f"{label}\n" * 30 for label in labels))
    assert "Recommended" in aoci("trace $\\x$.csv --max-aoci 10 --out p.json")
    assert "cap of 10 binds" in aoci.err
    assert "Pass --max-aoci 100." in aoci.err
    assert Policy.load("p.json").metadata["labels"] == ["$\\bad{", "=1+1", "[red]late"]


def test_the_command_says_what_it_read(aoci):
    rows = [
        f"2031-03-{17 + row // 24} {row % 24:02}:00,{name},{-999 if row == 50 else row // 3 % 9}\n"
        for row in range(96)
        for name in ("shed", "cellar")
        if not 20 <= row < 26 and not 70 <= row < 76
    ]
    Path("log.csv").write_text("time,sensor,temp\n,,°C\n" + "".join(rows), encoding="utf-8")
    printed = aoci("trace log.csv --where sensor=shed --missing -999 --levels 4 --max-aoci 20")
    for phrase in (
        "83 readings of 'temp (°C)', from 0 to 8, 1 hour apart",
        "from 2031-03-17 00:00:00 to 2031-03-20 23:00:00. 13.5% of it was dropped",
        "edges at 2, 4, 6.",
        "The rule: ",
        "If readings were free, on-change would save",
    ):
        assert phrase in " ".join(printed.split())
    assert aoci.err.count("--slot 1h --hold") == 1


def test_the_example_needs_no_file_and_a_scenario_may_observe_the_content(aoci):
    result = aoci("trace --example --env AoCI-Content-v0 --export rule.h --json")
    assert (result["model"]["p_success"], result["warnings"]) == (0.8, [])
    assert ", ".join(map(repr, result["edges"][:2])) in Path(result["export"]).read_text()
    aoci("trace", code=2)
    assert "--example" in aoci.err


def test_a_log_that_drifts_gets_its_reasons_as_flags(aoci):
    values = [row % 7 for row in range(700)] + [50] * 150 + [row % 7 for row in range(150)]
    Path("log.csv").write_text("".join(f"{value}\n" for value in values))
    aoci("trace log.csv")
    for phrase in ("50% of the later readings", "--edges", "times the validated", "--max-aoci 200"):
        assert phrase in aoci.err


def test_on_change_is_recommended_only_when_it_pays_for_its_readings(aoci):
    traces.write_synthetic_log("log.csv", rows=600)
    command = "trace log.csv --max-aoci 30 --json --out"
    free = aoci(command, "table.json")
    costs = {name: each["average_cost"] for name, each in free["policies"].items()}
    assert free["on_change_saving"] == costs[free["recommended"]] - costs["on-change"] > 0
    assert aoci(command, "dear.json --reading-cost 6")["recommended"] == free["recommended"]

    cheap = aoci(command, "rule.json --reading-cost 0.01")
    row = cheap["policies"]["on-change"]
    saved = json.loads(Path("rule.json").read_text())
    assert cheap["recommended"] == "on-change"
    assert row["average_cost"] == pytest.approx(
        costs["on-change"] + 0.01 * (1 - row["update_rate"])
    )
    assert (saved["format"], saved["version"]) == ("aoci-gym/on-change", 1)
    assert (saved["hold_off"], saved["metadata"]["edges"]) == (row["hold_off"], cheap["edges"])
    with pytest.raises(ValueError, match="needs a reading in every slot"):
        Policy.load("rule.json")
    aoci("evaluate rule.json", code=2)
    assert "needs a reading in every slot" in aoci.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reading-cost -1", "--reading-cost must be"),
        ("--env AoCI-Bursty-v0", "not channel="),
        ("--seed -1", "seed must be"),
        ("--example", "either a log's file, or --example"),
        ("--export rule.json", "C header, such as rule.h"),
        ("--export a.h --out a.h", "name another file"),
        ("--where shed", "COLUMN=VALUE"),
        ("--where a=1 --where a=2", "once for each column"),
    ],
)
def test_bad_flags_fail_before_the_log_is_read(aoci, flags, message):
    aoci("trace absent.csv", flags, code=2)
    assert message in aoci.err
