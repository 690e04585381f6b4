import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from aoci_gym import Model, Policy, evaluate, frontier, simulate
from tests import reference


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (
            Model(max_aoci=60),
            {0.5: 3.0472222, 0.2: 6.1822222, 0.05: 22.7547194, 0.01: 52.035, 0: 60},
        ),
        (Model("walk:4,0.2", 0.8, max_aoci=60), {0.5: 2.1405406, 0.2: 3.7999983, 0.05: 13.04}),
        (
            Model("sticky:2,0.9", 0.8, max_aoci=60),
            {1: 10.1485002, 0.2: 12.5213344, 0.05: 28.0565394},
        ),
        (Model(p_success=0.8, penalty="aoi"), {0.25: 3.05}),
    ],
)
def test_known_values_are_attained(model, values):
    curve = frontier(model)
    slopes = np.diff(curve.average_penalty) / np.diff(curve.update_rate)
    assert curve.update_rate[0] == 0
    assert (slopes < 0).all()
    assert (np.diff(slopes) > 0).all()
    for budget, value in values.items():
        score = evaluate(model, curve.policy(budget))
        interpolated = np.interp(budget, curve.update_rate, curve.average_penalty)
        assert curve.at(budget) == pytest.approx(value, abs=2e-7)
        assert interpolated == pytest.approx(value, abs=2e-7)
        assert score.average_penalty == pytest.approx(value, abs=2e-7)
        assert score.update_rate <= budget + 1e-10


@pytest.mark.filterwarnings("ignore:.*only in the very long run")
@settings(max_examples=settings.default.max_examples // 2)
@given(reference.any_models(observe_content=True), st.sampled_from([0.01, 0.1, 0.25, 0.4, 0.9]))
def test_the_frontier_meets_the_constrained_linear_program(model, budget):
    assume(model.channel != "bursty:1,1")
    states, moves, costs = reference.process(model)
    can_send = [charge > 0 or not model.battery for *_, charge in states]
    packets = np.concatenate([np.zeros(len(states)), can_send])  # of idling, and then of updating
    penalties = costs[:, [0, 0]]  # each action at the cost of idling
    least = reference.linear_program(moves, penalties, A_ub=[packets], b_ub=[budget])
    curve = frontier(model)
    assert curve.at(budget) == pytest.approx(least, abs=1e-6)
    try:
        score = evaluate(model, curve.policy(budget))
    except RuntimeError:
        # Only a sure delivery can keep the best cycle from ever meeting the one that never updates.
        assert 1 in np.atleast_1d(model.p_success)
    else:
        assert score.average_penalty == pytest.approx(least, abs=1e-5)
        assert score.update_rate <= budget + 1e-9


def test_a_randomised_policy_keeps_to_its_budget_however_it_is_asked(tmp_path):
    frontier("AoCI-v0").policy(0.4).save(tmp_path / "p.json")
    policy = Policy.load(tmp_path / "p.json")
    state = np.argwhere((policy.table > 0) & (policy.table < 1))[0]
    batch = np.tile(state, (100_000, 1))
    for actions in (policy(batch), policy.predict(batch, deterministic=True)[0]):
        assert actions.mean() == pytest.approx(policy.table[tuple(state)], abs=0.015)
    low, high = simulate("AoCI-v0", policy, seed=1).intervals["update_rate"]
    assert low < 0.4 < high


def test_a_budget_that_holds_only_in_the_very_long_run_warns():
    with pytest.warns(UserWarning, match=r"first 20,000 slots it sends at a rate of 0\.09"):
        policy = frontier("AoCI-Deadline-v0").policy(0.01)
    assert evaluate("AoCI-Deadline-v0", policy).update_rate == pytest.approx(0.01)


def test_a_model_that_is_not_markov_is_refused():
    with pytest.raises(ValueError, match="observe_content=True"):
        frontier(Model(reference.LOPSIDED))


@pytest.mark.parametrize("budget", [-0.1, 10, float("nan")])
def test_a_budget_that_is_no_rate_is_refused(budget):
    with pytest.raises(ValueError, match=f"max_update_rate.*not {budget}"):
        frontier("AoCI-v0").at(budget)
