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
    """The sample-at-change policy. It sees the source, through the environment's last `info`."""

    def __call__(self, observation: ArrayLike, info: dict[str, Any]) -> int | np.ndarray:
        """Returns 1 if the source differs from the last received value, and otherwise 0."""
        return info["stale"] * 1  # makes integers of a boolean and of a batch of them alike


def zero_wait() -> Policy:
    """Returns the policy that updates in every slot. It fits every model.

    Example:
        >>> from aoci_gym import policies
        >>> policies.zero_wait()([1, 1])
        1
    """
    return threshold(1)


def threshold(aoci: int) -> Policy:
    """Returns the policy that updates whenever the AoCI is at least `aoci`. It fits every model.

    Args:
        aoci: The threshold, from 1.

    Example:
        >>> from aoci_gym import policies
        >>> policies.threshold(6)([[5, 1], [6, 1]]).tolist()
        [0, 1]
    """
    return Policy(_threshold_table(check_int("the threshold", aoci)), any_caps=True)


def periodic(aoi: int) -> Policy:
    """Returns the policy that updates whenever the AoI is at least `aoi`. It fits every model.

    It waits after a delivery, and tries again at once after a loss.

    Args:
        aoi: The period, from 1.

    Example:
        >>> from aoci_gym import policies
        >>> policies.periodic(3)([[9, 2], [9, 3]]).tolist()
        [0, 1]
    """
    return Policy(_threshold_table(check_int("the period", aoi)).T, any_caps=True)


def sample_at_change() -> Genie:
    """Returns the genie, which updates exactly when the source differs from the received value.

    In a loop of your own, call it as `policy(observation, info)`.

    Example:
        >>> import aoci_gym
        >>> genie = aoci_gym.policies.sample_at_change()
        >>> round(aoci_gym.evaluate("AoCI-v0", genie).average_cost, 4)
        8.2222
    """
    return Genie()


@dataclass(frozen=True)
class Family:
    """The policies that update from some value of one age.

    Attributes:
        axis: That age's place in an observation.
        make: Returns the policy for a value.
    """

    axis: int
    make: Callable[[int], Policy]


FAMILIES = {
    "threshold": Family(axis=0, make=threshold),
    "periodic": Family(axis=1, make=periodic),
}


def _threshold_table(age: int) -> np.ndarray:
    """Returns the smallest table that updates from the row `age` on."""
    last_row = min(age, MAX_CAP + 1)  # no model reaches a higher one
    table = np.zeros((last_row + 1, 2), dtype=np.int8)
    table[last_row] = 1
    return table
