"""Environments that we step in place of a user's own, which is never stepped."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from operator import itemgetter
from typing import TYPE_CHECKING, Any, cast

import gymnasium as gym
import numpy as np

from aoci_gym.envs import interface
from aoci_gym.envs.single import shared_law
from aoci_gym.process.slot import (
    FIELDS,
    USUAL_START,
    State,
    first_state,
    is_stale,
    play_slot_with_rng,
)

if TYPE_CHECKING:
    from aoci_gym.adapters.problem import Problem

Info = dict[str, Any]


class ProbeEnv(gym.Env, ABC):
    """One unbroken run of a problem. A reset restarts the wrappers, and leaves the state as it is.

    Args:
        problem: What to simulate.
        original: The user's environment, if there is one. Attributes that the probe lacks are read
            from it. It is kept in the probe's state, since a user's function may read it there.
        seed: Seeds the run.

    Attributes:
        on_slot: Called after each slot with what happened in it, beneath all wrappers.
    """

    def __init__(self, problem: "Problem", original: gym.Env | None, seed: int) -> None:
        self._original = original
        self._state_attribute = problem.state_attribute
        self._encoder = problem.encoder if problem.features else None
        self.spec = None if original is None else original.spec
        self.observation_space = problem.observation_space
        self.action_space = problem.action_space
        self.action_space.seed(seed + 1)
        self.on_slot: Callable[..., None] | None = None
        # Wrappers may draw from `np_random`, which must not shift the process's own numbers.
        self.np_random = np.random.default_rng([seed, 1])
        self.process_rng = np.random.default_rng([seed, 2])

    @abstractmethod
    def play_slot(self, action: Any) -> tuple[float, Info]:
        """Advances the state, calls `on_slot`, and returns the reward and the info."""

    @abstractmethod
    def reset_info(self) -> Info:
        """Returns the info of a slot in which nothing happened."""

    @abstractmethod
    def raw_observation(self) -> np.ndarray:
        """Returns the ages and the rest, also for a Box twin."""

    @abstractmethod
    def jump_to(self, raw_observation: np.ndarray) -> None:
        """Moves to a state that shows this, with each source at its received value."""

    def current_state(self) -> Any:
        return getattr(self, self._state_attribute)

    def reset(self, **_: Any) -> tuple[np.ndarray, Info]:
        return self._observe(), self.reset_info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, Info]:
        reward, info = self.play_slot(action)
        return self._observe(), reward, False, False, info

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._original, name)

    def _observe(self) -> np.ndarray:
        if self._original is not None:
            setattr(self._original, self._state_attribute, self.current_state())
        observation = self.raw_observation()
        return observation if self._encoder is None else self._encoder.encode(observation)


class SensorProbeEnv(ProbeEnv):
    """The probe of one sensor. It calls `on_slot(state before, action, cost, sent)`."""

    def __init__(self, problem: "Problem", original: gym.Env | None, seed: int) -> None:
        super().__init__(problem, original, seed)
        self.model = problem.model
        self.law = shared_law(self.model)
        self.state = first_state(self.law, USUAL_START, self.process_rng)
        self._observed = itemgetter(*interface.observed_fields(self.model))

    def play_slot(self, action: Any) -> tuple[float, Info]:
        if type(action) is not int or action not in (0, 1):
            action = interface.check_action(action)
        before = self.state
        outcome = play_slot_with_rng(self.law, before, action, self.process_rng)
        self.state, cost, sent, delivered, changed = outcome
        if self.on_slot:
            self.on_slot(before, action, cost, sent)
        events = sent, delivered, changed, is_stale(self.state)
        return -cost, dict(zip(interface.INFO_KEYS, events, strict=True))

    def reset_info(self) -> Info:
        return interface.reset_info(self.state)

    def raw_observation(self) -> np.ndarray:
        return np.array(self._observed(self.state), np.int64)

    def jump_to(self, raw_observation: np.ndarray) -> None:
        fields = dict(zip(self.model.axes, raw_observation.tolist(), strict=True))
        fields["value"] = fields.get("content", 0)
        self.state = cast(State, tuple(fields.get(name, 0) for name in FIELDS))
