"""Linear algebra of a transition matrix, on NumPy alone."""

import numpy as np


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


def powers(matrix: np.ndarray, count: int) -> np.ndarray:
    """P¹ to P^count, stacked."""
    size = len(matrix)
    stack = np.empty((count, size, size))
    stack[0], rows, filled = matrix, stack.reshape(-1, size), size
    while filled < len(rows):  # Pⁿ doubles a stack of n
        more = min(filled, len(rows) - filled)
        np.dot(rows[:more], rows[filled - size : filled], out=rows[filled : filled + more])
        filled += more
    return stack
