"""Stable-Baselines3's DQN and PPO on a network's joint problem."""

from typing import Any

import numpy as np
from gymnasium.spaces import flatdim
from gymnasium.vector import VectorEnv
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import BaseCallback

from aoci_gym.agents.deep.rewards import FixedRewardScaler
from aoci_gym.agents.deep.sb3_training import sb3_keywords, train_sb3_agent
from aoci_gym.agents.deep.settings import DQNSettings, PPOSettings
from aoci_gym.network.learners.task import NetworkTask
from aoci_gym.sb3.vec_env import NativeVecEnv

_MAX_STORED_FEATURES = 2**28  # in a buffer: 1 GB
_MAX_OUTPUTS = 2**16


def learn_dqn(task: NetworkTask, settings: DQNSettings, seed: int) -> DQN:
    """Returns a trained DQN, which observes the features of `AoCINetworkBox-v0`."""
    env = _make_env("DQN", task, settings)
    features_per_step = 2 * flatdim(env.observation_space)  # from before and after it
    keywords = sb3_keywords(settings)
    keywords["buffer_size"] = min(task.budget, _MAX_STORED_FEATURES // features_per_step)
    return train_sb3_agent(DQN, env, task.budget, seed, _ProgressCallback(task), **keywords)


def learn_ppo(task: NetworkTask, settings: PPOSettings, seed: int) -> PPO:
    """Returns a trained PPO, which observes the features of `AoCINetworkBox-v0`."""
    env = _make_env("PPO", task, settings)
    keywords = sb3_keywords(settings)
    return train_sb3_agent(PPO, env, task.budget, seed, _ProgressCallback(task), **keywords)


def _make_env(
    algorithm: str, task: NetworkTask, settings: DQNSettings | PPOSettings
) -> NativeVecEnv:
    """Returns the environment to train on. Raises if the agent would take too much memory."""
    env = _ScaledRewardVecEnv(task.make_box_env(settings.n_envs), settings.reward_spread)
    stored_features = flatdim(env.observation_space) * settings.n_envs * settings.n_steps
    outputs = flatdim(env.action_space)
    if stored_features > _MAX_STORED_FEATURES or outputs > _MAX_OUTPUTS:
        raise ValueError(
            f"{algorithm} would hold {stored_features:,} features and give {outputs:,} outputs, "
            f"and the limits are {_MAX_STORED_FEATURES:,} and {_MAX_OUTPUTS:,}: use model-based, "
            "or fewer sensors"
        )
    return env


class _ScaledRewardVecEnv(NativeVecEnv):
    """A compiled vector environment whose rewards are scaled to a deviation of `reward_spread`."""

    def __init__(self, batch: VectorEnv, reward_spread: float) -> None:
        super().__init__(batch)
        self._scaler = FixedRewardScaler(reward_spread)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, dones, infos = super().step_wait()
        return observations, self._scaler(rewards), dones, infos


class _ProgressCallback(BaseCallback):
    """Reports the number of slots played, after each step."""

    def __init__(self, task: NetworkTask) -> None:
        super().__init__()
        self._task = task

    def _on_step(self) -> bool:
        self._task.report_progress(self.num_timesteps)
        return True
