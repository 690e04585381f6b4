"""The named schedulers, and what `score` reports."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym._util.jit import kernel
from aoci_gym.network import SCHEDULERS, Network, bound, optimum, scheduler, score
from aoci_gym.network.scheduling.selection import SELECTION_ROWS, select_highest
from tests.network.joint import MOTLEY, careless_scheduler, exact_cost, four_kinds, sensor

ALIKE = Network([sensor("equiprobable:2", 0.9, 3)] * 6, 2)


@pytest.mark.parametrize(
    ("count", "channels", "excesses"),
    [(4, 1, (0.66, 0.74, 0.34, 0.074, 0.074)), (20, 4, (0.38, 0.31, 0.33, 0.016, 0.017))],
)
def test_the_named_schedulers_match_another_simulation(count, channels, excesses):
    names = "round-robin", "max-aoci", "max-aoi", "lagrange", "whittle"
    for name, excess in zip(names, excesses, strict=True):
        assert score(four_kinds(count, channels), name).excess == pytest.approx(excess, rel=0.06)


def test_advantages_give_the_exact_cost_of_any_scheduler():
    found = score(MOTLEY, careless_scheduler, 20_000)
    exact = exact_cost(MOTLEY, careless_scheduler)
    low, high = found.cost_interval
    assert abs(found.average_cost - exact) < high - low < 0.25
    assert found.excess == pytest.approx(found.average_cost / bound(MOTLEY).average_cost - 1)
    assert found.update_rate[2] < 0.3  # no more than it harvests


def test_intervals_cover_the_exact_cost_as_often_as_they_claim():
    sensors = [sensor("walk:4,0.2", 0.8, 5, 1), sensor("sticky:2,0.8", 0.6, 5)]
    network = Network(sensors, priorities=[1.3, 1])
    exact = exact_cost(network, scheduler(network, "lagrange"))
    runs = [score(network, "lagrange", 3000, seed) for seed in range(300)]
    intervals = [run.cost_interval for run in runs]
    covered = [low <= exact <= high for low, high in intervals]
    assert 0.92 <= np.mean(covered) <= 0.98
    assert all(run.settled for run in runs)


def test_the_start_does_not_count():
    """A thousand sensors that start in step waste many channels at first."""
    assert score(four_kinds(1000, 100), "lagrange", 600).excess < 0.001


def test_a_drifting_cost_is_flagged():
    slots = itertools.count()
    max_aoci = scheduler(ALIKE, "max-aoci")

    def stops_serving(observation):
        return max_aoci(observation) if next(slots) < 400 else [0, 0]

    assert not score(ALIKE, stops_serving, 600).settled


@pytest.mark.parametrize("name", SCHEDULERS)
def test_ties_favour_nobody(name):
    rates = score(ALIKE, name, 30_000).update_rate
    assert rates == pytest.approx(rates.mean(), rel=0.03)
    if name != "round-robin":
        play = scheduler(ALIKE, name)
        all_tied = np.full(12, 3)
        served = np.concatenate([play(all_tied) for _ in range(600)])
        assert np.bincount(served, minlength=7)[1:] == pytest.approx(200, rel=0.2)


compiled_select_highest = kernel()(select_highest)


@given(
    st.lists(st.sampled_from([-np.inf, np.nan, -1, 0, 1, 2, 2.5, np.inf]), min_size=1), st.data()
)
def test_selection_is_the_top_of_a_sort(ranks, data):
    ranks = np.array(ranks, dtype=float)
    channels = data.draw(st.integers(1, len(ranks)))
    counter = data.draw(st.integers(0, 99))
    actions = np.full(len(ranks), 7, dtype=np.int8)
    compiled_select_highest(
        ranks, channels, counter, np.empty((SELECTION_ROWS, len(ranks))), actions
    )
    assert set(actions) <= {0, 1}
    assert sorted(ranks[actions == 1]) == sorted(ranks[ranks > 0])[-channels:]


@pytest.mark.filterwarnings("ignore:.*Markov state")
@pytest.mark.parametrize("name", ["whittle", "max-weight", "max-aoi", "round-robin"])
def test_a_named_scheduler_costs_the_same_in_the_environment(name):
    env = gym.make("AoCINetwork-v0", max_episode_steps=-1, **MOTLEY.keywords())
    play = scheduler(env, name)
    observation, _ = env.reset(seed=0)
    rewards = []
    for _ in range(3000):
        observation, reward, *_ = env.step(play(observation))
        rewards.append(reward)
    assert -np.mean(rewards) == pytest.approx(score(env, name).average_cost, rel=0.02)


def test_max_weight_is_the_classical_rule_for_the_aoi():
    chances = np.array([0.9, 0.5, 0.3])
    weights = np.array([1, 2.1, 4.7])
    sensors = [sensor("equiprobable:2", p, 30, penalty="aoi") for p in chances]
    play = scheduler(Network(sensors, 1, weights), "max-weight")
    for ages in np.random.default_rng(0).integers(1, 20, (50, 3)):
        assert play(ages.repeat(2)) == 1 + np.argmax(weights * chances * ages * (ages + 2))


@pytest.mark.parametrize("name", ["whittle", "lagrange"])
def test_index_schedulers_leave_a_channel_empty_if_an_update_costs_too_much(name):
    network = Network([sensor("equiprobable:2", 0.9, 30, 50)] * 2)
    play = scheduler(network, name)
    actions, _ = play.predict([[2, 2, 3, 3], [2, 2, 25, 25]])
    assert actions.tolist() == [0, 2]


def test_whittle_weighs_priorities_and_prices():
    """An equiprobable source's index is Δ + q·Δ·(Δ - 1)/2, where q is the chance of a change."""
    weights = np.array([1, 2.3, 0.6])
    prices = np.array([0, 9.13, 2.27])
    sensors = [sensor("equiprobable:2", 0.9, 60, price) for price in prices]
    play = scheduler(Network(sensors, 1, weights), "whittle")
    for ages in np.random.default_rng(0).integers(1, 9, (50, 3)):
        indices = weights * (ages + 0.45 * ages * (ages - 1) / 2) - prices
        assert play(ages.repeat(2)) == 1 + np.argmax(indices)


def test_a_sensor_without_an_index_is_named():
    network = Network(["AoCI-v0", sensor("sticky:2,0.05", 0.5, 20)])
    with pytest.raises(ValueError, match=r"sensor 2 .* not indexable.*lagrange"):
        score(network, "whittle")
    assert score(network, "lagrange").excess < 0.1


def test_an_inexact_ranking_warns():
    with pytest.warns(UserWarning, match="not a Markov state for sensor 2") as caught:
        score(MOTLEY, "lagrange", 300)
    assert caught[0].filename == __file__


def test_agents_are_played_as_they_act():
    class Counting:
        """Round-robin, by a memory that it wants handed back."""

        def predict(self, observation, state=0, deterministic=False):
            return 1 + (2 * state + np.arange(2)) % 6, state + 1

    assert score(ALIKE, Counting(), 600).interval == score(ALIKE, "round-robin", 600).interval


def test_an_optimum_is_a_scheduler():
    network = Network([sensor("equiprobable:2", 0.9, 9)] * 2)
    best = optimum(network)
    low, high = score(network, best, 3000).cost_interval
    assert low < best.average_cost < high


def test_a_scheduler_sees_what_its_environment_shows():
    box_env = gym.make("AoCINetworkBox-v0", **ALIKE.keywords())
    seen = []

    class Agent:
        observation_space = box_env.observation_space

        def predict(self, observation, deterministic):
            seen.extend(np.atleast_2d(observation))  # a trial may pass a batch
            return [1, 2], None

    score(ALIKE, Agent(), 30)
    score(box_env, lambda observation: Agent().predict(observation, deterministic=True)[0], 30)
    assert len(seen) > 60
    assert all(map(box_env.observation_space.contains, seen))
    with pytest.raises(ValueError, match="trained on"):
        score(MOTLEY, Agent())


def test_wrappers_are_applied():
    env = gym.make("AoCINetwork-v0", **ALIKE.keywords())
    blanked = gym.wrappers.TransformObservation(env, lambda seen: 0 * seen, None)
    assert not score(blanked, lambda seen: seen[:2], 30).update_rate.any()

    def serve_by_aoci(observation):
        return [observation[0], 6]

    stacked = gym.wrappers.FrameStackObservation(env, 2)
    by_last_frame = score(stacked, lambda frames: serve_by_aoci(frames[-1]), 300)
    assert by_last_frame.interval == score(env, serve_by_aoci, 300).interval


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ((ALIKE, "whitle"), ValueError, "Did you mean 'whittle'"),
        ((ALIKE, 3), TypeError, "a scheduler must be"),
        ((ALIKE, lambda seen: [1, 7]), ValueError, "scheduler's answer.* from 1 to 6, not 7"),
        ((ALIKE, "random", 5), ValueError, "steps"),
        (("AoCI-v0", "random"), ValueError, "unknown network"),
        (([], "random"), TypeError, "expected an aoci_gym.network.Network"),
    ],
)
def test_mistakes(arguments, error, words):
    with pytest.raises(error, match=words):
        score(*arguments)
