import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, policies, solve, traces
from aoci_gym.exact import work
from aoci_gym.traces import kernels
from tests.reference import LOPSIDED
from tests.traces.reference import brute_force_cost, make_env, markov_log, tiny_keywords, tiny_logs


@given(tiny_logs, tiny_keywords, st.integers(0, 99))
def test_the_bound_and_the_replay_equal_brute_force(log, keywords, seed):
    env = make_env(log, **keywords)
    model = env.unwrapped.model
    table = np.random.default_rng(seed).choice([0, 0.4, 1], model.table_shape)

    def with_hindsight(observation, level, idle, update):
        return min(idle, update)

    def by_table(observation, level, idle, update):
        return idle + table[observation[: table.ndim]] * (update - idle)

    def at_change(observation, level, idle, update):
        _, _, received = observation
        return idle if level == received else update

    for cost, choose in (
        (traces.hindsight_optimum(env), with_hindsight),
        (traces.replay(env, table).average_cost, by_table),
        (traces.replay(env, policies.sample_at_change()).average_cost, at_change),
    ):
        assert cost == pytest.approx(brute_force_cost(log, model, choose))


def test_a_long_log_of_a_known_chain():
    env = make_env(markov_log(300_000), p_success=0.8, observe_content=True)
    np.testing.assert_allclose(traces.fit_source(env.unwrapped.trace), LOPSIDED, atol=0.005)
    best = solve(Model(LOPSIDED, 0.8, observe_content=True))
    assert traces.replay(env, best.policy).average_cost == pytest.approx(
        best.average_cost, rel=0.01
    )
    exact = [np.trace(np.linalg.matrix_power(LOPSIDED, aoi)) / 3 for aoi in range(6)]
    np.testing.assert_allclose(env.unwrapped.trace.return_probability(5), exact, atol=0.005)
    with pytest.raises(ValueError, match=r"traces\.replay"):
        solve(env)


def test_an_environment_without_a_log_is_refused():
    with pytest.raises(TypeError, match="AoCITrace-v0"):
        traces.hindsight_optimum(gym.make("AoCI-v0"))


def test_a_log_that_takes_many_calls_of_the_kernels_meets_a_formula():
    # Every delivery brings a change, so under free updates the AoCI in slot t is a cut geometric.
    slots, p_success = 200_000, 0.3
    log = [f"level {slot % 64}" for slot in range(slots + 1)]
    env = gym.make("AoCITrace-v0", log=log, p_success=p_success, update_cost=0)
    expected = np.mean(1 - (1 - p_success) ** np.arange(1, slots + 1)) / p_success
    assert traces.replay(env, policies.zero_wait()).average_cost == pytest.approx(expected, 1e-8)
    assert traces.hindsight_optimum(env) == pytest.approx(expected, 1e-8)


def test_a_replay_is_not_judged_by_a_slow_start(monkeypatch):
    log = np.zeros(100_000, int)
    log[:1000] = np.arange(1000) // 100 % 8
    env = gym.make("AoCITrace-v0", log=log, p_success=0.01, max_aoci=1000, max_aoi=100)
    unlimited = traces.replay(env, policies.threshold(6))
    monkeypatch.setattr(work, "MAX_SECONDS", 3)  # more than the whole, less than its first pace
    assert traces.replay(env, policies.threshold(6)) == unlimited


def test_a_replay_that_would_take_hours_is_refused(monkeypatch):
    monkeypatch.setattr(kernels, "_SECONDS_TO_JUDGE_PACE", 1)
    log = np.arange(1_000_000) // 300 % 8
    env = gym.make("AoCITrace-v0", log=log, p_success=0.01, max_aoci=2000)
    with pytest.raises(ValueError, match="the limit is 10: raise p_success, lower the caps"):
        traces.replay(env, policies.threshold(6))
