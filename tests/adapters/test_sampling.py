"""Policies whose actions depend on more than the state."""

import random
import signal
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate, plots, policies, scenarios, simulate, solve, traces
from aoci_gym.oracle import rollouts
from tests.adapters.helpers import SMALL, covers
from tests.reference import LOPSIDED


def every_nth(period):
    calls = []

    def policy(observation):
        calls.append(1)
        return len(calls) % period == 0

    return policy


def sampling(chance, where=lambda observation: True):
    rng = np.random.default_rng(0)
    return lambda o: o[0] >= 6 or (where(o) and rng.random() < chance)


class Lagging:
    """Acts on the observation before the last."""

    before = 1

    def __call__(self, observation):
        action, self.before = self.before >= 5, observation[0]
        return action


class Counting:
    calls = 0

    def predict(self, observations, deterministic):
        self.calls += 1
        return np.full(len(observations), self.calls % 7 == 0), None


class Careless:
    def predict(self, observations, deterministic):
        return np.random.default_rng().random(len(observations)) < 0.3, None


FICKLE = {
    "often": lambda: sampling(0.3),
    "rarely": lambda: sampling(0.0005),
    "in one state": lambda: sampling(0.002, lambda o: o[0] == o[1] == 2),
    "global": lambda: lambda o: o[0] >= 6 or random.random() < 0.0005,
    "counter": lambda: every_nth(6),
    "slow counter": lambda: every_nth(1000),
    "lag": Lagging,
    "predict counts": Counting,
    "predict samples": Careless,
}


@pytest.mark.parametrize("kind", FICKLE)
def test_sampling_and_memory_are_refused(kind):
    with pytest.raises(ValueError, match=r"samples or has a memory.*simulate"):
        evaluate(SMALL, FICKLE[kind]())


def test_every_way_in_refuses_them():
    for hand_in in (
        lambda policy: plots.policy_map(policy, SMALL),
        lambda policy: traces.replay(gym.make("AoCITrace-v0", max_aoci=12), policy),
        lambda policy: agents.train(lambda *_: policy, SMALL),
    ):
        with pytest.raises(ValueError, match="samples or has a memory"):
            hand_in(sampling(0.3))


def test_draws_that_change_no_action_do_no_harm():
    exact, lossless = evaluate(SMALL, policies.threshold(6)), Model("walk:4,1", 1, max_aoci=9)
    assert evaluate(SMALL, sampling(0)) == exact
    coin = np.random.default_rng(0).random
    tied = evaluate(lossless, lambda o: o[0] >= 3 if o[0] <= 3 else coin() < 0.5)
    assert tied == evaluate(lossless, policies.threshold(3))


def test_a_tie_that_rounding_tips_goes_as_it_does_for_one_observation():
    class Rounding:
        def predict(self, observations, deterministic):
            tie = (observations == [1, 1]).all(axis=1) & (len(observations) == 1)
            return (observations[:, 0] >= 6) | tie, None

    alone = evaluate(SMALL, lambda ages: ages[0] >= 6 or (ages == 1).all())
    assert evaluate(SMALL, Rounding()) == alone != evaluate(SMALL, policies.threshold(6))


def test_a_coin_is_scored_exactly_by_its_chance_and_roughly_by_its_tosses():
    exact = evaluate(Model(), lambda o: 0.3, 100_000, deterministic=False)
    # Each slot renews with the chance 0.3 · 0.9 · 0.5, so the AoCI is geometric.
    assert exact.average_cost == pytest.approx(1 / 0.135 + 0.3 * 12, rel=1e-5)

    def coin(observation):
        return random.random() < 0.3

    before = random.getstate()
    run = simulate("AoCI-v0", coin, 45_000)
    assert random.getstate() == before
    assert covers(run, "average_cost", exact.average_cost)
    assert covers(run, "gap", exact.gap)
    assert simulate(SMALL, coin, 90) == simulate(SMALL, coin, 90) != simulate(SMALL, coin, 90, 1)
    with pytest.raises(ValueError, match=r"chance of updating.*not 1\.5"):
        evaluate(SMALL, lambda o: 1.5, deterministic=False)


def test_a_memory_is_played():
    # Every delivery is a change here, so the AoCI runs from 1 to 5.
    run = simulate(Model("walk:3,1", 1, max_aoci=9), every_nth(5), 6000)
    assert run.average_cost == pytest.approx(3 + 12 / 5, abs=0.005)


class Timer:
    """Declares its memory as Stable-Baselines3's recurrent agents do."""

    def __init__(self):
        self.starts = []

    def predict(self, observations, state=None, episode_start=None, deterministic=False):
        if episode_start.all():
            self.starts.append(observations[0, 0])
        clock = np.zeros(len(observations)) if state is None else state + 1
        return clock == 7, clock


def test_the_time_limit_restarts_the_memory_and_not_the_state():
    with pytest.raises(ValueError, match=r"Timer has a memory.*simulate"):
        evaluate(SMALL, Timer())
    keywords = {"source": "walk:3,1", "p_success": 1, "max_episode_steps": 10}
    for env in (gym.make("AoCI-v0", **keywords), gym.make_vec("AoCI-v0", 2, **keywords)):
        assert simulate(env, timer := Timer(), 300).update_rate == pytest.approx(0.1)
        assert timer.starts[-30:] == [1] + [3] * 29
    endless = gym.make("AoCI-v0", max_episode_steps=-1)
    assert simulate(endless, Timer(), 3000).update_rate == 1 / 3000
    assert simulate("AoCI-v0", Timer(), 3000).update_rate == 3 / 3000


@pytest.mark.parametrize(
    "model",
    [
        SMALL,
        Model(LOPSIDED, 0.8, max_aoci=12, max_aoi=3),
        scenarios.model("AoCI-Field-v0", max_aoci=9, max_aoi=5),
    ],
)
def test_the_simulated_gap_of_a_table_meets_the_exact_one(model):
    table = np.random.default_rng(0).random(model.table_shape)
    exact, run = evaluate(model, table, 20_000), simulate(model, table)
    assert covers(run, "gap", exact.gap)
    assert covers(run, "excess", exact.excess)


def test_gaps_that_are_zero_or_have_no_meaning():
    assert simulate(SMALL, solve(SMALL), 3000).intervals["gap"] == (0, 0)
    genie = simulate(SMALL, policies.sample_at_change(), 3000)
    assert (genie.gap, genie.excess, "gap" in genie.intervals) == (None, None, False)
    free = Model("walk:3,1", 1, 0, max_aoci=9, penalty="deadline:2")
    late = simulate(free, policies.threshold(4), 3000)
    assert (late.gap, late.excess) == (None, pytest.approx(0.5, abs=0.01))


def test_the_length_of_a_kernel_call_does_not_change_a_run(monkeypatch):
    table = np.full(SMALL.table_shape, 0.3)
    whole = simulate(SMALL, table, 3001)
    monkeypatch.setattr(rollouts, "_MAX_SLOTS_PER_CALL", 7)
    assert simulate(SMALL, table, 3001) == whole


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_ctrl_c_stops_a_very_long_run():
    program = (
        "import signal, threading, aoci_gym as a\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from aoci_gym._util.jit import compile_from_now_on; compile_from_now_on()\n"
        "run = lambda steps: a.simulate('AoCI-v0', a.policies.threshold(6), steps)\n"
        "run(30); threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start(); run(10**14)"
    )
    stopped = subprocess.run([sys.executable, "-c", program], capture_output=True, timeout=300)
    assert stopped.returncode == -signal.SIGINT
    assert b"play_table" in stopped.stderr
