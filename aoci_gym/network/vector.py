"""The compiled vector environment behind `gym.make_vec("AoCINetwork-v0")`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_int
from aoci_gym.envs.autoreset import MAX_ENVS, AutoresetEnv, Info, Step
from aoci_gym.envs.interface import INFO_KEYS
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    DRAWS_PER_SLOT,
    PackedLaws,
    draw_first_states,
    pack_laws,
    step_copies,
)
from aoci_gym.network.model import Network
from aoci_gym.process.slot import FIELDS, is_stale


class AoCINetworkVectorEnv(AutoresetEnv):
    """Independent copies of `AoCINetworkEnv`. Each entry of `info` is an array [copy, sensor].

    Args:
        num_envs: The number of copies.
        max_episode_steps: The time limit. -1 means none. So does None, except that to
            `gym.make_vec` it means the registered limit.
        autoreset_mode: One of Gymnasium's `AutoresetMode`, or its value.
        render_mode: Must be None. Only single environments render.
        keywords: Those of `aoci_gym.network.Network`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("aoci_gym:AoCINetwork-v0", num_envs=2)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step([0, 3])
        >>> info["sent"].tolist()
        [[False, False, False, False], [False, False, True, False]]
    """

    encoder_class = spaces.IdentityEncoder

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        self.network = Network(**keywords)
        self._encoder = self.encoder_class(self.network)
        n_sensors = len(self.network.sensors)
        check_int(f"num_envs, with {n_sensors:,} sensors each,", num_envs, 1, MAX_ENVS // n_sensors)
        super().__init__(
            num_envs,
            max_episode_steps,
            autoreset_mode,
            render_mode,
            single_observation_space=self._encoder.space,
            single_action_space=spaces.action_space(self.network),
        )
        self._law_fields = tuple(pack_laws(self.network))
        self._observed_cells = spaces.observed_cells(self.network)
        self._states = np.zeros((self.num_envs, n_sensors, len(FIELDS)), dtype=np.int64)
        self._sensor_actions = np.zeros(n_sensors, dtype=np.int8)
        self._sensor_counters = DRAWS_PER_SLOT * np.arange(n_sensors)

    def parse_start(self, options: Info | None) -> np.ndarray:
        return np.array(spaces.start_states(self.network, options))

    def reset_states(self, mask: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        new_states = self._states[mask]
        draw_first_states(PackedLaws(*self._law_fields), new_states, start, self.np_random)
        self._states[mask] = new_states
        return self._observations(), is_stale(np.moveaxis(self._states, -1, 0))

    def play_slot(self, actions: ArrayLike) -> Step:
        network_actions = spaces.check_actions(self.network, actions, self.num_envs)
        events, sensor_rewards = self._blank_results()
        step_copies(
            self._law_fields,
            self._states,
            network_actions,
            self._sensor_counters,
            self.counter,
            self._sensor_actions,
            events,
            sensor_rewards,
        )
        self.counter += DRAWS_PER_SLOT * self.num_envs * len(self.network.sensors)
        rewards = sensor_rewards.sum(axis=1)
        terminated = np.zeros(self.num_envs, dtype=bool)
        truncated = np.zeros(self.num_envs, dtype=bool)
        return self._observations(), rewards, terminated, truncated, _info(events, sensor_rewards)

    def blank_info(self) -> Info:
        return _info(*self._blank_results())

    def _blank_results(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns new arrays of zeros, for events[key, copy, sensor] and rewards[copy, sensor]."""
        shape = (self.num_envs, len(self.network.sensors))
        return np.zeros((len(INFO_KEYS), *shape), dtype=bool), np.zeros(shape)

    def _observations(self) -> np.ndarray:
        flat_states = self._states.reshape(self.num_envs, -1)
        return self._encoder.encode(flat_states.take(self._observed_cells, axis=1))


class AoCINetworkBoxVectorEnv(AoCINetworkVectorEnv):
    """Independent copies of `AoCINetworkBoxEnv`. It takes the arguments of its base class."""

    encoder_class = spaces.NetworkLadderEncoder


def _info(events: np.ndarray, sensor_rewards: np.ndarray) -> Info:
    """Returns the info of a step, with Gymnasium's mask for each key."""
    info = dict(zip(INFO_KEYS, events, strict=True))
    info["rewards"] = sensor_rewards
    masks = np.ones((len(info), len(sensor_rewards)), dtype=bool)
    return info | {f"_{key}": mask for key, mask in zip(info, masks, strict=True)}
