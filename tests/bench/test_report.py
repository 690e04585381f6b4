"""What the report, `bench.load` and `--set` make of runs."""

import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

from aoci_gym import Model, Policy, agents, bench, evaluate, plots, scenarios, solve
from aoci_gym.agents import registry
from aoci_gym.bench import baselines, entries, figures, measures, results, suites
from aoci_gym.policies.baselines import FAMILIES
from tests.reference import LOPSIDED

TINY = "bench --workers 1 --seeds 2 --steps 3000 --max-aoci 12 --json"
Q_LEARNING = f"{TINY} --env AoCI-v0 --agent q-learning"
RELEASED = Path(__file__).parents[1] / "compatibility/released/3872039/runs"


def replace_value(path, keys, value):
    """Rewrites a JSON file, with a new value at this path of keys."""
    document = json.loads(path.read_text())
    *parents, last = keys
    container = document
    for key in parents:
        container = container[key]
    container[last] = value
    path.write_text(json.dumps(document))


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
@pytest.mark.parametrize("family", FAMILIES.values(), ids=FAMILIES)
def test_each_baseline_is_the_best_of_its_family(family, model):
    gaps = [evaluate(model, family.make(age)).gap for age in range(1, 73)]
    best = baselines.best_in_family(family, model)
    assert best["evaluation"]["gap"] == gaps[best["age"] - 1] == min(gaps)


@pytest.mark.parametrize(
    ("gaps", "steps"),
    [([0.5, 0, 0.02, 0.01, 0], 30), ([0, 0], 0), ([0, 0.011], math.inf), ([None], None)],
)
def test_a_run_has_settled_only_if_it_stays_close(gaps, steps):
    curve = [(10 * index, gap) for index, gap in enumerate(gaps)]
    assert measures.steps_to_settle(curve) == steps


def test_load_gives_what_train_does(aoci):
    aoci(Q_LEARNING)
    aoci(Q_LEARNING, "--set gamma=0.9 --set alpha=0.07")
    frame = bench.load("results")
    optimal_cost = solve(Model(max_aoci=12)).average_cost
    assert list(frame.label) == ["q-learning"] * 2 + ["q-learning gamma=0.9"] * 2
    for row in frame.itertuples():
        run = agents.train(row.agent, row.model, row.steps, row.seed, settings={"gamma": row.gamma})
        assert (row.gap, row.curve, row.policy) == (run.gap, run.curve, run.policy)
        assert (row.settings, row.label) == (run.settings, run.label)
        assert row.regret_share == pytest.approx(run.regret / 3000 / optimal_cost)
    assert len(plots.learning_curves(frame, Figure().subplots()).lines) == 2


def test_labels_outlive_a_change_of_the_defaults(aoci, monkeypatch):
    shutil.copytree(RELEASED, "results/bench")
    aoci(Q_LEARNING, "--set gamma=0.9")
    learner = registry.LEARNERS["q-learning"]
    retuned = learner._replace(settings=replace(learner.settings, gamma=0.9, alpha=0.5))
    monkeypatch.setitem(registry.LEARNERS, "q-learning", retuned)
    assert set(bench.load("results").label) == {"q-learning", "q-learning gamma=0.9", "model-based"}
    aoci(Q_LEARNING)
    labels = [set(label.split()) for label in set(bench.load("results").label)]
    for words in ("alpha=0.5 gamma=0.9 steps=3000", "gamma=0.995 alpha=0.04"):
        expected = {"q-learning", *words.split()}
        assert len([label for label in labels if expected <= label]) == 1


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
        ("train operator:setitem --set alpha=0.1", "has no settings"),
        ("compare --agent rvi-q --set dqn.gamma=0.9", "Choose from: rvi-q"),
        ("bench --quick --set gamma=0.9", "--set q-learning.gamma=0.9"),
        ("bench --suite herd", "Did you mean 'hard'"),
    ],
)
def test_mistakes_are_refused_before_any_work(aoci, command, message):
    aoci(command, code=2)
    assert message in aoci.err
    assert not list(Path().iterdir())


def test_suites_are_reported_apart_and_ranked(aoci, monkeypatch, no_figure_files):
    monkeypatch.setitem(suites.SUITES, "standard", ("AoCI-v0",))
    monkeypatch.setitem(suites.SUITES, "hard", ("AoCI-Sticky-v0", "AoCI-Drift-v0"))
    assert aoci(TINY, "--agent rvi-q --suite hard")["ran"] == 4
    assert aoci(TINY, "--agent rvi-q")["ran"] == 2
    report = aoci("report --json")
    frame = bench.load("results")
    assert [(row["suite"], row["runs"]) for row in report["agents"]] == [
        ("standard", 2),
        ("hard", 4),
    ]
    for row in report["agents"]:
        assert row["gap_mean"] == pytest.approx(frame[frame.suite == row["suite"]].gap.mean())
    n_scenarios = 3
    assert len(report["baselines"]) == len(FAMILIES) * n_scenarios
    # Two documents and four spreadsheets. Then, twice, two figures a suite and one a scenario.
    assert len(set(report["files"])) == len(report["files"]) == 6 + 2 * (2 * 2 + n_scenarios)

    table = Path("results/bench/report.md").read_text().split("##")[1]
    _header, _alignments, *rows = [line for line in table.splitlines() if line.startswith("|")]
    iqms = [float(row.split("|")[2].strip(" %")) for row in rows]
    assert len(iqms) == 3
    assert iqms == sorted(iqms)
    assert "| best threshold | 0.00% |" in table


def test_scenarios_of_two_suites_share_a_table_with_intervals(aoci):
    aoci(TINY, "--agent rvi-q --env AoCI-v0 --env AoCI-Bursty-v0")
    report = aoci("report --json")
    runs = {row["suite"]: row["runs"] for row in report["agents"]}
    assert runs == {"standard": 2, "hard": 2, "mixed": 4}
    frame = bench.load("results")
    assert list(frame.suite) == ["standard", "standard", "hard", "hard"]

    cells = []
    for row in report["scenarios"]:
        gaps = frame[frame.scenario == row["scenario"]].gap
        margin = stats.ttest_1samp(gaps, 0).confidence_interval().high - gaps.mean()
        assert row["gap_mean_margin"] == pytest.approx(margin)
        cells.append(f"{100 * gaps.mean():.2f} ±{100 * margin:.2f}")
    assert " | ".join(["rvi-q", *cells]) in Path("results/bench/report.md").read_text("utf-8")
    latex_row = " & ".join(["rvi-q", *cells]).replace("±", r"$\pm$")
    assert latex_row in Path("results/bench/report.tex").read_text("utf-8")
    assert Path("results/bench/curves.pdf").read_bytes().startswith(b"%PDF")


def test_report_ranks_the_scenarios_that_it_is_given(aoci, monkeypatch, no_figure_files):
    monkeypatch.setitem(suites.SUITES, "standard", ("AoCI-v0",))
    aoci(TINY, "--agent rvi-q --env AoCI-v0 --env AoCI-Bursty-v0 --env AoCI-Faint-v0")
    row = aoci("report --json --env AoCI-v0 --env AoCI-Faint-v0")["agents"][-1]
    assert (row["suite"], row["scenarios"]) == ("mixed", 2)
    aoci("report --env AoCI-Lossy-v0", code=2)
    assert "no result on 'AoCI-Lossy-v0'" in aoci.err


def test_runs_with_other_budgets_are_never_ranked_together(aoci, no_figure_files):
    aoci(Q_LEARNING)
    aoci(TINY.replace("3000", "5000"), "--env AoCI-v0 --agent rvi-q")
    aoci("report")
    sections = Path("results/bench/report.md").read_text("utf-8").split("## ")
    short, long = [section for section in sections if section.startswith("Gap of")]
    assert "3,000 steps" in short
    assert "rvi-q" not in short
    assert "5,000 steps" in long
    assert "q-learning" not in long


def test_traps_are_counted_before_the_guard_too(aoci, no_figure_files):
    aoci(Q_LEARNING)
    for path, was_trapped in zip(Path("results").rglob("*.json"), [True, False], strict=True):
        replace_value(path, ["trapped_before_guard"], was_trapped)
    (row,) = aoci("report --json")["agents"]
    assert (row["trapped_share"], row["trapped_before_guard_share"]) == (0, 0.5)
    assert "| 0% | 50% |" in Path("results/bench/report.md").read_text("utf-8")


def test_the_terminal_breaks_no_cell_of_a_wide_table(aoci, no_figure_files):
    aoci(TINY, "--agent q-learning-textbook")
    text = aoci("report")
    assert max(map(len, text.splitlines())) <= 80
    markdown = Path("results/bench/report.md").read_text("utf-8")
    cells = [cell.strip() for cell in markdown.split("|")]
    intervals = [cell for cell in cells if " ±" in cell]
    assert len(intervals) == 8
    assert all(interval in text for interval in intervals)


def test_each_panel_of_the_curves_has_one_band_and_the_same_scales(aoci):
    aoci(Q_LEARNING, "--agent model-based --env AoCI-Lossy-v0")
    records, _ = results.load_folder(Path("results"))
    (board,) = entries.group_into_boards(records)
    panels = figures.curves_figure(board).axes
    assert [len(panel.collections) for panel in panels] == [1] * 4
    assert len({(panel.get_xlim(), panel.get_ylim()) for panel in panels}) == 1
    _, top = panels[0].get_ylim()
    assert all(panel.dataLim.ymax <= top for panel in panels)


def test_the_hard_suite_is_run_by_name(aoci):
    (row,) = aoci(TINY, "--agent rvi-q --suite hard")["agents"]
    assert (row["suite"], row["runs"]) == ("hard", 16)
    expected = {f"{env_id} max_aoci=12" for env_id in scenarios.HARD}
    assert set(bench.load("results").scenario) == expected


def test_a_short_list_is_shown_as_it_was_typed(aoci):
    aoci(TINY, "--agent rvi-q --env AoCI-Bursty-v0 --p-success 1,0.2")
    assert bench.load("results").scenario[0] == "AoCI-Bursty-v0 max_aoci=12 p_success=1,0.2"


def test_trapped_runs_are_counted(aoci, no_figure_files):
    shutil.copytree(RELEASED, "results/bench")
    rows = aoci("report --json")["agents"]
    assert {row["agent"]: row["trapped_share"] for row in rows} == {
        "q-learning": 1,
        "model-based": 0,
    }


def test_the_report_names_a_trap(aoci, no_figure_files):
    costly = "--env AoCI-v0 --update-cost 1000"  # the optimum itself never updates
    aoci(f"{TINY} {costly} --agent model-based")
    note = "seed 0: Trapped at AoCI 12, AoI 12: long-run cost 12, against an optimum of 12."
    assert note in " ".join(aoci("report").split())
    assert "Trapped at" not in Path("results/bench/report.tex").read_text("utf-8")


def test_runs_without_a_gap_are_reported(aoci):
    costless = f"{Q_LEARNING} --source walk:2,1 --p-success 1 --update-cost 0 --penalty deadline:5"
    assert aoci(costless)["agents"][0]["gap_iqm"] is None
    assert "no gap where the optimal cost is 0: AoCI" in aoci("report")
    assert bench.load("results").gap.isna().all()


@pytest.mark.parametrize("value", [10**400, 1e308, math.nan, -1, "7", True, [1], {}])
def test_no_absurd_number_gets_past_the_loader(value, tmp_path):
    source = next(RELEASED.glob("q-learning/*"))
    path = tmp_path / "run.json"
    for keys in (
        ["regret"],
        ["seconds"],
        ["optimal_share"],
        ["discount_gap"],
        ["seed"],
        ["steps"],
        ["steps_taken"],
        ["curve"],
        ["curve", 0, 0],
        ["curve", -1, 1],
        ["evaluation", "gap"],
        ["evaluation", "average_cost"],
        ["model", "update_cost"],
    ):
        shutil.copyfile(source, path)
        replace_value(path, keys, value)
        with pytest.raises(ValueError, match=r"run\.json is damaged"):
            results.load(path)


def test_a_file_with_a_huge_number_is_named_and_the_rest_reported(aoci, no_figure_files):
    shutil.copytree(RELEASED, "results/bench")
    path = next(Path("results").rglob("q-learning/*"))
    replace_value(path, ["regret"], 10**400)
    replace_value(next(Path("results").rglob("model-based/*")), ["regret"], 10**30)
    assert [row["regret_iqm"] for row in aoci("report --json", code=1)["agents"]] == [1e30]
    assert path.name in aoci.err
    with pytest.warns(UserWarning, match=path.name):
        assert len(bench.load("results")) == 1


def test_the_sampled_suite_has_intervals_over_its_models(aoci):
    aoci(TINY.replace("--seeds 2", "--seeds 8"), "--suite sampled --agent rvi-q --agent q-learning")
    report = aoci("report --json")
    frame = bench.load("results")
    ours, theirs = (frame[frame.agent == name] for name in ("q-learning", "rvi-q"))
    assert list(ours.scenario) == [f"sample-{seed} max_aoci=12" for seed in range(8)]

    def interval(samples, statistic):
        result = stats.bootstrap([samples], statistic, method="percentile", random_state=0)
        return result.confidence_interval

    row = report["agents"][0]
    assert (row["agent"], row["suite"], row["runs"]) == ("q-learning", "sampled", 8)
    expected = interval(ours.gap.to_numpy(), lambda gaps, axis: stats.trim_mean(gaps, 0.25, axis))
    assert [row["gap_low"], row["gap_high"]] == pytest.approx(expected, rel=0.25, abs=1e-3)
    assert f"-{row['gap_high']:.2%} |" in Path("results/bench/report.md").read_text("utf-8")
    (band,) = plots.learning_curves(ours, Figure().subplots()).collections
    steps, gaps = band.get_paths()[0].vertices.T
    assert gaps[steps == 3000].max() == pytest.approx(row["gap_high"])

    (pair,) = report["improvements"]
    first, second = (ours, theirs) if pair["agent"] == "q-learning" else (theirs, ours)
    wins = (1 + np.sign(second.gap.to_numpy() - first.gap.to_numpy())) / 2
    assert pair["probability"] == pytest.approx(wins.mean())
    assert [pair["low"], pair["high"]] == pytest.approx(interval(wins, np.mean), abs=0.07)


def test_the_probability_of_improvement_is_the_mean_of_mann_and_whitneys(aoci, no_figure_files):
    aoci(Q_LEARNING.replace("--seeds 2", "--seeds 6"), "--agent rvi-q --env AoCI-Sticky-v0")
    (pair,) = aoci("report --json")["improvements"]
    by_scenario = bench.load("results").groupby(["agent", "scenario"]).gap.apply(np.array)
    samples = [*by_scenario[pair["agent"]], *by_scenario[pair["other"]]]

    def probability(ours, our_sticky, theirs, their_sticky, axis=-1):
        pairs = [(ours, theirs), (our_sticky, their_sticky)]
        return sum(stats.mannwhitneyu(y, x, axis=axis).statistic for x, y in pairs) / 72

    assert pair["probability"] == pytest.approx(probability(*samples))
    expected = stats.bootstrap(samples, probability, method="percentile", random_state=0)
    assert [pair["low"], pair["high"]] == pytest.approx(expected.confidence_interval, abs=0.04)
    cell = f"| 1. {pair['agent']} | {100 * pair['probability']:.0f} ({100 * pair['low']:.0f}-"
    assert cell in Path("results/bench/report.md").read_text("utf-8")


def test_one_figure_has_the_iqm_of_every_entry(aoci):
    rows = aoci(Q_LEARNING, "--agent rvi-q --env AoCI-Lossy-v0")["agents"]
    records, _ = results.load_folder(Path("results"))
    (axes,) = figures.iqm_figure(*entries.group_into_boards(records)).axes
    ends = {line.get_label(): line.get_ydata()[-1] for line in axes.lines[:-1]}
    assert ends == pytest.approx({row["agent"]: row["gap_iqm"] for row in rows})
