"""Channels, batteries and penalties. The optimal costs are from generic solvers."""

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, closed_form, evaluate, policies, scenarios, solve, structure
from tests import reference

BURSTY = {"channel": "bursty:0.05,0.2", "p_success": [0.9, 0.1]}
HARD_COSTS = {
    "AoCI-Frugal-v0": 50.5151515,
    "AoCI-Faint-v0": 22.0241267,
    "AoCI-Sluggish-v0": 50.5853004,
    "AoCI-Content-v0": 13.0522738,
    "AoCI-Bursty-v0": 6.4351446,
    "AoCI-Battery-v0": 19.7116214,
    "AoCI-Deadline-v0": 0.2247423,
    "AoCI-Field-v0": 13.2477562,
}


@pytest.mark.parametrize("env_id", scenarios.HARD)
def test_the_hard_suite(env_id):
    solution = solve(gym.make(env_id))
    score = evaluate(env_id, solution)
    assert solution.average_cost == pytest.approx(HARD_COSTS[env_id], abs=1e-7)
    assert score.average_cost == pytest.approx(HARD_COSTS[env_id], abs=1e-7)
    assert score.gap == 0


@pytest.mark.parametrize(
    ("model", "answer"),
    [
        (Model(max_aoci=30, **BURSTY), 8.6760595),
        (Model("walk:4,0.5", [1, 0], max_aoci=30, channel=BURSTY["channel"]), 6.1055516),
        (Model(update_cost=0, max_aoci=30, battery=5, p_harvest=0.15), 9.8657320),
        (Model("walk:4,0.2", 0.8, 0, max_aoci=40, battery=1, p_harvest=0.1), 12.1533076),
        (Model(max_aoci=30, battery=2, p_harvest=1), 7.9914528),
        (Model(penalty="aoi"), 5.6763285),
        (Model("walk:4,0.2", 0.8, penalty="power:2"), 11.5131136),
        (Model("sticky:2,0.7", 0.8, 0.5, max_aoci=30, penalty="deadline:8"), 0.3302178),
    ],
)
def test_known_costs(model, answer):
    for method in ("policy-iteration", "value-iteration"):
        assert solve(model, method).average_cost == pytest.approx(answer, abs=1e-7)


def test_always_sending_over_an_on_off_channel_meets_the_formula():
    model = Model(p_success=[1, 0], max_aoci=300, channel="bursty:0.05,0.2")
    p_fade, p_recover = 0.05, 0.2
    expected = 1 + p_fade / (p_recover * (p_fade + p_recover))
    assert evaluate(model, policies.zero_wait()).average_aoi == pytest.approx(expected)


def test_a_steep_penalty_at_a_far_cap_leaves_the_near_states_accurate():
    far = Model("walk:4,0.2", 0.9, 300, max_aoci=2000, penalty="power:4")
    near = Model("walk:4,0.2", 0.9, 300, max_aoci=60, penalty="power:4")
    assert solve(far).average_cost == pytest.approx(solve(near).average_cost, rel=1e-9)
    assert (solve(far).policy.table[:20, :20] == solve(near).policy.table[:20, :20]).all()


def test_an_optimal_cost_of_zero_has_an_excess_but_no_gap():
    model = Model("walk:3,1", 1, 0, max_aoci=8, penalty="deadline:2")
    assert solve(model).average_cost == 0
    best = evaluate(model, policies.threshold(1))
    lazy = evaluate(model, policies.threshold(4))
    assert (best.gap, best.excess, lazy.gap) == (None, 0, None)
    assert lazy.excess == pytest.approx(0.5, abs=0.005)


def test_a_cost_that_depends_on_the_start_is_refused():
    # Deliveries come an even number of slots apart, when the source can only be back at value 0.
    source = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
    model = Model(source, [1, 0], 0, max_aoci=6, observe_content=True, channel="bursty:1,1")
    assert reference.in_lockstep(model)
    with pytest.raises(RuntimeError, match="depends on where the process starts"):
        solve(model)


def test_the_aoi_optimum_uses_the_mode():
    keywords = {"max_aoci": 30, "battery": 2, "p_harvest": 0.3, "update_cost": 2, **BURSTY}
    policy = structure.aoi_optimal_policy(Model(observe_content=True, **keywords))
    model = Model(observe_content=True, penalty="aoi", **keywords)
    assert evaluate(model, policy).average_cost == pytest.approx(solve(model).average_cost)


def make_trace_env(model):
    """Returns the environment of a log with this model's keywords. Its source is the log."""
    keywords = model.keywords()
    del keywords["source"]
    return gym.make("AoCITrace-v0", **keywords)


@pytest.mark.parametrize(
    "keywords", [BURSTY, {"battery": 2, "p_harvest": 0.5}, {"penalty": np.ones(100)}]
)
@pytest.mark.parametrize(
    "formula",
    [
        closed_form.optimal_threshold,
        lambda model: closed_form.average_cost(model, 3),
        lambda model: solve(model, "structured"),
        structure.condition,
        structure.sufficient_threshold,
        structure.true_threshold,
        make_trace_env,
    ],
)
def test_what_covers_only_the_paper_refuses_by_name(formula, keywords):
    with pytest.raises(ValueError, match=f"paper's model only, not {next(iter(keywords))}="):
        formula(Model(**keywords))
