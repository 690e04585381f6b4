"""Sources: the Markov chains that a sensor watches, as transition matrices."""

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_float, check_int
from aoci_gym.process.stochastic import MAX_STATES, Families, NamedForm, transition_matrix

__all__ = ["equiprobable", "sticky", "walk"]

MAX_VALUES = MAX_STATES


def equiprobable(n_values: int) -> np.ndarray:
    """Returns the matrix of a source whose values are all equally likely in every slot.

    This is Case 1 of the paper. A `Model` also takes it by the name "equiprobable:M".

    Args:
        n_values: M, the number of values, from 2 to 256.

    Example:
        >>> from aoci_gym import sources
        >>> sources.equiprobable(2).tolist()
        [[0.5, 0.5], [0.5, 0.5]]
    """
    n_values = _check_n_values(n_values)
    return np.full((n_values, n_values), 1 / n_values)


def walk(n_values: int, p_forward: float) -> np.ndarray:
    """Returns the matrix of a random walk on a ring, which takes one step in every slot.

    This is Case 2 of the paper. A `Model` also takes it by the name "walk:M,p_forward".

    Args:
        n_values: M, the number of values, from 2 to 256.
        p_forward: The chance of a step to the next value. Otherwise it steps to the previous one.

    Example:
        >>> from aoci_gym import sources
        >>> sources.walk(4, 0.25)[0].tolist()
        [0.0, 0.25, 0.0, 0.75]
    """
    n_values = _check_n_values(n_values)
    p_forward = check_float("p_forward", p_forward, 0, 1)
    step_forward = np.roll(np.eye(n_values), 1, axis=1)
    return p_forward * step_forward + (1 - p_forward) * step_forward.T


def sticky(n_values: int, p_stay: float) -> np.ndarray:
    """Returns the matrix of a source that keeps its value, or jumps to any other one alike.

    A `Model` also takes it by the name "sticky:M,p_stay".

    Args:
        n_values: M, the number of values, from 2 to 256.
        p_stay: The chance of keeping the value for another slot.

    Example:
        >>> from aoci_gym import sources
        >>> sources.sticky(3, 0.5)[0].tolist()
        [0.5, 0.25, 0.25]
    """
    n_values = _check_n_values(n_values)
    p_stay = check_float("p_stay", p_stay, 0, 1)
    p_each_other = (1 - p_stay) / (n_values - 1)
    return np.where(np.eye(n_values, dtype=bool), p_stay, p_each_other)


FAMILIES: Families = {
    "equiprobable": NamedForm(equiprobable, ("M",)),
    "walk": NamedForm(walk, ("M", "p_forward")),
    "sticky": NamedForm(sticky, ("M", "p_stay")),
}


def matrix_of(source: str | ArrayLike) -> np.ndarray:
    """Returns the checked, normalised, read-only transition matrix of a name or an array."""
    return transition_matrix("source", source, FAMILIES)


def _check_n_values(n_values: int) -> int:
    return check_int("the number of source values", n_values, 2, MAX_VALUES)


def __dir__() -> list[str]:
    return __all__
