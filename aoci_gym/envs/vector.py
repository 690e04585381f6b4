"""The compiled vector environment behind `gym.make_vec`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode

from aoci_gym.envs import batch, interface
from aoci_gym.envs.autoreset import AutoresetEnv, Info, Step
from aoci_gym.model import Model
from aoci_gym.process.law import law_in_arrays
from aoci_gym.process.slot import FIELDS, Start, is_stale
from aoci_gym.scenarios import TIME_LIMIT

# Allocation is much of a step's time, so all its booleans are rows of one fresh block.
_INFO_KEYS = (*interface.INFO_KEYS, *(f"_{key}" for key in interface.INFO_KEYS))
_BLANK_FLAGS = (False,) * 4 + (True,) * 4 + (False,) * 2  # the last are terminated and truncated
_INT = np.dtype(np.int64)


class AoCIVectorEnv(AutoresetEnv):
    """Independent copies of `AoCIEnv`: the same law, from one stream of random numbers.

    Args:
        num_envs: The number of copies.
        max_episode_steps: The time limit. -1 or None means none.
        autoreset_mode: One of Gymnasium's `AutoresetMode`, or its value. In the default next-step
            mode, the step after a truncation only resets: its reward of 0 belongs in no average.
        keywords: Those of `aoci_gym.Model`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = TIME_LIMIT,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        self.model = Model(**keywords)
        spaces = interface.observation_space(self.model), gym.spaces.Discrete(2)
        super().__init__(num_envs, max_episode_steps, autoreset_mode, render_mode, spaces)
        self.law = law_in_arrays(self.model.process)
        self._law_fields = tuple(self.law)
        self._blank_flags = np.array(_BLANK_FLAGS)[:, None].repeat(self.num_envs, axis=1)
        self._observation_shape = (self.num_envs, len(self.model.table_shape))
        self.states = np.zeros((len(FIELDS), self.num_envs), dtype=np.int32)
        self._fields = np.array(interface.observed_fields(self.model))
        self._draws = self.num_envs * (3 if self.law.n_modes > 1 else 2)

    def start_of(self, options: Info | None) -> Start:
        return interface.start_state(self.model, options)

    def restart(self, chosen: np.ndarray, start: Start) -> tuple[np.ndarray, np.ndarray]:
        batch.restart(self.law, self.states, chosen, start, self.np_random)
        observations = np.empty(self._observation_shape, _INT)
        batch.observe(self.states, self._fields, observations)
        return observations, is_stale(self.states)

    def play(self, actions: Any) -> Step:
        count = self.num_envs
        if type(actions) is not np.ndarray or (actions.dtype, actions.shape) != (_INT, (count,)):
            actions = interface.check_actions(actions, count)
        observations, rewards = np.empty(self._observation_shape, _INT), np.empty(count)
        flags = self._blank_flags.copy()
        if not batch.step(
            self._law_fields,
            self.states,
            actions,
            self.counter,
            self._fields,
            observations,
            rewards,
            flags,
        ):
            interface.check_actions(actions, count)  # raises, and names the action
        self.counter += self._draws
        info = {key: flags[row] for row, key in enumerate(_INFO_KEYS)}
        return observations, rewards, flags[-2], flags[-1], info

    def blank_info(self) -> Info:
        return dict(zip(_INFO_KEYS, self._blank_flags.copy(), strict=False))
