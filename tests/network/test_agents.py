"""An agent is scored on what it was trained on, or refused."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from aoci_gym import Policy, policies
from aoci_gym.network import Network, score
from tests.network.joint import sensor

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecNormalize  # noqa: E402

PAIR = Network([sensor("equiprobable:2", 0.9, 6)] * 2)


def twin():
    return gym.make("AoCINetworkBox-v0", **PAIR.keywords())


def ppo(env):
    settings = {"n_steps": 32, "batch_size": 32, "n_epochs": 1, "learning_rate": 0, "seed": 0}
    return sb3.PPO("MlpPolicy", env, **settings).learn(32)


def rates(subject, scheduler):
    return score(subject, scheduler, 60).update_rate.tolist()


def by_hand(agent, transform):
    return rates(twin(), lambda seen: agent.predict(transform(seen), deterministic=True)[0])


def test_wrappers_that_were_left_off_come_back():
    env = wrappers.TransformObservation(twin(), lambda seen: 1 - seen, None)
    agent = ppo(env)
    assert rates(PAIR, agent) == rates(env, agent) == by_hand(agent, lambda seen: 1 - seen)
    assert rates(PAIR, agent) != by_hand(agent, lambda seen: seen)
    with pytest.raises(ValueError, match="trained under TransformObservation"):
        score(wrappers.FlattenObservation(twin()), agent)


def test_wrappers_in_workers_are_not_left_off():
    def flipped():
        return wrappers.TransformObservation(twin(), lambda seen: 1 - seen, None)

    workers = SubprocVecEnv([flipped])
    try:
        agent = ppo(workers)
        with pytest.raises(ValueError, match="workers have observation wrappers"):
            score(PAIR, agent)
        assert rates(flipped(), agent) == by_hand(agent, lambda seen: 1 - seen)
    finally:
        workers.close()


def test_an_agent_from_disk_needs_its_statistics(tmp_path):
    env = VecNormalize(DummyVecEnv([twin]))
    agent = ppo(env)
    agent.save(tmp_path / "agent")
    loaded = sb3.PPO.load(tmp_path / "agent")
    assert rates(env, loaded) == rates(PAIR, agent) == by_hand(agent, env.normalize_obs)
    with pytest.raises(ValueError, match="trained under VecNormalize"):
        score(PAIR, loaded)


def test_statistics_that_move_are_refused():
    env = wrappers.NormalizeObservation(twin())
    with pytest.raises(ValueError, match="update_running_mean = False"):
        score(env, lambda seen: 1)
    env.update_running_mean = False
    assert rates(env, lambda seen: 1) == [1, 0]


def test_masks_are_never_ignored():
    contrib = pytest.importorskip("sb3_contrib")
    with pytest.raises(ValueError, match="action masks"):
        score(PAIR, contrib.MaskablePPO("MlpPolicy", twin()))


@pytest.mark.parametrize(
    ("wrapper", "argument"), [(wrappers.StickyAction, 0.9), (wrappers.DelayObservation, 2)]
)
def test_a_named_scheduler_does_not_overlook_a_wrapper(wrapper, argument):
    with pytest.raises(ValueError, match=wrapper.__name__):
        score(wrapper(twin(), argument), "max-aoi")


def test_copies_must_be_alike():
    other = [twin, lambda: gym.make("AoCINetworkBox-v0", sensors=PAIR.sensors, priorities=[1, 2])]
    with pytest.raises(ValueError, match="copies"):
        score(DummyVecEnv(other), "max-aoi")


def test_a_policy_is_for_one_sensor_and_keeps_its_draws():
    coin = Policy(np.full((2, 2), 0.3), any_caps=True, seed=0)
    assert score(Network(PAIR.sensors[:1]), coin, 900).update_rate == pytest.approx(0.3, abs=0.05)
    with pytest.raises(ValueError, match="for one sensor"):
        score(PAIR, policies.threshold(3))
