"""Sources: the Markov chains that a sensor watches, as transition matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aoci_gym._util.checks import brief, one_of, real, whole
from aoci_gym.process.markov import reachable

__all__ = ["equiprobable", "sticky", "walk"]

MAX_VALUES = 256
# Admits probabilities typed with three decimals, such as 0.333, but not a row that sums to 0.99.
_ROW_TOLERANCE = 0.0025


def equiprobable(n_values: int) -> np.ndarray:
    """Every value is equally likely in every slot: Case 1 of the paper."""
    size = _size(n_values)
    return np.full((size, size), 1 / size)


def walk(n_values: int, p_forward: float) -> np.ndarray:
    """A step forward with `p_forward`, otherwise back, on a ring: Case 2 of the paper."""
    forward = np.roll(np.eye(_size(n_values)), 1, axis=1)
    chance = real("p_forward", p_forward, 0, 1)
    return chance * forward + (1 - chance) * forward.T


def sticky(n_values: int, p_stay: float) -> np.ndarray:
    """Stays with `p_stay`, otherwise jumps to any other value with equal chance."""
    size, chance = _size(n_values), real("p_stay", p_stay, 0, 1)
    return np.where(np.eye(size, dtype=bool), chance, (1 - chance) / (size - 1))


_FAMILIES: dict[str, tuple[Callable[..., np.ndarray], tuple[str, ...]]] = {
    "equiprobable": (equiprobable, ("M",)),
    "walk": (walk, ("M", "p_forward")),
    "sticky": (sticky, ("M", "p_stay")),
}


def _size(n_values: Any) -> int:
    return whole("the number of source values", n_values, 2, MAX_VALUES)


def parse(name: str) -> tuple[str, dict[str, float]]:
    """Split "walk:4,0.2" into ("walk", {"M": 4, "p_forward": 0.2})."""
    family, _, rest = (part.strip() for part in name.partition(":"))
    parameters = _FAMILIES[one_of("source", family, _FAMILIES)][1]
    try:
        numbers = [int(text) if text.isdigit() else float(text) for text in rest.split(",")]
        return family, dict(zip(parameters, numbers, strict=True))
    except ValueError:
        raise ValueError(
            f"source {brief(name)} must have the form {family}:{','.join(parameters)}, with numbers"
        ) from None


def matrix_of(source: Any) -> np.ndarray:
    """The checked, normalised, read-only matrix of a name or an array."""
    if isinstance(source, str):
        family, parameters = parse(source)
        matrix = _FAMILIES[family][0](*parameters.values())
    else:
        matrix = _stochastic(source)
    for edges, fault in (
        (matrix > 0, "0 never leads to {}"),
        (matrix.T > 0, "{} never leads to 0"),
    ):
        seen = reachable(edges)
        if not seen.all():
            raise ValueError(
                f"source {brief(source)} is reducible: value {fault.format(seen.argmin())}. "
                "It must be irreducible: give every value a path to every other"
            )
    matrix /= matrix.sum(axis=1, keepdims=True)
    matrix.flags.writeable = False
    return matrix


def _stochastic(source: Any) -> np.ndarray:
    wanted = f"source must be a square matrix or a name such as 'walk:4,0.2', not {brief(source)}"
    if not hasattr(source, "__len__"):
        raise ValueError(wanted)
    size = _size(len(source))
    try:
        matrix = np.asarray(source).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if matrix.shape != (size, size):
        raise ValueError(f"{wanted}, whose shape is {matrix.shape}")
    for row, column in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0))):
        real(f"source[{row}][{column}]", matrix[row, column], 0, 1)
    for row, total in enumerate(matrix.sum(axis=1)):
        if abs(total - 1) > _ROW_TOLERANCE:
            raise ValueError(
                f"row {row} of the source sums to {total:.6g}: make every row sum to 1"
            )
    return matrix
