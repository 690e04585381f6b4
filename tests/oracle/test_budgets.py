"""Scores within a budget, the figure of the trade-off, and agents as saved tables."""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

from aoci_gym import Model, Policy, evaluate, frontier, plots, policies, to_policy
from aoci_gym.wrappers import ScaledFeatures
from tests import reference
from tests.oracle.dense import LEVELS


@pytest.mark.parametrize(("period", "is_kept", "gap"), [(11, True, 0.46832), (5, False, 0.42388)])
def test_reference_values(period, is_kept, gap):
    score = evaluate("AoCI-v0", policies.periodic(period), max_update_rate=0.1)
    assert (score.within_budget, score.budget_gap) == (is_kept, pytest.approx(gap, abs=1e-5))
    assert str(score).startswith(f"Budget gap {gap:.2%}")
    assert ("NOT kept" in str(score)) != is_kept
    plain = evaluate("AoCI-v0", policies.periodic(period))
    assert (plain.within_budget, plain.budget_gap, plain.gap) == (None, None, score.gap)


@settings(max_examples=60)
@given(
    source=st.sampled_from(["walk:3,0.2", "sticky:2,0.8", reference.LOPSIDED]),
    battery=st.sampled_from([{}, {"battery": 2, "p_harvest": 0.4}]),
    levels=LEVELS,
    seed=st.integers(0, 99),
    budget=reference.chances(),
)
def test_the_budget_gap_is_against_the_linear_program(source, battery, levels, seed, budget):
    model = Model(source, 0.7, update_cost=1, max_aoci=5, **battery)
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    score = evaluate(model, table, max_update_rate=budget)

    _, moves, costs = reference.process(model)
    penalties = costs[:, [0, 0]]
    sends = (costs - penalties).T.reshape(1, -1)
    rate = max(budget, score.update_rate)
    least = reference.linear_program(moves, penalties, A_ub=sends, b_ub=[rate])
    assert score.budget_gap == pytest.approx(score.average_penalty / least - 1, abs=1e-6)
    assert score.budget_gap >= 0
    assert score.within_budget == (score.update_rate < budget + 1e-9)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCI-Sticky-v0", "AoCI-Bursty-v0"])
def test_the_best_policy_keeps_its_budget_with_no_gap(env_id):
    score = evaluate(env_id, frontier(env_id).policy(0.1), max_update_rate=0.1)
    assert (score.within_budget, score.budget_gap) == (True, 0)


def test_where_there_is_no_budget_gap():
    genie = evaluate("AoCI-v0", policies.sample_at_change(), max_update_rate=0.1)
    assert (genie.within_budget, genie.budget_gap) == (False, None)
    certain = Model("walk:3,1", 1, max_aoci=9, penalty="deadline:5")
    assert evaluate(certain, policies.threshold(7), max_update_rate=0.5).budget_gap is None
    with pytest.raises(ValueError, match=r"max_update_rate.*10"):
        evaluate("AoCI-v0", policies.zero_wait(), max_update_rate=10)


def test_the_command_takes_the_budget_from_the_file(aoci):
    aoci("solve --max-update-rate 0.1 --out b.json")
    printed = aoci("evaluate b.json")
    assert "0.00%" in printed
    assert "60.84%" not in printed
    assert "mistake" not in printed
    result = aoci("evaluate b.json --json")
    assert result["gap"] == pytest.approx(0.6084, abs=1e-4)
    expected = {"max_update_rate": 0.1, "within_budget": True, "budget_gap": 0, "mistakes": []}
    assert result.items() >= expected.items()
    assert not aoci("evaluate b.json --max-update-rate 0.05 --json")["within_budget"]
    assert "Trapped at AoCI 100" in aoci("evaluate threshold:101 --max-update-rate 0.1")

    Policy(np.ones((101, 101)), metadata={"max_update_rate": "low"}).save("odd.json")
    aoci("evaluate odd.json", code=2)
    assert "max_update_rate in odd.json" in aoci.err


@pytest.fixture
def heuristics(aoci, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    Path("heuristics.py").write_text(
        "def four(ages): return ages[0] >= 4\n"
        "def coin(ages): return 0.3\n"
        "def on_features(features): return features[2] == 1\n"
        "def train(env, steps, seed): pass\n"
    )
    yield
    sys.modules.pop("heuristics", None)


@pytest.mark.usefixtures("heuristics")
def test_each_command_takes_a_function_for_a_policy(aoci):
    four = evaluate(Model(max_aoci=20), policies.threshold(4))
    for flags in ("heuristics:four", "heuristics:on_features --env AoCIBox-v0"):
        name = flags.split()[0]
        assert aoci("evaluate", flags, "--max-aoci 20 --json")["gap"] == four.gap
        drawn = aoci("frontier --policy", flags, "--max-aoci 20 --json")
        assert drawn["policies"][name]["update_rate"] == four.update_rate
        swept = aoci("sweep max_aoci 20,21 --steps 0 --json --policy", flags)
        assert swept["rows"][0]["gap"] == four.gap
    assert Path("results/frontier.pdf").read_bytes().startswith(b"%PDF")
    assert aoci("evaluate heuristics:coin --json")["update_rate"] == pytest.approx(0.3)
    assert "Scored four: its action" in aoci("evaluate heuristics:four")
    for name, words in [("train", "must take one observation"), ("five", "no function 'five'")]:
        aoci(f"evaluate heuristics:{name}", code=2)
        assert words in aoci.err


def test_a_source_that_needs_the_content_is_refused_once_and_with_the_flag(aoci):
    np.savetxt("chain.csv", reference.LOPSIDED, delimiter=",")
    aoci("frontier --source chain.csv", code=2)
    assert aoci.err.startswith("error: a frontier needs")
    assert aoci.err.endswith("Set --observe-content")


def test_the_figure_has_both_curves_and_the_policies():
    model = Model(p_success=1, max_aoci=60)
    mine = {"$5$": policies.periodic(5), "never": lambda ages: 0}
    axes = plots.frontier(model, mine, Figure().subplots())
    axes.figure.draw_without_rendering()
    least, for_aoi, period, never = (line.get_xydata() for line in axes.lines)

    # With a period of n, half the deliveries bring a change: the mean AoCI is (3n + 1) / 2.
    for n in (1, 2, 3):
        assert np.interp(1 / n, *for_aoi.T) == pytest.approx((3 * n + 1) / 2, rel=1e-4)
    assert period == pytest.approx(np.array([[0.2, 8]]), rel=1e-3)
    assert never[0, 1] == 60
    assert np.interp(0.2, *least.T) == pytest.approx(frontier(model).at(0.2))
    assert (for_aoi[:, 1] >= np.interp(for_aoi[:, 0], *least.T) - 1e-9).all()
    with pytest.raises(TypeError, match="must be a dict"):
        plots.frontier(model, [policies.zero_wait()])


@pytest.mark.parametrize("deterministic", [True, False])
def test_an_agent_is_saved_as_the_table_that_was_scored(deterministic, tmp_path):
    env = ScaledFeatures(gym.make("AoCI-v0", source=reference.LOPSIDED, max_aoci=12))

    def agent(features):
        return features[0] > 0.5 if deterministic else features[0]

    to_policy(env, agent, deterministic=deterministic).save(tmp_path / "agent.json")
    saved = Policy.load(tmp_path / "agent.json")
    score = evaluate(env, agent, deterministic=deterministic)
    assert evaluate(env.unwrapped.model, saved) == score
    assert saved.metadata == {"agent_note": score.agent_note}
    with pytest.raises(ValueError, match="not a table"):
        to_policy(env, policies.sample_at_change())
