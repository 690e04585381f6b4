import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from aoci_gym import Policy, solve
from aoci_gym._util import checks
from aoci_gym._util.text import Table, to_csv, to_markdown
from aoci_gym.scenarios import model
from tests.reference import LOPSIDED


def test_solve(aoci):
    result = aoci("solve --json")
    assert result["average_cost"] == pytest.approx(7.9914530)
    assert result["closed_form"] == {"threshold": 6, "average_cost": pytest.approx(7.9914530)}
    result = aoci("solve --env AoCI-Walk4-v0 --source walk:6,0.5 --method structured --json")
    assert [row["true_threshold"] for row in result["thresholds"][:4]] == [5, 16, 5, 11]
    assert result["closed_form"] is None
    assert result["shortcut_states"] > 0
    assert "never" in aoci("solve --p-success 0")


@pytest.mark.filterwarnings("default")
def test_a_source_from_a_file_that_needs_content(aoci):
    np.savetxt("chain.csv", LOPSIDED, delimiter=",")
    assert not aoci("solve --source chain.csv --p-success 0.8 --json")["exact"]
    assert aoci.err.startswith("warning: (AoCI, AoI) is not a Markov state")
    assert "9.7098279" in aoci("solve --source chain.csv --p-success 0.8 --observe-content")
    aoci("solve --source chain.csv --out chain.csv", code=2)
    assert np.loadtxt("chain.csv", delimiter=",").tolist() == LOPSIDED


def test_train_then_evaluate(aoci):
    first, second = (aoci("train rvi-q --steps 9000 --max-aoci 30 --json") for _ in range(2))
    assert first["file"] != second["file"]
    assert aoci("evaluate --max-aoci 30 --json", first["file"])["gap"] == first["gap"]
    aoci("evaluate", first["file"], code=2)
    assert "max_aoci=30" in aoci.err


def test_a_trapped_row_explains_itself(aoci):
    table = solve(model("AoCI-v0")).policy.table.copy()
    table[100, 100] = 0
    Policy(table).save("[b]p.json")
    text = " ".join(aoci("evaluate [b]p.json").split())
    assert "[b]p.json (trapped) 100.0000" in text
    assert "0.00%" in text
    assert "Trapped at AoCI 100, AoI 100: long-run cost 100, against an optimum of 7.991." in text
    assert "idles at AoCI 100, AoI 100, where updating is better" in text


def test_evaluate_ends_with_the_costliest_mistakes(aoci):
    text = " ".join(aoci("evaluate threshold:7").split())
    result = aoci("evaluate threshold:7 --json")
    [mistake] = result["mistakes"]
    assert (mistake["aoci"], mistake["aoi"], mistake["optimal"]) == (6, 6, 1)
    assert mistake["gap"] == pytest.approx(result["gap"])
    gap = f"{result['gap']:.2%}"
    assert text.endswith(
        f"idles at AoCI 6, AoI 6, where updating is better: {gap[:-1]} points of the {gap} gap"
    )
    assert aoci("evaluate sample-at-change --json")["mistakes"] == []


def test_compare_without_the_deep_extra(aoci, monkeypatch):
    monkeypatch.setitem(checks._EXTRAS, "deep", "not_installed")
    result = aoci("compare --json")
    assert aoci.err == (
        "note: training q-learning for 2,000,000 steps "
        'note: to add DQN, run pip install ".[deep]" in the aoci-gym folder'
    )
    assert re.search(r"q-learning +2,000,000 ", aoci("compare"))
    gaps = {name: row["gap"] for name, row in result["policies"].items()}
    assert (gaps["optimal"], gaps["closed-form"], gaps["sample-at-change"]) == (0, 0, None)
    assert gaps["q-learning"] < 0.02
    assert Path(result["figure"]).read_bytes().startswith(b"\x89PNG")
    aoci("train dqn", code=2)
    assert ".[deep]" in aoci.err


def test_sweep(aoci):
    aoci("solve --out =best.json")
    aoci("sweep p-success 0.5:1:0.1 --policy optimal --policy =best.json --steps 0")
    rows = list(csv.DictReader(Path("results/sweep-p_success.csv").read_text().splitlines()))
    assert [row["p_success"] for row in rows[::2]] == ["0.5", "0.6", "0.7", "0.8", "0.9", "1"]
    assert (rows[0]["average_cost"], rows[1]["policy"]) == ("10.9", "'=best.json")
    thresholds = Path("results/sweep-p_success-thresholds.csv").read_text().splitlines()
    assert thresholds[:2] == ["p_success,context,aoi,threshold", "0.5,,1,7"]
    assert Path("results/sweep-p_success-thresholds.png").read_bytes().startswith(b"\x89PNG")


def test_the_wider_model_from_flags_and_files(aoci):
    np.savetxt("channel.csv", [[0.95, 0.05], [0.2, 0.8]], delimiter=",")
    for channel in ("bursty:0.05,0.2", "channel.csv"):
        result = aoci("solve --max-aoci 30 --p-success 0.9,0.1 --json --channel", channel)
        assert result["average_cost"] == pytest.approx(8.6760595)
    flags = "--update-cost 0 --max-aoci 30 --battery 5 --p-harvest 0.15"
    assert "9.8657320" in aoci("solve --out p.json", flags)
    assert aoci("evaluate p.json --json", flags)["average_cost"] == pytest.approx(9.8657320)
    rows = aoci(
        "sweep d 8,9 --source sticky:2,0.7 --p-success 0.8 --update-cost 0.5 --max-aoci 30",
        "--penalty deadline:1 --steps 3000 --json",
    )["rows"]
    assert rows[0]["average_cost"] == pytest.approx(0.3302178, abs=1e-7)


def test_a_budget_and_its_frontier(aoci):
    assert "with chance" in aoci("solve --max-aoci 60 --max-update-rate 0.2 --out budget.json")
    result = aoci("solve --max-aoci 60 --max-update-rate 0.2 --json")
    assert (result["average_penalty"], result["update_rate"]) == pytest.approx((6.1822222, 0.2))
    points = aoci("frontier --max-aoci 60 --policy budget.json --json")["policies"]
    assert list(points["budget.json"].values()) == pytest.approx([0.2, 6.1822222, 6.1822222])
    assert points["aoi-optimal"]["average_penalty"] > points["aoi-optimal"]["least_penalty"] + 0.1
    assert Path("results/frontier.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_analysis_of_another_model(aoci):
    result = aoci("paper --env AoCI-Sticky-v0 --max-aoci 40 --json")
    names = [claim["name"] for claim in result["claims"]]
    assert names == ["Lemma 1", "Lemma 2", "Lemma 3", "Theorem 1"]
    assert Path("results/paper/model-structure.pdf").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("slove", "solve"),
        ("solve --p-sucess 0.5", "--p-success"),
        ("solve --p-success nan", "not nan"),
        ("solve --p-success high", "high"),
        ("solve --channel bursty:0.1,0.2", "2 entries, one for each state"),
        ("solve --p-success 0.9,0.1", "there is no channel"),
        ("solve --max-update-rate 10", "from 0 to 1, not 10"),
        ("solve --max-update-rate 0.1 --method structured", "leave out --method"),
        ("solve --battery 3", "needs p_harvest"),
        ("solve --penalty 1,2,3", "has 3 entries"),
        ("solve --env AoCI-Bursty-v0 --method structured", "not channel="),
        ("evaluate closed-form --penalty aoi", "not penalty='aoi'"),
        ("paper --env AoCI-Battery-v0", "not battery=8"),
        ("sweep p_fade 0.1,0.2", "bursty:p_fade,p_recover"),
        ("solve --update-cost -1", "not -1"),
        ("solve --max-aoci 2.5", "not 2.5"),
        ("solve --env AoCI-v1", "Did you mean 'AoCI-v0'"),
        ("solve --method fast", "unknown method 'fast'"),
        ("solve --source missing.csv", "missing.csv"),
        ("solve --out .", "is a folder"),
        ("solve --out file/p.json", "cannot make the folder file"),
        ("evaluate", "POLICY"),
        ("evaluate zerowait", "Did you mean 'zero-wait'"),
        ("evaluate threshold:x", "threshold:6"),
        ("evaluate file", "not JSON"),
        ("evaluate optimal --horizon 0", "not 0"),
        ("train sarsa", "unknown agent 'sarsa'"),
        ("train nowhere:agent", "cannot import 'nowhere'"),
        ("compare --steps -5", "not -5"),
        ("sweep gamma 1,2", "unknown parameter 'gamma'"),
        ("sweep p_stay 0.1,0.2", "no parameter p_stay"),
        ("sweep weight 2:1", "rising"),
        ("sweep p_success 0.5:1.5:0.5", "not 1.5"),
        ("paper --out file", "cannot make the folder"),
        ("bench --seeds 0", "not 0"),
        ("bench --quick --workers 0", "not 0"),
        ("report nowhere", "no folder nowhere"),
        ("trace nowhere.csv", "nowhere.csv"),
        ("trace file --levels 1000", "not 1000"),
        ("trace file --edges 1,x", "--edges"),
    ],
)
def test_a_mistake_gets_one_clear_line(aoci, command, message):
    Path("file").touch()
    assert aoci(command, "--json", code=2) == ""
    assert aoci.err.startswith("error:")
    assert message in aoci.err


def test_a_narrow_ascii_console(tmp_path):
    plain = os.environ | {"PYTHONIOENCODING": "ascii", "COLUMNS": "80"}
    command = [sys.executable, "-m", "aoci_gym", "paper", "--max-aoci", "20"]
    result = subprocess.run(command, env=plain, cwd=tmp_path, capture_output=True, check=True)
    assert b"Theorem 3" in result.stdout
    assert b"\x1b" not in result.stdout
    assert all(line.startswith(b"note: compiling") for line in result.stderr.splitlines())
    assert max(map(len, result.stdout.splitlines())) <= 80


def test_users_text_stays_text():
    table = Table("t", ["name"], [["a|b <i> *c* p_s\x1b[2J"]])
    assert r"| a\|b \<i\> \*c\* p_s\\x1b\[2J |" in to_markdown(table)
    assert to_csv([{"name": "@SUM(A1)", "gap": -1.5}]) == "name,gap\n'@SUM(A1),-1.5\n"
