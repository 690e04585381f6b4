"""Loops over short vectors, for kernels. numba's own array expressions would allocate."""

import numpy as np

from aoci_gym._util.jit import leaf

# A chance that is not exactly zero is kept at or above this. It is far too small to move a sum,
# yet a trap behind a thousand lost packets stays reachable where the true chance would underflow.
FLOOR = 1e-150


@leaf
def floored(chance: float) -> float:
    return max(chance, FLOOR) if chance > 0 else 0.0


@leaf
def dot(left: np.ndarray, right: np.ndarray, length: int) -> float:
    total = 0.0
    for index in range(length):
        total += left[index] * right[index]
    return total


@leaf
def add(target: np.ndarray, amounts: np.ndarray, weight: float, length: int) -> None:
    for index in range(length):
        target[index] += weight * amounts[index]


@leaf
def clear(target: np.ndarray, length: int) -> None:
    for index in range(length):
        target[index] = 0.0
