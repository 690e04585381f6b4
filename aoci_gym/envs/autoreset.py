"""What the compiled vector environments share: seeds, the time limit and the ways to reset."""

import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_choice, check_int, short_repr
from aoci_gym._util.splitmix import COUNTER_RANGE
from aoci_gym.envs import interface

Info = dict[str, Any]

Step = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]
"""The observations, the rewards, `terminated`, `truncated` and the info of all copies."""

MAX_ENVS = 2**24
_MAX_ENTRIES = 5 * MAX_ENVS  # of all observations. With their spaces, they take about 3 GB

_NO_TIME_LIMIT = 2**62  # never reached, and the clock can be added to it in an int64
_NOT_RESET = -1


class AutoresetEnv(interface.JsonSpecMixin, gym.vector.VectorEnv, ABC):
    """A vector environment whose copies never terminate, and are truncated at a time limit.

    It implements `reset` and `step` for each of Gymnasium's autoreset modes. A subclass supplies
    the dynamics, in the four abstract methods.

    Attributes:
        counter: The counter of the next random number that `splitmix.uniform` is to give. It is
            negative before the first reset.
        clock: The steps taken so far.
        deadlines: Each copy is truncated when the clock reaches its entry.
    """

    def __init__(
        self,
        num_envs: int,
        max_episode_steps: int | None,
        autoreset_mode: AutoresetMode | str,
        render_mode: None,
        *,
        single_observation_space: gym.Space,
        single_action_space: gym.Space,
    ) -> None:
        if render_mode is not None:
            raise ValueError(
                f"render_mode={render_mode!r} needs single environments: "
                "pass vectorization_mode='sync' to make_vec"
            )
        if not isinstance(autoreset_mode, AutoresetMode):
            check_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = {"autoreset_mode": self.autoreset_mode, "render_modes": []}
        self.num_envs = check_int("num_envs", num_envs, 1, MAX_ENVS)
        n_entries = math.prod(single_observation_space.shape or ())
        name = f"num_envs, with {n_entries:,} entries in an observation,"
        check_int(name, num_envs, 1, _MAX_ENTRIES // n_entries)
        self.single_observation_space = single_observation_space
        self.single_action_space = single_action_space
        self.observation_space = batch_space(single_observation_space, self.num_envs)
        self.action_space = batch_space(single_action_space, self.num_envs)

        self._time_limit = _check_time_limit(max_episode_steps)
        self.counter = _NOT_RESET
        self.clock = 0
        self.deadlines = np.zeros(self.num_envs, dtype=np.int64)
        self._earliest_deadline = 0  # most steps need only compare the clock with this

    @property
    def max_episode_steps(self) -> int | None:
        """The time limit, or None if there is none."""
        return None if self._time_limit == _NO_TIME_LIMIT else self._time_limit

    def adopt_spec(self, spec: EnvSpec) -> None:
        """To `gym.make_vec`, a limit of None means the registered one, which only the spec has."""
        if "max_episode_steps" in spec.kwargs and spec.kwargs["max_episode_steps"] is None:
            self._time_limit = _check_time_limit(spec.max_episode_steps)

    @abstractmethod
    def parse_start(self, options: Info | None) -> Any:
        """Returns the start that reset's options ask for, in the form that `reset_states` takes."""

    @abstractmethod
    def reset_states(self, mask: np.ndarray, start: Any) -> tuple[np.ndarray, np.ndarray]:
        """Resets the copies in the mask. Returns the observations and `stale` of all copies."""

    @abstractmethod
    def play_slot(self, actions: Any) -> Step:
        """Advances every copy by one slot. Returns new arrays, in which none is truncated.

        If an action is invalid, it raises `ValueError` and changes nothing.
        """

    @abstractmethod
    def blank_info(self) -> Info:
        """Returns the info of a slot in which nothing happened."""

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        """Resets every copy, or those in `options["reset_mask"]`."""
        options = dict(options or {})
        mask = self._check_reset_mask(options.pop("reset_mask", None))
        start = self.parse_start(options)
        super().reset(seed=self._combine_seeds(seed))
        self.counter = int(self.np_random.integers(COUNTER_RANGE))
        info = _masked_info(self.blank_info(), mask)
        observations = self._start_episodes(mask, info, start)
        return observations, info

    def step(self, actions: ArrayLike) -> Step:
        """Plays one slot, and resets truncated copies as the autoreset mode says."""
        if self.counter == _NOT_RESET:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        awaiting_reset = None
        if self._earliest_deadline <= self.clock:
            awaiting_reset = self.deadlines <= self.clock
            self._require_autoreset(awaiting_reset)

        observations, rewards, terminated, truncated, info = self.play_slot(actions)
        self.clock += 1

        # In next-step mode, a reset replaces the slot of a copy that the last step truncated.
        if awaiting_reset is not None:
            rewards[awaiting_reset] = 0
            observations = self._start_episodes(awaiting_reset, info, self.parse_start(None))
        if self._earliest_deadline <= self.clock:
            truncated[:] = self.deadlines <= self.clock
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final_info = _final_info(truncated, observations, info)
                observations = self._start_episodes(truncated, info, self.parse_start(None))
                info |= final_info
        return observations, rewards, terminated, truncated, info

    def _require_autoreset(self, awaiting_reset: np.ndarray) -> None:
        if self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                f"environment {awaiting_reset.argmax()} was truncated and autoreset is disabled: "
                "call reset(options={'reset_mask': truncated})"
            )

    def _start_episodes(self, mask: np.ndarray, info: Info, start: Any) -> np.ndarray:
        """Resets the copies in the mask, and their entries in `info`. Returns all observations."""
        observations, stale = self.reset_states(mask, start)
        for key, entries in info.items():
            if key == "stale":
                entries[mask] = stale[mask]
            elif not key.startswith("_"):
                entries[mask] = 0
        self.deadlines[mask] = self.clock + self._time_limit
        self._earliest_deadline = int(self.deadlines.min())
        return observations

    def _check_reset_mask(self, given: ArrayLike | None) -> np.ndarray:
        """Returns which copies to reset, as booleans. With no mask given, that is all of them."""
        if given is None:
            return np.ones(self.num_envs, dtype=bool)
        mask = np.array(given)
        if mask.dtype != bool or mask.shape != (self.num_envs,):
            raise ValueError(
                f"reset_mask must be {self.num_envs} booleans, not {short_repr(given)}"
            )
        if self.counter == _NOT_RESET and not mask.all():
            raise gym.error.ResetNeeded("reset every environment once before using reset_mask")
        return mask

    def _combine_seeds(self, seed: Any) -> int | None:
        """Returns the seed of the shared stream. A list, with one for each copy, is hashed."""
        if seed is None:
            return None
        if np.ndim(seed) == 0:
            return check_int("seed", seed, 0)
        if len(seed) != self.num_envs:
            raise ValueError(f"expected one seed or {self.num_envs}, not {short_repr(seed)}")
        seeds = [check_int("seed", entry, 0) for entry in seed if entry is not None]
        if not seeds:
            return None
        return int(np.random.SeedSequence(seeds).generate_state(1, np.uint64)[0])


def _check_time_limit(max_episode_steps: int | None) -> int:
    """Returns the length of an episode, which is `_NO_TIME_LIMIT` for None and -1."""
    if max_episode_steps in (None, -1):
        return _NO_TIME_LIMIT
    limit = check_int("max_episode_steps (-1 for none)", max_episode_steps, 1, sys.maxsize)
    return min(limit, _NO_TIME_LIMIT)


def _masked_info(info: Info, mask: np.ndarray) -> Info:
    """Returns a copy of the info, with zeros and false masks for the copies outside the mask."""
    masked = {key: entries.copy() for key, entries in info.items()}
    for entries in masked.values():
        entries[~mask] = 0
    return masked


def _final_info(truncated: np.ndarray, observations: np.ndarray, info: Info) -> Info:
    """Returns the keys under which same-step mode reports the last step of an episode."""
    final_observations = np.full(len(truncated), None, dtype=object)
    for index in np.flatnonzero(truncated):
        final_observations[index] = observations[index]
    return {
        "final_obs": final_observations,
        "_final_obs": truncated.copy(),
        "final_info": _masked_info(info, truncated),
        "_final_info": truncated.copy(),
    }
