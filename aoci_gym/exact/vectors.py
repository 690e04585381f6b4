"""Loops over short vectors, for kernels. numba's own array expressions would allocate."""

import numpy as np

from aoci_gym._util.jit import leaf

# A chance that is not exactly zero is kept at or above this. It is far too small to move a sum,
# yet a state behind a thousand lost packets stays reachable, where the true chance would underflow.
MIN_CHANCE = 1e-150


@leaf
def avoid_underflow(chance: float) -> float:
    """Returns the chance, raised to `MIN_CHANCE` unless it is 0."""
    return max(chance, MIN_CHANCE) if chance > 0 else 0.0


@leaf
def dot(left: np.ndarray, right: np.ndarray, length: int) -> float:
    """Returns left[:length] @ right[:length]."""
    total = 0.0
    for index in range(length):
        total += left[index] * right[index]
    return total


@leaf
def add_scaled(target: np.ndarray, amounts: np.ndarray, weight: float, length: int) -> None:
    """Does target[:length] += weight * amounts[:length]."""
    for index in range(length):
        target[index] += weight * amounts[index]


@leaf
def clear(target: np.ndarray, length: int) -> None:
    """Does target[:length] = 0."""
    for index in range(length):
        target[index] = 0.0
