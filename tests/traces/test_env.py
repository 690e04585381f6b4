import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import policies, traces
from tests.traces.reference import make_env, markov_log


def test_episodes_average_to_the_replay():
    env = make_env(markov_log(200), p_success=0.6)
    costs = []
    for seed in range(300):
        (_, aoi), _ = env.reset(seed=seed)
        truncated = False
        rewards = []
        while not truncated:
            (_, aoi), reward, _, truncated, _ = env.step(aoi >= 3)
            rewards.append(reward)
        assert len(rewards) == 199
        costs.append(-np.mean(rewards))
    exact = traces.replay(env, policies.periodic(3)).average_cost
    standard_error = np.std(costs) / np.sqrt(len(costs))
    assert np.mean(costs) == pytest.approx(exact, abs=4 * standard_error)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_sb3_learns_on_a_log():
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.wrappers.TransformReward(
        make_env(markov_log(500), max_aoci=15), lambda r: (r + 9) / 20
    )
    agent = sb3.PPO(
        "MlpPolicy",
        env,
        n_steps=500,
        batch_size=250,
        learning_rate=3e-3,
        gamma=0.9,
        seed=0,
        device="cpu",
    )
    cost = traces.replay(env, agent.learn(5000)).average_cost
    zero_wait_cost = traces.replay(env, policies.zero_wait()).average_cost
    assert traces.hindsight_optimum(env) < cost < 0.7 * zero_wait_cost
