"""scores.csv, and `aoci report --beside`."""

import gzip
from pathlib import Path

import pandas as pd
import pytest

from aoci_gym import bench
from aoci_gym.bench import scores_file

pytestmark = pytest.mark.usefixtures("no_figure_files")

TINY = "bench --workers 1 --seeds 3 --steps 3000 --max-aoci 12"
THEIRS = Path("theirs/scores.csv")
PUBLISHED = Path(__file__).parents[2] / "baselines/benchmark/scores.csv"


@pytest.fixture
def their_report(aoci, no_figure_files):
    """The JSON of a report that wrote `THEIRS`."""
    aoci(TINY, "--agent q-learning --env AoCI-v0 --env AoCI-Lossy-v0 --out theirs")
    return aoci("report theirs --json")


def row_of(report, agent):
    (row,) = [row for row in report["scenarios"] if row["agent"] == agent]
    return row


def test_the_file_has_a_row_for_each_run(their_report):
    scores = pd.read_csv(THEIRS)
    runs = bench.load("theirs")
    assert list(scores.scenario) == list(runs.scenario)
    for column in ("seed", "gap", "regret", "trapped", "trapped_before_guard"):
        assert list(scores[column]) == pytest.approx(list(runs[column].astype(float)))


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCIBox-v0"])
def test_runs_from_the_file_score_as_in_their_own_report(aoci, their_report, env_id):
    aoci(TINY, f"--agent rvi-q --env {env_id}")
    row = row_of(aoci(f"report --beside {THEIRS} --json"), "q-learning")
    expected = their_report["scenarios"][0]
    assert expected["scenario"] == "AoCI-v0 max_aoci=12"
    for key in expected.keys() - {"seconds_iqm", "suite", "scenario"}:
        assert row[key] == pytest.approx(expected[key]), key
    assert set(pd.read_csv("results/bench/scores.csv").agent) == {"rvi-q"}


def test_the_published_scores_join_a_report_at_the_default_budget(aoci):
    aoci("bench --workers 1 --seeds 1 --agent rvi-q --env AoCI-v0")
    row = row_of(aoci("report --json --beside", PUBLISHED), "rvi-dqn")
    runs = pd.read_csv(PUBLISHED).query("agent == 'rvi-dqn' and scenario == 'AoCI-v0'")
    assert row["runs"] == len(runs)
    assert row["gap_mean"] == pytest.approx(runs.gap.mean())


def test_the_package_holds_the_published_scores_and_curves_within_a_megabyte(aoci):
    packaged = Path(bench.__file__).with_name("published.csv.gz").read_bytes()
    assert len(packaged) < 10**6
    assert gzip.decompress(packaged).splitlines() == PUBLISHED.read_bytes().splitlines()

    aoci("bench --workers 1 --seeds 1 --agent rvi-q --suite sampled --steps 10000")
    row = row_of(aoci("report --json --beside published"), "rvi-dqn (checkpoint)")
    (curve,) = pd.read_csv(PUBLISHED).query("agent == 'rvi-dqn' and scenario == 'sample-0'").curve
    assert f" 10016={row['gap_mean']:.10g} " in curve


def test_a_namesake_in_the_file_is_not_pooled_with_our_runs(aoci, their_report):
    aoci(TINY, "--agent q-learning --env AoCI-v0 --first-seed 3")
    rows = aoci(f"report --beside {THEIRS} --json")["agents"]
    runs = {row["agent"]: row["runs"] for row in rows}
    assert runs == {"q-learning": 3, f"q-learning ({THEIRS})": 3}
    latex = Path("results/bench/report.tex").read_text("utf-8")
    assert "q-learning (report 1)" in latex
    assert "theirs" not in latex


def test_a_longer_run_stands_by_its_checkpoint(aoci, their_report):
    aoci(TINY.replace("3000", "1200"), "--agent rvi-q --env AoCI-v0")
    row = row_of(aoci(f"report --beside {THEIRS} --json"), "q-learning (checkpoint)")
    runs = bench.load("theirs").query("scenario == 'AoCI-v0 max_aoci=12'")
    assert row["gap_mean"] == pytest.approx(runs.curve.map(lambda curve: dict(curve)[1000]).mean())
    assert row["trapped_share"] is row["regret_iqm"] is row["regret_share_iqm"] is None
    for name in ("report.md", "report.tex"):
        assert "q-learning at 1,000 of 3,000" in Path("results/bench", name).read_text("utf-8")


def test_a_shorter_run_stands_by_its_end(aoci, their_report):
    aoci(TINY.replace("3000", "5000"), "--agent rvi-q --env AoCI-v0")
    row = row_of(aoci(f"report --beside {THEIRS} --json"), "q-learning (3,000 steps)")
    assert row["gap_mean"] == pytest.approx(their_report["scenarios"][0]["gap_mean"])


def test_a_finished_run_stands_before_a_longer_one_that_got_no_further(aoci, their_report):
    aoci(TINY.replace("3000", "9000"), "--agent q-learning --env AoCI-v0 --out theirs")
    aoci("report theirs")
    for steps, label in [("4000", "(3,000 steps)"), ("5000", "(checkpoint)")]:
        aoci(TINY.replace("3000", steps), "--agent rvi-q --env AoCI-v0 --out", steps)
        assert row_of(aoci(f"report {steps} --beside {THEIRS} --json"), f"q-learning {label}")


def test_an_agent_is_left_out_by_name_unless_all_its_runs_have_a_checkpoint(aoci, their_report):
    scores = pd.read_csv(THEIRS)
    late = scores.assign(agent="late", curve=scores.curve.where(scores.seed > 0, "3000=0.1"))
    pd.concat([scores, late]).to_csv("both.csv", index=False)
    aoci(TINY.replace("3000", "1000"), "--agent rvi-q --env AoCI-v0")
    rows = aoci("report --beside both.csv --json")["agents"]
    assert {row["agent"] for row in rows} == {"rvi-q", "q-learning (checkpoint)"}
    assert "these are left out: late" in aoci.err


def test_a_dense_curve_keeps_its_last_point_within_each_round_budget():
    text = scores_file._format_curve([(256 * n, 1 / n) for n in range(1, 400)], 100_000)
    assert {"1792", "2048", "9984"} <= {point.split("=")[0] for point in text.split()}
    assert len(text.split()) < 50


def test_a_file_without_curves_serves_its_own_budget_only(aoci, their_report):
    pd.read_csv(THEIRS).drop(columns="curve").to_csv("old.csv", index=False)
    aoci(TINY.replace("3000", "1000"), "--agent rvi-q --env AoCI-v0")
    aoci("report --beside old.csv", code=2)
    assert "They took 3000 steps" in aoci.err
    aoci(TINY, "--agent rvi-q --env AoCI-v0")
    assert row_of(aoci("report --beside old.csv --json"), "q-learning")["runs"] == 3


def test_a_file_that_a_spreadsheet_saved_reads_the_same(aoci, their_report):
    pd.read_csv(THEIRS).to_csv("saved.csv", sep=";", decimal=",", encoding="utf-8-sig", index=False)
    aoci(TINY, "--agent rvi-q --env AoCI-v0")
    row = row_of(aoci("report --beside saved.csv --json"), "q-learning")
    assert row["gap_mean"] == pytest.approx(their_report["scenarios"][0]["gap_mean"])


def test_a_guess_in_reading_gets_a_note(aoci, their_report):
    pd.read_csv(THEIRS).assign(agent="café").to_csv("saved.csv", encoding="cp1252", index=False)
    aoci(TINY, "--agent rvi-q --env AoCI-v0")
    assert row_of(aoci("report --beside saved.csv --json"), "café")["runs"] == 3
    assert "saved.csv: It is not UTF-8" in aoci.err


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("scenario", "AoCI-Lossy-v0", "on scenarios such as 'AoCI-Lossy-v0'"),
        ("curve", "100=0.5 50=0.1", "line 2: curve must be like"),
        ("curve", "100=nan", "line 2: curve must be like"),
        ("curve", "100 0.5", "line 2: curve must be like"),
        ("gap", "small", "line 2: gap must be a number, not 'small'"),
        ("gap", -1, "line 2: gap must be"),
        ("gap", None, "the gap of 'rvi-q' on 'AoCI-v0 max_aoci=12' with seed 0 is empty"),
        ("regret", None, "line 2: regret is empty"),
        ("seed", 0, "line 3: an earlier line has other scores"),
        ("version", 2, "upgrade aoci-gym"),
        ("version", None, "cut short"),
    ],
)
def test_a_bad_file_is_refused(aoci, column, value, message):
    aoci(TINY, "--agent rvi-q --env AoCI-v0")
    aoci("report")
    scores = pd.read_csv("results/bench/scores.csv")
    scores[column] = value
    scores.to_csv("bad.csv", index=False)
    aoci("report --beside bad.csv", code=2)
    assert "bad.csv" in aoci.err
    assert message in aoci.err


def test_the_file_is_not_overwritten_by_the_report(aoci, their_report):
    aoci(TINY, "--agent rvi-q --env AoCI-v0")
    before = THEIRS.read_text()
    aoci(f"report --beside {THEIRS} --out theirs", code=2)
    assert THEIRS.read_text() == before
