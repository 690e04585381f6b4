"""Stable-Baselines3's agents on the joint problem, fed as they are for a single sensor."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from aoci_gym.agents.deep.sb3_training import Standardiser, fit, tuned
from aoci_gym.network.model import Network
from aoci_gym.network.vector import AoCINetworkBoxVectorEnv
from aoci_gym.sb3.vec_env import NativeVecEnv
from aoci_gym.scenarios import TIME_LIMIT

_MAX_STORED = 2**28  # features in a buffer: 1 GB
_MAX_LOGITS = 2**16


def learn(
    algorithm: str,
    network: Network,
    steps: int,
    seed: int,
    progress: Callable[[int], None],
    n_envs: int,
    width: int,
    reward_spread: float,
    learning_rate: float,
    **settings: Any,
) -> Any:
    env = _Standardised(network, n_envs, reward_spread)
    features = env.observation_space.shape[0]  # type: ignore[index]
    if algorithm == "DQN":
        settings["buffer_size"] = min(steps, _MAX_STORED // (2 * features))
    stored = features * n_envs * settings.get("n_steps", 1)
    logits = (len(network.sensors) + 1) * network.channels
    if stored > _MAX_STORED or logits > _MAX_LOGITS:
        raise ValueError(
            f"{algorithm} would hold {stored:,} features and give {logits:,} outputs, and the "
            f"limits are {_MAX_STORED:,} and {_MAX_LOGITS:,}: use model-based, or fewer sensors"
        )

    def report(variables: dict[str, Any], _: dict[str, Any]) -> bool:
        progress(variables["self"].num_timesteps)
        return True

    return fit(algorithm, env, steps, seed, report, **tuned(width, learning_rate), **settings)


class _Standardised(NativeVecEnv):
    def __init__(self, network: Network, num_envs: int, reward_spread: float) -> None:
        batch = AoCINetworkBoxVectorEnv(
            num_envs, TIME_LIMIT, AutoresetMode.SAME_STEP, **vars(network)
        )
        super().__init__(batch)
        self._standardiser = Standardiser(reward_spread)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, dones, infos = super().step_wait()
        return observations, self._standardiser(rewards), dones, infos
