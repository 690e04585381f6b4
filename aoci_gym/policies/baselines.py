"""The policies that a learner should beat."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_int
from aoci_gym.model import MAX_CAP
from aoci_gym.policies.policy import Policy


@dataclass(frozen=True)
class Genie:
    """Sees the source, so it is called with the last `info` as well as the observation."""

    def __call__(self, observation: ArrayLike, info: dict[str, Any]) -> Any:
        return info["stale"] * 1


def zero_wait() -> Policy:
    """Update in every slot."""
    return threshold(1)


def threshold(aoci: int) -> Policy:
    """Update whenever the AoCI is at least `aoci`."""
    return Policy(_step(check_int("the threshold", aoci)), any_caps=True)


def periodic(aoi: int) -> Policy:
    """Update whenever the AoI is at least `aoi`: after a delivery, wait; after a loss, retry."""
    return Policy(_step(check_int("the period", aoi)).T, any_caps=True)


@dataclass(frozen=True)
class Family:
    """The policies that update from some value of one age.

    Attributes:
        axis: That age's place in an observation.
        make: Returns the policy for a value.
    """

    axis: int
    make: Callable[[int], Policy]


FAMILIES = {"threshold": Family(0, threshold), "periodic": Family(1, periodic)}


def sample_at_change() -> Genie:
    """The genie: update exactly when the source differs from the last received value.

    In a loop of your own, call it as `policy(observation, info)`.
    """
    return Genie()


def _step(age: int) -> np.ndarray:
    table = np.zeros((min(age, MAX_CAP + 1) + 1, 2), dtype=np.int8)
    table[-1] = 1
    return table
