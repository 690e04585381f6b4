"""The two-objective environments, their exact front and the score of an agent."""

import gymnasium as gym
import mo_gymnasium
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from mo_gymnasium import wrappers
from mo_gymnasium.wrappers.vector import (
    MOAsyncVectorEnv,
    MORecordEpisodeStatistics,
    MOSyncVectorEnv,
)

from aoci_gym import (
    Model,
    RecordGap,
    evaluate,
    multi_objective,
    plots,
    policies,
    scenarios,
    simulate,
    solve,
)
from aoci_gym.wrappers import ScaledFeatures
from tests import reference
from tests.oracle.dense import LEVELS, DenseProcess

WEIGHTS = np.array([[0.9, 0.1], [0.5, 0.5], [0.2, 0.8]])


def at_four(observation, weights):
    return observation[0] >= 4


def make_small():
    return mo_gymnasium.make("aoci_gym:AoCIMO-v0", max_aoci=12, max_episode_steps=5)


@pytest.mark.parametrize("twin", ["", "Box"])
@pytest.mark.parametrize("scenario", ["AoCI-v0", "AoCI-Field-v0", "AoCI-Deadline-v0"])
def test_the_trajectory_is_that_of_the_scalar_id(twin, scenario):
    keywords = scenarios.model(scenario, weight=0.3).keywords()
    scalar, two = (gym.make(f"{name}{twin}-v0", **keywords) for name in ("AoCI", "AoCIMO"))
    assert np.array_equal(scalar.reset(seed=1)[0], two.reset(seed=1)[0])
    for action in np.random.default_rng(0).random(1000) < 0.2:
        seen, reward, *rest = scalar.step(action)
        observation, rewards, *others = two.step(action)
        assert (observation.tolist(), rewards.sum(), others) == (seen.tolist(), reward, rest)
        assert rewards in two.unwrapped.reward_space
        assert rewards[1] == -0.3 * keywords["update_cost"] * rest[-1]["sent"]
    assert two.unwrapped.reward_dim == 2


@pytest.mark.parametrize(
    ("env_id", "gamma", "best", "returns"),
    [
        ("AoCI-v0", 0.9, [-28.102921, -31.277892, -17.775346], [-29.900190, -41.705800]),
        ("AoCI-v0", 0.99, [-307.508973, -391.201483, -290.323994], [-333.068448, -501.191912]),
        ("AoCI-Walk4-v0", 0.9, [-23.657220, -25.967658, -15.693693], [-27.590368, -37.744421]),
    ],
)
def test_reference_values(env_id, gamma, best, returns):
    env = gym.make("AoCIMO-v0", **scenarios.model(env_id).keywords())
    front = np.array(env.unwrapped.pareto_front(gamma))
    assert (front @ WEIGHTS.T).max(axis=0) == pytest.approx(best, abs=1e-5)
    score = multi_objective.score(env, at_four, gamma, WEIGHTS)
    assert score.returns == pytest.approx(np.array([returns] * 3), abs=1e-6)
    losses = best - WEIGHTS @ returns
    assert score.expected_utility_loss == pytest.approx(losses.mean(), abs=1e-5)
    assert score.max_utility_loss == pytest.approx(losses.max(), abs=1e-5)


@settings(max_examples=80)
@given(
    model=reference.wide_models(),
    gamma=st.sampled_from([0, 0.5, 0.9, 0.99]),
    levels=LEVELS,
    seed=st.integers(0, 99),
)
def test_the_front_and_the_score_are_those_of_a_dense_solve(model, gamma, levels, seed):
    assume(model.update_cost > 0 and model.process.is_markov)
    dense = DenseProcess(model)
    start = reference.start(model, dense.states)
    penalties = dense.costs[:, [0, 0]]
    rewards = -np.stack([penalties, dense.costs - penalties], axis=-1)  # [state, action, objective]

    def values_of(chances):
        moves = np.einsum("sa,ast->st", chances, dense.moves)
        expected = np.einsum("sa,sao->so", chances, rewards)
        return np.linalg.solve(np.eye(len(moves)) - gamma * moves, expected)

    def best_utility(weights):
        values = np.zeros(len(start))
        for _ in range(30):  # policy iteration
            q = rewards @ weights + gamma * (dense.moves @ values).T
            values = values_of(np.eye(2)[q.argmax(axis=1)]) @ weights
        return start @ values

    rng = np.random.default_rng(seed)
    weights = np.vstack([np.eye(2), rng.random((3, 2)) ** 3])
    best = np.array([best_utility(vector) for vector in weights])
    env = gym.make("AoCIMO-v0", **model.keywords())
    front = np.array(env.unwrapped.pareto_front(gamma))
    assert (front @ weights.T).max(axis=0) == pytest.approx(best, rel=1e-7, abs=1e-7)
    steps = np.diff(front, axis=0)
    assert (steps * [1, -1] > 0).all()
    assert (np.diff(steps[:, 1] / steps[:, 0]) < 0).all()  # so each is a corner

    table = rng.choice(levels, model.table_shape).astype(float)
    score = multi_objective.score(
        env, lambda state, _: table[tuple(state)], gamma, weights, deterministic=False
    )
    returns = start @ values_of(dense.follow(table)[0])
    assert score.returns == pytest.approx(np.tile(returns, (5, 1)), rel=1e-9, abs=1e-9)
    assert score.max_utility_loss == pytest.approx(max(best - weights @ returns), abs=1e-5)


class Learner:
    """Q-learning for each of some weight vectors at once, with the `eval` of MORL-Baselines."""

    def __init__(self, shape):
        self.q = np.zeros((*shape, 2, len(WEIGHTS)))
        self.counts = np.zeros((*shape, 2))

    def learn(self, before, action, rewards, after):
        cell = (*before, action)
        self.counts[cell] += 1
        target = WEIGHTS @ rewards + 0.8 * self.q[tuple(after)].max(axis=0)
        self.q[cell] += (target - self.q[cell]) / self.counts[cell] ** 0.7

    def eval(self, observation, weights):
        return self.q[tuple(observation)][:, WEIGHTS.tolist().index(weights.tolist())].argmax()


def test_a_learner_gets_near_the_front():
    env = mo_gymnasium.make("AoCIMO-v0", max_aoci=6, update_cost=3, max_episode_steps=-1)
    env = wrappers.MORecordEpisodeStatistics(env, gamma=0.8)
    agent = Learner(env.observation_space.nvec)
    untrained = multi_objective.score(env, agent, 0.8, WEIGHTS)
    before, _ = env.reset(seed=0)
    for action in (np.random.default_rng(0).random(20_000) < 0.3).astype(int):
        after, rewards, *_ = env.step(action)
        agent.learn(before, action, rewards, after)
        before = after
    trained = multi_objective.score(env, agent, 0.8, WEIGHTS)
    assert trained.max_utility_loss < 0.1 < 5 < untrained.max_utility_loss

    axes = plots.pareto_front({"trained": trained, "_new": untrained}, Figure().subplots())
    axes.figure.draw_without_rendering()
    assert np.array_equal(axes.lines[1].get_xydata(), trained.returns)
    assert len(axes.get_legend().get_texts()) == 3
    with pytest.raises(ValueError, match="differ in their model or gamma"):
        plots.pareto_front({"a": trained, "b": multi_objective.score(env, at_four, 0.5)})


@pytest.mark.parametrize("kind", [MOSyncVectorEnv, MOAsyncVectorEnv])
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_their_vector_environments(kind):
    envs = MORecordEpisodeStatistics(kind([make_small] * 2))
    envs.reset(seed=0)
    for _ in range(5):
        *_, info = envs.step([0, 0])
    assert info["episode"]["r"].tolist() == [[-15, 0]] * 2
    scores = [multi_objective.score(env, at_four, 0.9, WEIGHTS) for env in (envs, make_small())]
    envs.close()
    assert np.array_equal(scores[0].returns, scores[1].returns)


@pytest.mark.parametrize(
    "weigh",
    [
        lambda env: wrappers.LinearReward(env, weight=np.array([0.2, 0.8])),
        lambda env: wrappers.MONormalizeReward(env, idx=0),
        lambda env: gym.wrappers.TransformReward(env, lambda rewards: rewards[0]),
    ],
)
def test_nothing_is_scored_at_the_models_price_under_other_weights(weigh):
    four = policies.threshold(4)
    assert evaluate(make_small(), four) == evaluate(Model(max_aoci=12), four)
    env = weigh(make_small())
    for call in (solve, RecordGap, lambda env: evaluate(env, four), lambda e: simulate(e, four)):
        with pytest.raises(ValueError, match=r"multi_objective\.score"):
            call(env)
    scaled = weigh(ScaledFeatures(make_small()))
    score = multi_objective.score(scaled, lambda features, _: features[0] > 0.5, 0.9)
    assert np.array_equal(score.returns, multi_objective.score(make_small(), at_four, 0.9).returns)
    assert np.array_equal(score.weights.sum(axis=1), np.ones(21))


def test_linear_reward_gives_the_weighted_sum():
    env = wrappers.LinearReward(make_small(), weight=np.array([0.25, 0.5]))
    env.reset(seed=0)
    assert env.step(1)[1] == -0.25 - 6


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"gamma": 1}, "below 1"),
        ({"gamma": 1.5}, "gamma.*1.5"),
        ({"weights": [1, -1]}, r"not negative.*\[1.0, -1.0\]"),
        ({"weights": [[1, 1], [0, 0]]}, "not both 0"),
        ({"weights": [np.nan, 1]}, "finite"),
        ({"weights": [0.2, 0.3, 0.5]}, "two numbers"),
        ({"weights": []}, "two numbers"),
        ({"weights": "even"}, "two numbers"),
        ({"agent": policies.zero_wait()}, r"eval\(observation, weights\)"),
        ({"agent": lambda *_: np.random.default_rng().integers(2)}, "never saw"),
        ({"env": Model(update_cost=0)}, "update_cost=0"),
        ({"env": Model(reference.LOPSIDED)}, "observe_content"),
    ],
)
def test_bad_input(keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        multi_objective.score(**{"env": "AoCIMO-v0", "agent": at_four, "gamma": 0.9} | keywords)


def test_the_environment_refuses_free_updates_and_no_discount():
    with pytest.raises(ValueError, match="update_cost=0"):
        gym.make("AoCIMOBox-v0", update_cost=0)
    with pytest.raises(ValueError, match="below 1"):
        make_small().unwrapped.pareto_front(1)


def test_gymnasiums_own_vector_environment_is_refused_with_the_one_that_works():
    with pytest.raises(ValueError, match="MOSyncVectorEnv"):
        gym.make_vec("AoCIMO-v0", 2)
