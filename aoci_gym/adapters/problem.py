"""What the adapters need to know of a problem, so that they serve one sensor and a network alike.

The *raw observation* of a problem is that of its sensors, end to end. The Box twin of an
environment shows features of it instead.

A user's own environment is never stepped. A problem's *probe* is stepped in its place.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from aoci_gym.model import Model

_SAMPLE_SIZE = 102

Info = dict[str, Any]


@dataclass(frozen=True)
class Problem(ABC):
    """A model, and the form in which its environment shows it.

    Attributes:
        model: A `Model` or a `Network`.
        features: True for a Box twin.
    """

    model: Any
    features: bool = False

    model_type: ClassVar[type]
    model_attribute: ClassVar[str]  # where an environment keeps its model
    state_attribute: ClassVar[str]  # and its state

    @classmethod
    @abstractmethod
    def from_id(cls, env_id: str) -> "Problem":
        """Returns the problem of `gym.make(env_id)`."""

    @classmethod
    @abstractmethod
    def wrong_subject_error(cls, subject: Any, is_network: bool) -> Exception:
        """Returns the error for something that holds no problem of this kind."""

    @property
    @abstractmethod
    def sensors(self) -> Sequence[Model]:
        """The model of each sensor."""

    @property
    @abstractmethod
    def action_space(self) -> gym.Space:
        """That of the environment without wrappers."""

    @property
    @abstractmethod
    def encoder(self) -> Any:
        """The Box twin's features, as an object with `space` and `encode(raw observations)`."""

    @abstractmethod
    def make_probe(self, original: gym.Env | None, seed: int) -> "ProbeEnv":
        """Returns an environment to step in place of the user's own."""

    @abstractmethod
    def random_action(self, update_rate: float, rng: np.random.Generator) -> Any:
        """Returns an action that uses each channel with the chance `update_rate`."""

    def has_same_model(self, other: "Problem") -> bool:
        return self.model == other.model

    @cached_property
    def raw_space(self) -> gym.spaces.MultiDiscrete:
        sizes = [size for sensor in self.sensors for size in sensor.table_shape]
        return gym.spaces.MultiDiscrete(sizes, dtype=np.int64)

    @property
    def observation_space(self) -> gym.Space:
        """That of the environment without wrappers."""
        return self.encoder.space if self.features else self.raw_space

    @property
    def axes(self) -> tuple[str, ...]:
        """The name of each entry of a raw observation."""
        return tuple(axis for sensor in self.sensors for axis in sensor.axes)

    @property
    def least_state(self) -> np.ndarray:
        """The raw observation in which every age is 1, and all else is 0."""
        return np.isin(self.axes, ("aoci", "aoi")).astype(np.int64)

    def sample_states(self, count: int = _SAMPLE_SIZE) -> np.ndarray:
        """Returns raw observations: the least, the greatest, and random ones between them."""
        least = self.least_state
        is_age = least == 1
        sizes = self.raw_space.nvec
        shares = np.random.default_rng(0).random((count - 2, len(sizes)))
        shares[:, is_age] **= 3  # small ages are where the decisions are
        between = least + (shares * (sizes - least)).astype(np.int64)
        return np.vstack([least, between, sizes - 1])

    def example_states(self, count: int) -> np.ndarray:
        """Returns raw observations that any agent must be able to answer."""
        return self.sample_states(count)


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

    def __init__(self, problem: Problem, original: gym.Env | None, seed: int) -> None:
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
