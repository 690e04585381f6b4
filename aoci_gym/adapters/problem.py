"""What the adapters need to know of a problem, so that they serve one sensor and a network alike.

The *raw observation* of a problem is that of its sensors, end to end. The Box twin of an
environment shows features of it instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from aoci_gym import scenarios
from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.probe_env import ProbeEnv, SensorProbeEnv
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.envs.single import shared_law
from aoci_gym.model import Model

_SAMPLE_SIZE = 100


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
    # Whether a user's `predict` is first offered one observation, rather than a batch of one.
    offers_unbatched: ClassVar[bool] = False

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
    def make_probe(self, original: gym.Env | None, seed: int) -> ProbeEnv:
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

    def sample_states(self) -> np.ndarray:
        """Returns raw observations: the least, the greatest, and random ones between them."""
        least = self.least_state
        is_age = least == 1
        sizes = self.raw_space.nvec
        shares = np.random.default_rng(0).random((_SAMPLE_SIZE, len(sizes)))
        shares[:, is_age] **= 3  # small ages are where the decisions are
        between = least + (shares * (sizes - least)).astype(np.int64)
        return np.vstack([least, between, sizes - 1])


class SensorProblem(Problem):
    """The problem of one sensor."""

    model: Model
    model_type = Model
    model_attribute = "model"
    state_attribute = "state"

    @classmethod
    def from_id(cls, env_id: str) -> "SensorProblem":
        if "AoCINetwork" in env_id:
            raise cls.wrong_subject_error(env_id, is_network=True)
        return cls(scenarios.model(env_id), features=scenarios.is_box_id(env_id))

    @classmethod
    def wrong_subject_error(cls, subject: Any, is_network: bool) -> Exception:
        if is_network:
            return ValueError(
                "this is a network of sensors, which has no single model: use bound, optimum and "
                "score from aoci_gym.network"
            )
        return TypeError(
            "expected an aoci_gym.Model, an id such as 'AoCI-v0', or an environment made from one, "
            f"not {short_repr(subject)}"
        )

    @property
    def sensors(self) -> Sequence[Model]:
        return [self.model]

    @property
    def action_space(self) -> gym.Space:
        return gym.spaces.Discrete(2)

    @cached_property
    def encoder(self) -> LadderEncoder:
        return LadderEncoder(self.model.table_shape)

    def make_probe(self, original: gym.Env | None, seed: int) -> SensorProbeEnv:
        return SensorProbeEnv(self, original, seed)

    def random_action(self, update_rate: float, rng: np.random.Generator) -> int:
        return int(rng.random() < update_rate)

    def has_same_model(self, other: Problem) -> bool:
        """Two spellings of one model, such as a source's name and its matrix, are the same."""
        if self.model == other.model:
            return True
        same_shape = self.model.table_shape == other.model.table_shape
        return same_shape and shared_law(self.model) == shared_law(other.model)
