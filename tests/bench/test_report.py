"""What the report, `bench.load` and `--set` make of runs."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from matplotlib.figure import Figure

from aoci_gym import Model, Policy, agents, bench, evaluate, plots, scenarios, solve
from aoci_gym.agents import registry
from aoci_gym.bench import measures, results, suites
from aoci_gym.plots import style
from tests.reference import LOPSIDED

TINY = "bench --workers 1 --seeds 2 --steps 3000 --max-aoci 12 --json"
ONE = f"{TINY} --env AoCI-v0 --agent q-learning"
RELEASED = Path(__file__).parents[1] / "compatibility/released/3872039/runs"


@pytest.fixture
def unrendered(monkeypatch):
    """Figures are built, but spared the pixels."""
    monkeypatch.setattr(style, "save", lambda *_, **__: None)


def edit(path, change):
    record = json.loads(path.read_text())
    change(record)
    path.write_text(json.dumps(record))


@pytest.mark.parametrize(
    "model",
    [
        Model("sticky:2,0.9", 0.8, max_aoci=70),
        Model("walk:4,0.5", 1, 300, max_aoci=50, max_aoi=30),
        Model(LOPSIDED, 0.8, max_aoci=20, observe_content=True),
        Model(update_cost=1000, max_aoci=10),
        Model("sticky:2,0.8", 0.8, 0, max_aoci=30, battery=2, p_harvest=0.1),
    ],
)
@pytest.mark.parametrize("family", measures.FAMILIES)
def test_the_policies_to_beat_are_the_best_of_their_kind(family, model):
    gaps = [evaluate(model, measures.FAMILIES[family](age)).gap for age in range(1, 73)]
    best = measures.best_of(family, model)
    assert best["evaluation"]["gap"] == gaps[best["age"] - 1] == min(gaps)


@pytest.mark.parametrize(
    ("gaps", "steps"),
    [([0.5, 0, 0.02, 0.01, 0], 30), ([0, 0], 0), ([0, 0.011], math.inf), ([None], None)],
)
def test_a_run_has_settled_only_if_it_stays_close(gaps, steps):
    curve = [(10 * index, gap) for index, gap in enumerate(gaps)]
    assert measures.steps_to_settle({"curve": curve}) == steps


def test_load_gives_what_train_does(aoci):
    aoci(ONE), aoci(ONE, "--set gamma=0.9 --set alpha=0.07")
    frame, model = bench.load("results"), Model(max_aoci=12)
    assert list(frame.label) == ["q-learning"] * 2 + ["q-learning gamma=0.9"] * 2
    for row in frame.itertuples():
        run = agents.train(row.agent, row.model, row.steps, row.seed, settings={"gamma": row.gamma})
        assert (row.gap, row.curve, row.policy) == (run.gap, run.curve, run.policy)
        assert (row.settings, row.label) == (run.settings, run.label)
        assert row.regret_share == pytest.approx(run.regret / 3000 / solve(model).average_cost)
    assert len(plots.learning_curves(frame, Figure().subplots()).lines) == 2


def test_labels_outlive_a_change_of_the_defaults(aoci, monkeypatch):
    shutil.copytree(RELEASED, "results/bench")
    aoci(ONE, "--set gamma=0.9")
    learner = registry.LEARNERS["q-learning"]
    retuned = learner._replace(settings=replace(learner.settings, gamma=0.9, alpha=0.5))
    monkeypatch.setitem(registry.LEARNERS, "q-learning", retuned)
    assert set(bench.load("results").label) == {"q-learning", "q-learning gamma=0.9", "model-based"}
    aoci(ONE)
    labels = [set(label.split()) for label in set(bench.load("results").label)]
    for words in ("alpha=0.5 gamma=0.9 steps=3000", "gamma=0.995 alpha=0.04"):
        assert sum({"q-learning", *words.split()} <= label for label in labels) == 1


def test_set_reaches_each_command_and_the_agent_that_it_names(aoci):
    flags = "--steps 3000 --max-aoci 12 --json --set alpha=0.5"
    run = agents.train("rvi-q", Model(max_aoci=12), 3000, settings={"alpha": 0.5})
    trained = aoci("train rvi-q", flags)
    assert (trained["regret"], trained["settings"]) == (run.regret, run.settings)
    assert Policy.load(trained["file"]).metadata["settings"] == run.settings
    rows = aoci("compare --agent rvi-q --agent q-learning --set q-learning.gamma=0.9", flags)
    assert rows["policies"]["rvi-q alpha=0.5"]["regret"] == run.regret
    assert rows["policies"]["q-learning alpha=0.5 gamma=0.9"]["settings"]["gamma"] == 0.9
    assert aoci("settings rvi-q --json")["settings"] == agents.settings("rvi-q")
    assert "The discount" in aoci("settings dqn")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("train rvi-q --set alpha", "NAME=VALUE"),
        ("train rvi-q --set alfa=1", "Choose from: alpha"),
        ("train rvi-q --set alpha=fast", "from 1e-09 to 1, not 'fast'"),
        ("train rvi-q --set alpha=nan", "not nan"),
        ("train rvi-q --set alpha=0.1 --set rvi-q.alpha=0.2", "twice"),
        ("train json:loads --set alpha=0.1", "your own agent"),
        ("compare --agent rvi-q --set dqn.gamma=0.9", "Choose from: rvi-q"),
        ("bench --quick --set gamma=0.9", "--set q-learning.gamma=0.9"),
        ("bench --suite herd", "Did you mean 'hard'"),
    ],
)
def test_mistakes_are_refused_before_any_work(aoci, command, message):
    aoci(command, code=2)
    assert message in aoci.err
    assert not list(Path().iterdir())


def test_suites_are_reported_apart_and_ranked(aoci, monkeypatch, unrendered):
    monkeypatch.setitem(suites.SUITES, "standard", ("AoCI-v0",))
    monkeypatch.setitem(suites.SUITES, "hard", ("AoCI-Sticky-v0", "AoCI-Drift-v0"))
    assert aoci(TINY, "--agent rvi-q --suite hard")["ran"] == 4
    assert aoci(TINY, "--agent rvi-q")["ran"] == 2
    report, frame = aoci("report --json"), bench.load("results")
    assert [(row["suite"], row["runs"]) for row in report["agents"]] == [
        ("standard", 2),
        ("hard", 4),
    ]
    for row in report["agents"]:
        assert row["gap_mean"] == pytest.approx(frame[frame.suite == row["suite"]].gap.mean())
    assert len(report["baselines"]) == 2 * 3
    assert len(set(report["files"])) == len(report["files"]) == 4 + 2 + 3
    table = Path("results/bench/report.md").read_text().split("##")[1]
    ranks = [float(line.split("|")[2].strip(" %")) for line in table.splitlines()[4:7]]
    assert ranks == sorted(ranks)
    assert "| best threshold | 0.00% |" in table


def test_the_hard_suite_is_run_by_name(aoci):
    (row,) = aoci(TINY, "--agent rvi-q --suite hard")["agents"]
    assert (row["suite"], row["runs"]) == ("hard", 16)
    assert set(bench.load("results").scenario) == {f"{id} max_aoci=12" for id in scenarios.HARD}


def test_a_short_list_is_shown_as_it_was_typed(aoci):
    aoci(TINY, "--agent rvi-q --env AoCI-Bursty-v0 --p-success 1,0.2")
    assert bench.load("results").scenario[0] == "AoCI-Bursty-v0 max_aoci=12 p_success=1,0.2"


def test_trapped_runs_are_counted(aoci, unrendered):
    shutil.copytree(RELEASED, "results/bench")
    rows = aoci("report --json")["agents"]
    assert {row["agent"]: row["trapped_share"] for row in rows} == {
        "q-learning": 1,
        "model-based": 0,
    }


def test_runs_without_a_gap_are_reported(aoci):
    free = f"{ONE} --source walk:2,1 --p-success 1 --update-cost 0 --penalty deadline:5"
    assert aoci(free)["agents"][0]["gap_iqm"] is None
    assert "no gap where the optimal cost is 0: AoCI" in aoci("report")
    assert bench.load("results").gap.isna().all()


@pytest.mark.parametrize("value", [10**400, 1e308, math.nan, -1, "7", True, [1], {}])
def test_no_absurd_figure_gets_past_the_loader(value, tmp_path):
    source, path = next(RELEASED.glob("q-learning/*")), tmp_path / "run.json"
    places = [(key,) for key in ("regret", "seconds", "optimal_share", "discount_gap", "seed")]
    places += [("steps",), ("steps_taken",), ("curve",), ("curve", 0, 0), ("curve", -1, 1)]
    places += [("evaluation", "gap"), ("evaluation", "average_cost"), ("model", "update_cost")]
    for *parents, key in places:
        inner = record = json.loads(source.read_text())
        for parent in parents:
            inner = inner[parent]
        inner[key] = value
        path.write_text(json.dumps(record))
        with pytest.raises(ValueError, match=r"run\.json is damaged"):
            results.load(path)


def test_a_huge_figure_is_named_and_the_rest_reported(aoci, unrendered):
    shutil.copytree(RELEASED, "results/bench")
    path = next(Path("results").rglob("q-learning/*"))
    edit(path, lambda record: record.update(regret=10**400))
    edit(next(Path("results").rglob("model-based/*")), lambda record: record.update(regret=10**30))
    assert [row["regret_iqm"] for row in aoci("report --json", code=1)["agents"]] == [1e30]
    assert path.name in aoci.err
    with pytest.warns(UserWarning, match=path.name):
        assert len(bench.load("results")) == 1
