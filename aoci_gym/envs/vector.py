"""The compiled vector environment behind `gym.make_vec`."""

import sys
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from aoci_gym._util.checks import brief, one_of, whole
from aoci_gym.envs import batch, interface
from aoci_gym.model import Model
from aoci_gym.process.law import law_in_arrays
from aoci_gym.process.slot import FIELDS, USUAL_START, Start
from aoci_gym.scenarios import TIME_LIMIT

Info = dict[str, Any]

# Allocation is much of a step's time, so all its booleans are rows of one fresh block.
_INFO_KEYS = (*interface.INFO_KEYS, *(f"_{key}" for key in interface.INFO_KEYS))
_BLANK_FLAGS = (False,) * 4 + (True,) * 4 + (False,) * 2  # the last are terminated and truncated
_INT = np.dtype(np.int64)
_NEVER = 2**62
_MAX_ENVS = 2**24


class AoCIVectorEnv(interface.PlainSpec, gym.vector.VectorEnv):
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
        if render_mode is not None:
            raise ValueError(
                f"render_mode={render_mode!r} needs single environments: "
                "pass vectorization_mode='sync' to make_vec"
            )
        if not isinstance(autoreset_mode, AutoresetMode):
            one_of("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.model = Model(**keywords)
        self.num_envs = whole("num_envs", num_envs, 1, _MAX_ENVS)
        self.single_observation_space = interface.observation_space(self.model)
        self.single_action_space = gym.spaces.Discrete(2)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        limit = _NEVER if max_episode_steps in (None, -1) else max_episode_steps
        self._limit = min(whole("max_episode_steps (-1 for none)", limit, 1, sys.maxsize), _NEVER)
        self.max_episode_steps = None if self._limit == _NEVER else self._limit
        self.law = law_in_arrays(self.model.process)
        self._law_fields = tuple(self.law)
        self._blank_flags = np.array(_BLANK_FLAGS)[:, None].repeat(self.num_envs, axis=1)
        self._observation_shape = (self.num_envs, len(self.model.table_shape))
        self.states = np.zeros((len(FIELDS), self.num_envs), dtype=np.int32)
        self._fields = np.array(interface.observed_fields(self.model))
        self._draws = self.num_envs * (3 if self.law.n_modes > 1 else 2)
        self._counter: int | None = None  # of the random numbers; None before the first reset
        # Each copy is truncated when the shared clock reaches its deadline. Most steps need only
        # compare the clock with the earliest of them.
        self._clock = self._earliest = 0
        self._deadlines = np.zeros(self.num_envs, dtype=np.int64)

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        options = dict(options or {})
        chosen = self._reset_mask(options.pop("reset_mask", None))
        start = interface.start_state(self.model, options)
        super().reset(seed=self._one_seed(seed))
        self._counter = int(self.np_random.integers(2**62))
        flags = self._blank_flags & chosen
        return self._restart(chosen, flags, start), dict(zip(_INFO_KEYS, flags, strict=False))

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]:
        count = self.num_envs
        if type(actions) is not np.ndarray or (actions.dtype, actions.shape) != (_INT, (count,)):
            actions = interface.as_actions(actions, count)
        if self._counter is None:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        overdue = self._deadlines <= self._clock if self._earliest <= self._clock else None
        if overdue is not None and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                f"environment {overdue.argmax()} was truncated and autoreset is disabled: "
                "call reset(options={'reset_mask': truncated})"
            )

        observations, rewards = np.empty(self._observation_shape, _INT), np.empty(count)
        flags = self._blank_flags.copy()
        if not batch.step(
            self._law_fields,
            self.states,
            actions,
            self._counter,
            self._fields,
            observations,
            rewards,
            flags,
        ):
            interface.as_actions(actions, count)  # raises, and names the action
        self._counter += self._draws
        self._clock += 1
        if overdue is not None:
            rewards[overdue] = 0
            observations = self._restart(overdue, flags)

        info: Info = {key: flags[row] for row, key in enumerate(_INFO_KEYS)}
        terminated, truncated = flags[-2], flags[-1]
        if self._earliest <= self._clock:
            truncated[:] = self._deadlines <= self._clock
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                info |= _final_info(truncated, observations, flags)
                observations = self._restart(truncated, flags)
        return observations, rewards, terminated, truncated, info

    def _restart(
        self, chosen: np.ndarray, flags: np.ndarray, start: Start = USUAL_START
    ) -> np.ndarray:
        """Reset the chosen copies and their flags, and return everyone's observations."""
        batch.restart(self.law, self.states, chosen, start, self.np_random)
        flags[:3] &= ~chosen
        np.not_equal(self.states[2], self.states[5], out=flags[3], where=chosen)
        self._deadlines[chosen] = self._clock + self._limit
        self._earliest = int(self._deadlines.min())
        observations = np.empty(self._observation_shape, _INT)
        batch.observe(self.states, self._fields, observations)
        return observations

    def _reset_mask(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.ones(self.num_envs, dtype=bool)
        chosen = np.array(mask)
        if chosen.dtype != bool or chosen.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, not {brief(mask)}")
        if self._counter is None and not chosen.all():
            raise gym.error.ResetNeeded("reset every environment once before using reset_mask")
        return chosen

    def _one_seed(self, seed: Any) -> int | None:
        """A list of seeds, one for each copy, is hashed into the one that the stream needs."""
        if np.ndim(seed) == 0:
            return None if seed is None else whole("seed", seed, 0)
        if len(seed) != self.num_envs:
            raise ValueError(f"expected one seed or {self.num_envs}, not {brief(seed)}")
        given = [whole("seed", each, 0) for each in seed if each is not None]
        return int(np.random.SeedSequence(given).generate_state(1, np.uint64)[0]) if given else None


def _final_info(ended: np.ndarray, observations: np.ndarray, flags: np.ndarray) -> Info:
    final = np.full(len(ended), None, dtype=object)
    for index in np.flatnonzero(ended):
        final[index] = observations[index]
    return {
        "final_obs": final,
        "_final_obs": ended.copy(),
        "final_info": dict(zip(_INFO_KEYS, flags & ended, strict=False)),
        "_final_info": ended.copy(),
    }
