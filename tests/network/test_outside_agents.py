"""Agents of a network. `tests/adapters` has the cases shared with one sensor."""

import random

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from aoci_gym import Policy, policies
from aoci_gym.network import Network, score, train
from aoci_gym.network.rollouts import NetworkRollout

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from stable_baselines3.common import vec_env  # noqa: E402

SENSOR = {"p_success": 0.9, "max_aoci": 6, "update_cost": 0}
PAIR = Network([SENSOR] * 2)
THREE_ON_TWO = Network([SENSOR] * 3, channels=2)


def make(env_id="AoCINetwork-v0", network=PAIR):
    return gym.make(env_id, **network.keywords())


def rates(subject, scheduler, steps=60, **keywords):
    return score(subject, scheduler, steps, **keywords).update_rate.tolist()


def constant_logits(layer, probabilities):
    with torch.no_grad():
        layer.weight[:] = 0
        layer.bias[:] = torch.tensor(probabilities).flatten().log()
    return layer


def test_a_predict_that_takes_one_observation_is_given_one():
    class Single:
        def predict(self, observation, deterministic):
            return np.argmax(observation[::2]) + 1, None  # of a batch, this would be any entry

    assert rates(PAIR, Single()) == rates(PAIR, lambda seen: np.argmax(seen[::2]) + 1)


def test_agents_sample_unless_deterministic():
    # Each channel draws on its own, so a sensor sends unless both pass it over.
    probabilities = np.array([[0.1, 0.6, 0.2, 0.1], [0.2, 0.1, 0.2, 0.5]])
    expected = 1 - (1 - probabilities[:, 1:]).prod(axis=0)
    agent = sb3.PPO("MlpPolicy", make(network=THREE_ON_TWO), policy_kwargs={"net_arch": []})
    constant_logits(agent.policy.action_net, probabilities)
    for each in (agent, constant_logits(torch.nn.Linear(6, 8), probabilities)):
        assert rates(THREE_ON_TWO, each) == [1, 0, 1]
        sampled = rates(THREE_ON_TWO, each, 1000, deterministic=False)
        assert sampled == pytest.approx(expected, abs=0.05)


def test_dqn_explores_at_its_present_rate():
    agent = sb3.DQN("MlpPolicy", make(), buffer_size=1, policy_kwargs={"net_arch": []})
    constant_logits(agent.q_net.q_net[0], [0.1, 0.8, 0.1])
    agent.exploration_rate = 0.6
    assert rates(PAIR, agent, 1000, deterministic=False) == pytest.approx([0.6, 0.2], abs=0.05)


def test_the_seed_covers_the_global_generators():
    def tossing(observation):
        return random.randrange(2) + int(torch.rand(1) < np.random.random())  # noqa: NPY002

    before = random.getstate()
    assert rates(PAIR, tossing) == rates(PAIR, tossing) != rates(PAIR, tossing, seed=1)
    assert random.getstate() == before


def test_wrappers_see_what_the_environment_would_tell_them():
    slots = []

    class Noting(gym.Wrapper):
        def step(self, action):
            before = np.array(self.unwrapped.states)
            slots.append((before, action, *self.env.step(action)))
            return slots[-1][2:]

    env = Noting(make())
    score(env, lambda seen: 1 + seen[0] % 2, 60)
    assert env.unwrapped.states == []
    for before, action, observation, reward, _, _, info in slots[-60:]:
        assert info.keys() == make().reset()[1].keys()
        assert info["sent"].tolist() == [action == 1, action == 2]
        assert info["changed"].tolist() == (observation[::2] == 1).tolist()
        assert reward == info["rewards"].sum() == -before[:, 0].sum()


def test_a_named_scheduler_is_played_under_a_wrapper_of_actions():
    second_only = wrappers.TransformAction(make("AoCINetworkBox-v0"), lambda action: 2, None)
    assert rates(second_only, "max-aoi") == [0, 1]
    stacked = wrappers.FrameStackObservation(make(), 2)
    assert rates(wrappers.TransformAction(stacked, lambda action: 2, None), "max-aoi") == [0, 1]


@pytest.mark.parametrize(
    "wrap",
    [
        wrappers.NormalizeObservation,
        lambda env: wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 2)),
        lambda env: vec_env.VecFrameStack(vec_env.DummyVecEnv([lambda: env]), 2),
    ],
)
def test_a_named_scheduler_stays_compiled_under_a_memory_of_observations(wrap, monkeypatch):
    monkeypatch.delattr(NetworkRollout, "play")  # which asks in every slot
    wrapped = score(wrap(make("AoCINetworkBox-v0")), "whittle", 300)
    assert wrapped.interval == score(PAIR, "whittle", 300).interval


def test_a_named_scheduler_is_played_under_a_delay():
    # Nothing is lost, so each is served twice running: the second time by the ages of the first.
    lossless = Network([SENSOR | {"source": "walk:5,1", "p_success": 1}] * 2)
    delayed = wrappers.DelayObservation(make(network=lossless), 1)
    for name in ("whittle", "max-aoi"):
        assert score(lossless, name, 120).average_aoci.tolist() == [1.5, 1.5]
        assert score(delayed, name, 120).average_aoci.tolist() == [1.75, 1.75]


def test_an_agent_from_disk_is_scored_on_the_default_box_id(tmp_path):
    # Many copies leave many last observations, some with features that are rarely set.
    envs = vec_env.DummyVecEnv([lambda: gym.make("AoCINetworkBox-v0")] * 16)
    agent = sb3.A2C("MlpPolicy", envs, seed=0).learn(16 * 15)
    agent.save(tmp_path / "agent")
    loaded = sb3.A2C.load(tmp_path / "agent")
    assert rates("AoCINetworkBox-v0", loaded) == rates("AoCINetworkBox-v0", agent)


def test_a_normaliser_is_played_on_one_copy_of_its_batch():
    steps = []

    def noting(observation):
        steps.append(None)
        return observation

    def make_env():
        return wrappers.TransformObservation(make("AoCINetworkBox-v0"), noting, None)

    envs = vec_env.VecNormalize(vec_env.VecMonitor(vec_env.DummyVecEnv([make_env] * 3)))
    score(envs, lambda seen: 1, 60)
    in_a_short_run = len(steps)
    steps.clear()
    score(envs, lambda seen: 1, 160)
    assert len(steps) - in_a_short_run == 100


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        ("DelayObservation", lambda: wrappers.DelayObservation(make("AoCINetworkBox-v0"), 2)),
        (
            "DelayObservation",
            lambda: wrappers.DelayObservation(wrappers.FrameStackObservation(make(), 2), 2),
        ),
        (
            "TransformAction",
            lambda: wrappers.TransformAction(make(), lambda a: a + 1, gym.spaces.Discrete(2)),
        ),
    ],
)
def test_a_named_scheduler_does_not_overlook_a_wrapper(name, wrap):
    with pytest.raises(ValueError, match=name):
        score(wrap(), "max-aoi")


def test_copies_must_be_alike():
    other = Network(PAIR.sensors, priorities=[1, 2])
    with pytest.raises(ValueError, match="copies"):
        score(gym.vector.SyncVectorEnv([make, lambda: make(network=other)]), "max-aoi")


def test_our_own_learner_is_not_shown_a_charge_for_a_channel_state():
    bursty = Network([SENSOR | {"channel": "bursty:0.1,0.1", "p_success": [1, 0]}] * 2)
    battery = Network([SENSOR | {"battery": 1, "p_harvest": 0.5}] * 2)
    run = train("dqn", bursty, 16)
    assert rates(bursty, run) == rates(make("AoCINetworkBox-v0", bursty), run)
    with pytest.raises(ValueError, match=r"trained on .*'channel'.* shown .*'charge'"):
        score(battery, run)


def test_a_policy_is_for_one_sensor_and_keeps_its_draws():
    coin = Policy(np.full((2, 2), 0.3), any_caps=True, seed=0)
    assert score(Network([SENSOR]), coin, 900).update_rate == pytest.approx(0.3, abs=0.05)
    with pytest.raises(ValueError, match="for one sensor"):
        score(PAIR, policies.threshold(3))
