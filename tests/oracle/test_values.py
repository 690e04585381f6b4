import decimal
from decimal import Decimal

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from aoci_gym import Model, evaluate, policies, scenarios, solve, values
from aoci_gym.wrappers import ScaledFeatures
from tests import reference
from tests.oracle.dense import LEVELS, DenseProcess

MARKOV_MODELS = reference.any_models(max_cap=6).filter(lambda model: model.process.is_markov)
DISCOUNTS = st.sampled_from([0, 0.3, 0.9, 0.99, 0.9999])
SEEDS = st.integers(0, 1000)


def close(expected):
    return pytest.approx(expected, rel=1e-8, abs=1e-8)


@pytest.mark.parametrize(
    ("env_id", "threshold", "gamma", "expected"),
    [
        ("AoCI-v0", None, 0.9, [-62.555784, -86.587892, -87.658433]),
        ("AoCI-v0", None, 0.99, [-782.402966, -807.467293, -807.367533]),
        ("AoCI-v0", None, 1, [0, -25.188034, -24.957265]),
        ("AoCI-v0", 4, 0.9, [-71.605990, -93.292201, -95.011136]),
        ("AoCI-v0", 4, 1, [0, -23.621749, -23.877069]),
        ("AoCI-Sticky-v0", None, 0.99, [-1355.135528, -1416.315392, -1421.515787]),
        ("AoCI-Sticky-v0", 4, 0.99, [-1794.182412, -1853.858474, -1863.163671]),
        ("AoCI-Sticky-v0", 4, 1, [0, -63.747412, -73.089207]),
    ],
)
def test_scenarios_meet_a_generic_sparse_solve(env_id, threshold, gamma, expected):
    exact = values(env_id, policies.threshold(threshold) if threshold else None, gamma)
    assert [exact.v[1, 1], *exact.q[6, 3]] == pytest.approx(expected, abs=1e-6)


@given(model=MARKOV_MODELS, levels=LEVELS, seed=SEEDS, gamma=DISCOUNTS)
def test_discounted_values_meet_a_dense_solve(model, levels, seed, gamma):
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    exact = values(model, table, gamma)

    dense = DenseProcess(model)
    chances, matrix = dense.follow(table)
    rewards = -(chances * dense.costs).sum(axis=1)
    v = np.linalg.solve(np.eye(len(matrix)) - gamma * matrix, rewards)
    assert exact.v[dense.index] == close(v)
    assert exact.q[dense.index] == close(gamma * (dense.moves @ v).T - dense.costs)
    assert exact.visits == close(dense.by_observation(dense.visits(table, 1000)))
    assert np.array_equal(exact.policy.table[1:, 1:], table[1:, 1:])

    start = reference.start(model, dense.states)
    shares = (1 - gamma) * np.linalg.solve((np.eye(len(matrix)) - gamma * matrix).T, start)
    assert exact.start_value == close(start @ v)
    assert exact.occupancy == close(dense.by_observation(shares))


@given(model=MARKOV_MODELS, levels=LEVELS, seed=SEEDS)
def test_the_long_run_occupancy_is_that_of_every_run_or_is_refused(model, levels, seed):
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    dense = DenseProcess(model)
    chances, matrix = dense.follow(table)
    limit = reference.limit(matrix)
    assume(np.ptp(limit @ (chances * dense.costs).sum(axis=1)) < 1e-12)
    exact = values(model, table)
    start = reference.start(model, dense.states)
    assert exact.start_value == close(start @ exact.v[dense.index])

    expected = dense.by_observation(start @ limit)
    of_each_run = [dense.by_observation(row) for row in limit[start @ limit > 1e-12]]
    if np.allclose(of_each_run, expected):
        assert exact.occupancy == close(expected)
    else:
        with pytest.raises(ValueError, match="no occupancy at gamma=1"):
            _ = exact.occupancy


@pytest.mark.parametrize(
    ("env_id", "gamma", "start_value", "share"),
    [
        ("AoCI-v0", 0.9, -71.605990, 0.1755119),
        ("AoCI-v0", 0.99, -834.260360, 0.1902441),
        ("AoCI-Walk4-v0", 0.9, -65.334789, 0.1843921),
        ("AoCI-Bursty-v0", 0.99, -860.886363, 0.1876189),
    ],
)
def test_the_start_value_and_occupancy_meet_a_sparse_solve(env_id, gamma, start_value, share):
    exact = values(env_id, policies.threshold(4), gamma)
    assert exact.start_value == pytest.approx(start_value, abs=2e-6)
    assert exact.occupancy[4, 4].sum() == pytest.approx(share, abs=1e-7)


def test_a_policy_that_keeps_its_first_content_has_values_but_no_long_run_occupancy():
    exact = values("AoCI-Content-v0", np.zeros(scenarios.model("AoCI-Content-v0").table_shape))
    with pytest.raises(ValueError, match=r"no occupancy at gamma=1.*use a gamma below 1"):
        _ = exact.occupancy


@given(model=MARKOV_MODELS, levels=LEVELS, seed=SEEDS)
def test_differential_values_meet_a_dense_solve_or_have_no_one_answer(model, levels, seed):
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    dense = DenseProcess(model)
    chances, matrix = dense.follow(table)
    costs = (chances * dense.costs).sum(axis=1)
    limit = reference.limit(matrix)
    average_costs = limit @ costs
    if np.ptp(average_costs) > 1e-9:
        with pytest.raises(ValueError, match="average cost depends on the state"):
            values(model, table)
        return

    fundamental = np.eye(len(matrix)) - matrix + limit
    assume(np.linalg.cond(fundamental) < 1e6)  # or the dense solve is the less accurate
    v = np.linalg.solve(fundamental, average_costs - costs)
    v -= v[0]
    exact = values(model, table)
    assert exact.v[dense.index] == pytest.approx(v, rel=1e-7, abs=1e-7 * (1 + abs(v).max()))
    q = average_costs[:, None] - dense.costs + (dense.moves @ exact.v[dense.index]).T
    assert exact.q[dense.index] == pytest.approx(q, rel=1e-7, abs=1e-7)
    assert exact.v[1, 1].flat[0] == 0


@given(model=MARKOV_MODELS, gamma=DISCOUNTS)
def test_the_discounted_optimum_meets_the_bellman_equation(model, gamma):
    exact = values(model, gamma=gamma)
    dense = DenseProcess(model)
    chances, matrix = dense.follow(exact.policy.table)
    rewards = -(chances * dense.costs).sum(axis=1)
    v = np.linalg.solve(np.eye(len(matrix)) - gamma * matrix, rewards)
    q = gamma * (dense.moves @ v).T - dense.costs
    assert q.max(axis=1) == pytest.approx(v, rel=1e-11, abs=1e-9)
    assert exact.q[dense.index] == close(q)
    assert exact.v[dense.index] == close(v)


@pytest.mark.parametrize("env_id", ["AoCI-Walk4-v0", "AoCI-Field-v0"])
def test_the_optimum_is_that_of_solve(env_id):
    model = scenarios.model(env_id, max_aoci=15)
    best = solve(model)
    exact = values(model)
    assert np.array_equal(exact.q[1:, 1:], best.average_cost - best.q_values[1:, 1:])
    assert exact.policy == best.policy
    assert values(model, best).q == close(exact.q)


def test_the_optimum_is_refused_under_a_wrapper_that_changes_the_actions():
    env = gym.make("AoCI-v0", max_aoci=8)
    with pytest.raises(ValueError, match="StickyAction"):
        values(gym.wrappers.StickyAction(env, 0.5), gamma=0.9)
    stacked = gym.wrappers.FrameStackObservation(env, 2)
    assert np.array_equal(values(stacked, gamma=0.9).q, values(env, gamma=0.9).q)


def test_a_discount_within_rounding_of_one_still_tells_the_actions_apart():
    model = scenarios.model("AoCI-Sticky-v0")
    best = solve(model)
    exact = values(model, gamma=1 - 2**-50)
    assert exact.policy == best.policy
    assert exact.v[1, 1] == pytest.approx(-best.average_cost * 2**50, rel=1e-10)


def test_an_empty_battery_has_one_value_and_ties_go_to_updating():
    model = Model(max_aoci=6, update_cost=0, battery=2, p_harvest=0.2)
    exact = values(model, gamma=0)
    assert (exact.policy.table[1:, 1:] == [0, 1, 1]).all()
    q_when_empty = values(model, policies.zero_wait(), 0.9).q[:, :, 0]
    assert np.array_equal(q_when_empty[..., 0], q_when_empty[..., 1])


def _solve_in_decimals(dense, table):
    """Returns the differential V of a policy with one recurrent class, computed to 300 digits."""
    chances, matrix = dense.follow(table)
    to_decimals = np.vectorize(Decimal, otypes=[object])
    with decimal.localcontext(decimal.Context(prec=300)):
        matrix = to_decimals(matrix)
        matrix /= matrix.sum(axis=1, keepdims=True)
        system = np.identity(len(matrix), dtype=object) - matrix
        system[:, 0] = Decimal(1)  # V(0) is 0, so the average reward takes its place
        system = np.column_stack([system, to_decimals(-(chances * dense.costs).sum(axis=1))])
        for column in range(len(system)):
            pivot = column + abs(system[column:, column]).argmax()
            system[[column, pivot]] = system[[pivot, column]]
            system[column] /= system[column, column]
            for row in np.flatnonzero(system[:, column]):
                if row != column:
                    system[row] -= system[row, column] * system[column]
    return np.append(0, system[1:, -1].astype(float))


def test_a_trap_that_is_reached_once_in_1e100_slots_leaves_the_usual_states_exact():
    model = Model(
        max_aoci=8, update_cost=1, channel="bursty:0.3,0.4", p_success=[1 - 2**-50, 1 - 2**-49]
    )
    table = np.ones(model.table_shape)
    table[8, 8] = 0
    assert evaluate(model, table).trapped
    dense = DenseProcess(model, content=False)
    v = values(model, table).v
    assert v[8, 8, 0] < -1e100
    assert v[dense.index] == pytest.approx(_solve_in_decimals(dense, table), rel=1e-9)


def test_states_that_are_left_once_in_1e100_slots_have_exact_values():
    model = Model(max_aoci=5, update_cost=1, p_success=1)
    table = np.ones(model.table_shape)
    table[5, 5] = 1e-100
    dense = DenseProcess(model, content=False)
    v = values(model, table).v
    assert v[5, 5] < -1e99
    assert v[dense.index] == pytest.approx(_solve_in_decimals(dense, table), rel=1e-9)


def test_values_that_rounding_would_spoil_are_refused():
    beyond_underflow = Model(p_success=0.999)
    trapped = np.ones(beyond_underflow.table_shape)
    trapped[100, 100] = 0
    # Each content's corner costs almost exactly θ, and only that tiny difference decides its value.
    with_contents = Model(reference.LOPSIDED, max_aoci=5, observe_content=True)
    hardly_ever = np.full(with_contents.table_shape, 1e-100)
    for model, table in ((beyond_underflow, trapped), (with_contents, hardly_ever)):
        with pytest.raises(RuntimeError, match=r"beyond floating point.*lower gamma"):
            values(model, table)
        assert np.isfinite(values(model, table, 0.9999).q).all()


def test_a_model_without_one_least_cost_has_a_discounted_optimum():
    source = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
    model = Model(source, [1, 0], 0, max_aoci=6, observe_content=True, channel="bursty:1,1")
    with pytest.raises(RuntimeError, match="depends on where the process starts"):
        values(model)
    exact = values(model, gamma=0.9)
    assert exact.q.max(axis=-1) == close(exact.v)


def test_an_agent_is_asked_through_its_wrappers_and_may_be_stochastic():
    env = gym.make("AoCI-v0", max_aoci=10)
    wrapped = ScaledFeatures(env)
    scaled_four = wrapped.observation(np.array([4, 1]))[0]
    exact = values(wrapped, lambda features: features[0] >= scaled_four, 0.9)
    assert np.array_equal(exact.q, values(env, policies.threshold(4), 0.9).q)

    coin = values(env, lambda observation: 0.25, 0.9, deterministic=False)
    assert coin.v == close(coin.q @ [0.75, 0.25])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("AoCI-v0", None, 1.01), "gamma must be .* from 0 to 1, not 1.01"),
        (("AoCI-v0", None, -0.1), "gamma"),
        (("AoCI-v0", None, float("nan")), "gamma"),
        (("AoCI-v0", policies.sample_at_change(), 0.9), "sample-at-change sees the source"),
        ((Model(reference.LOPSIDED), None, 0.9), "Markov state.*observe_content=True"),
        ((Model(reference.LOPSIDED), policies.zero_wait()), "Markov state"),
    ],
)
def test_what_has_no_values_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        values(*arguments)
