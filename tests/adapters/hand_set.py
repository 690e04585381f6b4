"""Networks whose weights are set by hand, so that the right score is known."""

import gymnasium as gym
import numpy as np
import stable_baselines3 as sb3
import torch
from stable_baselines3.common import vec_env

from aoci_gym.wrappers import ScaledFeatures
from tests.adapters.helpers import small

SCALED_FOUR = np.log(3.5) / np.log(12)  # `ScaledFeatures` of `small` passes it at an AoCI of 4


def prefer_update(layer, above, feature=0):
    """Makes a linear layer prefer action 1 where one feature is above a value, and else 0."""
    with torch.no_grad():
        layer.weight[:] = 0
        layer.weight[1, feature] = 1
        layer.bias[:] = -1000
        layer.bias[:2] = torch.tensor([above, 0])
    return layer


def ppo(env, above=0.0, algorithm=sb3.PPO, feature=0):
    """Returns an agent that updates where one feature is above a value, and learns nothing."""
    settings = {"n_steps": 16, "batch_size": 16, "n_epochs": 1, "learning_rate": 0, "seed": 0}
    is_dict = isinstance(env.observation_space, gym.spaces.Dict)
    policy = "MultiInputPolicy" if is_dict else "MlpPolicy"
    agent = algorithm(policy, env, policy_kwargs={"net_arch": []}, **settings)
    prefer_update(agent.policy.action_net, above, feature)
    return agent


def dqn(env, above=0.0, feature=0):
    agent = sb3.DQN("MlpPolicy", env, buffer_size=50, policy_kwargs={"net_arch": []}, seed=0)
    prefer_update(agent.q_net.q_net[0], above, feature)
    return agent


def normalised(kind=vec_env.DummyVecEnv, **keywords):
    """Frozen statistics, under which the first feature is positive from an AoCI of 4."""
    envs = vec_env.VecNormalize(kind([lambda: ScaledFeatures(small())] * 2, **keywords), False)
    envs.obs_rms.mean[0] = SCALED_FOUR
    return envs
