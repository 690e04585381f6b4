"""Linear algebra of a source's transition matrix, on NumPy alone."""

from collections.abc import Iterator

import numpy as np

_BLOCK_ENTRIES = 2**21


def reachable(edges: np.ndarray) -> np.ndarray:
    """Which values can be reached from value 0 along the true entries of a matrix."""
    seen = frontier = np.arange(len(edges)) == 0
    while frontier.any():
        frontier = edges[frontier].any(axis=0) & ~seen
        seen = seen | frontier
    return seen


def stationary(matrix: np.ndarray) -> np.ndarray:
    """The stationary distribution by GTH elimination, which never subtracts and so stays
    accurate for a source that hardly ever moves."""
    work = matrix.copy()
    for last in range(len(work) - 1, 0, -1):
        work[:last, last] /= work[last, :last].sum()
        work[:last, :last] += work[:last, last, None] * work[last, :last]
    weights = np.ones(len(work))
    for value in range(1, len(work)):
        weights[value] = weights[:value] @ work[:value, value]
    return weights / weights.sum()


def powers(matrix: np.ndarray, count: int) -> Iterator[np.ndarray]:
    """P¹ to P^count, in stacks of bounded size."""
    size = len(matrix)
    block = np.empty((min(count, _BLOCK_ENTRIES // size**2), size, size))
    block[0], rows, filled = matrix, block.reshape(-1, size), size
    while filled < len(rows):  # Pⁿ doubles a stack of n
        more = min(filled, len(rows) - filled)
        np.dot(rows[:more], rows[filled - size : filled], out=rows[filled : filled + more])
        filled += more
    leap = block[-1]
    yield block
    for done in range(len(block), count, len(block)):
        block = block[: count - done] @ leap
        yield block


def return_probabilities(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The chances of being at, and away from, each starting value after 1 to `count` steps.

    Each is a sum of its own terms, never one minus the other, so impossible means exactly 0.
    """
    size = len(matrix)
    chances, done = np.empty((2, count, size)), 0
    for block in powers(matrix, count):
        part, done = chances[:, done : done + len(block)], done + len(block)
        part[0] = block.diagonal(axis1=1, axis2=2)
        elsewhere = (block * (1 - np.eye(size))).reshape(-1, size)
        part[1] = (elsewhere @ np.ones(size)).reshape(-1, size)
    chances /= chances[0] + chances[1]
    return chances[0], chances[1]
