"""Builds and trains an agent of Stable-Baselines3, for one sensor or for a network."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import torch
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.type_aliases import MaybeCallback
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv

from aoci_gym._util.global_rng import preserve_global_rng
from aoci_gym.agents.deep.rewards import RewardScaler
from aoci_gym.agents.deep.settings import DQNSettings, PPOSettings

Algorithm = TypeVar("Algorithm", DQN, PPO)

# Every other setting has the name of one of SB3's keywords.
_OUR_OWN_SETTINGS = {"n_envs", "width", "reward_spread", "update_share"}


def sb3_keywords(settings: DQNSettings | PPOSettings) -> dict[str, Any]:
    """Returns the keywords for SB3's DQN or PPO that follow from these settings."""
    keywords = {key: value for key, value in settings.items() if key not in _OUR_OWN_SETTINGS}
    keywords["learning_rate"] = LinearSchedule(settings.learning_rate, 0, end_fraction=1)
    adam: dict[str, Any] = {"fused": True}
    if isinstance(settings, PPOSettings):
        adam["eps"] = 1e-5  # SB3 sets this itself only if it is given no keywords for Adam
    keywords["policy_kwargs"] = {"net_arch": [settings.width] * 2, "optimizer_kwargs": adam}
    return keywords


def train_sb3_agent(
    algorithm: type[Algorithm],
    env: VecEnv,
    steps: int,
    seed: int,
    callback: MaybeCallback,
    policy: Any = "MlpPolicy",
    **keywords: Any,
) -> Algorithm:
    """Returns a new agent, trained on the CPU. `policy` and `keywords` go to its constructor."""
    # SB3 seeds the global generators, so the caller's are restored afterwards.
    with single_torch_thread(), preserve_global_rng():
        agent = algorithm(policy, env, seed=seed, device="cpu", **keywords)
        agent.set_logger(Logger(folder=None, output_formats=[]))  # the default leaves a folder
        return agent.learn(steps, callback=callback)


def attach_reward_scale(agent: Any, scaler: RewardScaler) -> None:
    """Sets `reward_shift` and `reward_scale`, which SB3 saves with the agent.

    With them, a user can train it further in any environment, on rewards of the size that it knows.
    """
    agent.reward_shift = scaler.shift
    agent.reward_scale = scaler.scale


@contextmanager
def single_torch_thread() -> Iterator[None]:
    """Runs the block on one thread, so that a seed gives one result on any number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
