"""What the compiled vector environments share: seeds, the time limit and the ways to reset."""

import sys
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from gymnasium.vector.utils import batch_space

from aoci_gym._util.checks import check_choice, check_int, short_repr
from aoci_gym.envs import interface

Info = dict[str, Any]
Step = tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, Info]

MAX_ENVS = 2**24

_NEVER = 2**62


class AutoresetEnv(interface.EnvMixin, gym.vector.VectorEnv, ABC):
    """Copies that never terminate, and draw from one counted stream of random numbers.

    Attributes:
        counter: The number of the next of those. -1 before the first reset.
    """

    def __init__(
        self,
        num_envs: int,
        max_episode_steps: int | None,
        autoreset_mode: AutoresetMode | str,
        render_mode: None,
        spaces: tuple[gym.Space, gym.Space],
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
        self.single_observation_space, self.single_action_space = spaces
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)

        limit = _NEVER if max_episode_steps in (None, -1) else max_episode_steps
        self._limit = min(
            check_int("max_episode_steps (-1 for none)", limit, 1, sys.maxsize), _NEVER
        )
        self.max_episode_steps = None if self._limit == _NEVER else self._limit
        self.counter = -1
        # Each copy is truncated when the shared clock reaches its deadline. Most steps need only
        # compare the clock with the earliest of them.
        self._clock = self._earliest = 0
        self._deadlines = np.zeros(self.num_envs, dtype=np.int64)

    @abstractmethod
    def start_of(self, options: Info | None) -> Any:
        """What reset's options ask for, in the form that `restart` takes."""

    @abstractmethod
    def restart(self, chosen: np.ndarray, start: Any) -> tuple[np.ndarray, np.ndarray]:
        """Reset the chosen copies. Returns everyone's observations and `stale`."""

    @abstractmethod
    def play(self, actions: Any) -> Step:
        """One slot for every copy, in fresh arrays, with none truncated. If an action is wrong,
        it raises and changes nothing."""

    @abstractmethod
    def blank_info(self) -> Info:
        """That of a slot in which nothing happened."""

    def reset(
        self, *, seed: int | Sequence[int] | None = None, options: Info | None = None
    ) -> tuple[np.ndarray, Info]:
        options = dict(options or {})
        chosen = self._reset_mask(options.pop("reset_mask", None))
        start = self.start_of(options)
        super().reset(seed=self._one_seed(seed))
        self.counter = int(self.np_random.integers(2**62))
        info = _only(chosen, self.blank_info())
        return self._begin(chosen, info, start), info

    def step(self, actions: Any) -> Step:
        if self.counter < 0:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        overdue = self._deadlines <= self._clock if self._earliest <= self._clock else None
        if overdue is not None and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded(
                f"environment {overdue.argmax()} was truncated and autoreset is disabled: "
                "call reset(options={'reset_mask': truncated})"
            )
        observations, rewards, terminated, truncated, info = self.play(actions)
        self._clock += 1
        if overdue is not None:
            rewards[overdue] = 0
            observations = self._begin(overdue, info, self.start_of(None))
        if self._earliest <= self._clock:
            truncated[:] = self._deadlines <= self._clock
            if self.autoreset_mode is AutoresetMode.SAME_STEP:
                final = _final_info(truncated, observations, info)
                observations = self._begin(truncated, info, self.start_of(None))
                info |= final
        return observations, rewards, terminated, truncated, info

    def _begin(self, chosen: np.ndarray, info: Info, start: Any) -> np.ndarray:
        """Reset the chosen copies and their info, and return everyone's observations."""
        observations, stale = self.restart(chosen, start)
        for key, entries in info.items():
            if not key.startswith("_"):
                entries[chosen] = stale[chosen] if key == "stale" else 0
        self._deadlines[chosen] = self._clock + self._limit
        self._earliest = int(self._deadlines.min())
        return observations

    def _reset_mask(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.ones(self.num_envs, dtype=bool)
        chosen = np.array(mask)
        if chosen.dtype != bool or chosen.shape != (self.num_envs,):
            raise ValueError(f"reset_mask must be {self.num_envs} booleans, not {short_repr(mask)}")
        if self.counter < 0 and not chosen.all():
            raise gym.error.ResetNeeded("reset every environment once before using reset_mask")
        return chosen

    def _one_seed(self, seed: Any) -> int | None:
        """A list of seeds, one for each copy, is hashed into the one that the stream needs."""
        if np.ndim(seed) == 0:
            return None if seed is None else check_int("seed", seed, 0)
        if len(seed) != self.num_envs:
            raise ValueError(f"expected one seed or {self.num_envs}, not {short_repr(seed)}")
        given = [check_int("seed", each, 0) for each in seed if each is not None]
        return int(np.random.SeedSequence(given).generate_state(1, np.uint64)[0]) if given else None


def _only(chosen: np.ndarray, info: Info) -> Info:
    """A copy in which the other copies have zeros, and their masks say so."""
    return {key: (entries.T * chosen).T for key, entries in info.items()}


def _final_info(ended: np.ndarray, observations: np.ndarray, info: Info) -> Info:
    final = np.full(len(ended), None, dtype=object)
    for index in np.flatnonzero(ended):
        final[index] = observations[index]
    return {
        "final_obs": final,
        "_final_obs": ended.copy(),
        "final_info": _only(ended, info),
        "_final_info": ended.copy(),
    }
