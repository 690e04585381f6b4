"""Sources: the Markov chains that a sensor watches, as transition matrices."""

from typing import Any

import numpy as np

from aoci_gym._util.checks import check_float, check_int
from aoci_gym.process.stochastic import MAX_STATES, Families, transition_matrix

__all__ = ["equiprobable", "sticky", "walk"]

MAX_VALUES = MAX_STATES


def equiprobable(n_values: int) -> np.ndarray:
    """Every value is equally likely in every slot: Case 1 of the paper."""
    size = _size(n_values)
    return np.full((size, size), 1 / size)


def walk(n_values: int, p_forward: float) -> np.ndarray:
    """A step forward with `p_forward`, otherwise back, on a ring: Case 2 of the paper."""
    forward = np.roll(np.eye(_size(n_values)), 1, axis=1)
    chance = check_float("p_forward", p_forward, 0, 1)
    return chance * forward + (1 - chance) * forward.T


def sticky(n_values: int, p_stay: float) -> np.ndarray:
    """Stays with `p_stay`, otherwise jumps to any other value with equal chance."""
    size, chance = _size(n_values), check_float("p_stay", p_stay, 0, 1)
    return np.where(np.eye(size, dtype=bool), chance, (1 - chance) / (size - 1))


FAMILIES: Families = {
    "equiprobable": (equiprobable, ("M",)),
    "walk": (walk, ("M", "p_forward")),
    "sticky": (sticky, ("M", "p_stay")),
}


def _size(n_values: Any) -> int:
    return check_int("the number of source values", n_values, 2, MAX_VALUES)


def matrix_of(source: Any) -> np.ndarray:
    """The checked, normalised, read-only matrix of a name or an array."""
    return transition_matrix("source", source, FAMILIES)
