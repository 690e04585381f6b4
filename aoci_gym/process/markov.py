"""Linear algebra of a transition matrix P, on NumPy alone."""

from typing import NamedTuple

import numpy as np

_MAX_BLOCK_ENTRIES = 2**13  # of the powers that `return_probabilities` holds at once, in cache


class ReturnProbabilities(NamedTuple):
    """Where a chain is δ steps after it was in the state c. Column 0 is padding.

    Attributes:
        same: [c, δ], the chance that it is in c again.
        different: [c, δ], the chance that it is in any other state.
    """

    same: np.ndarray
    different: np.ndarray


def reachable_from_first(edges: np.ndarray) -> np.ndarray:
    """Returns a mask of the states that state 0 leads to, along the true entries of a matrix."""
    reached = np.arange(len(edges)) == 0
    newly_reached = reached
    while newly_reached.any():
        newly_reached = edges[newly_reached].any(axis=0) & ~reached
        reached = reached | newly_reached
    return reached


def stationary(matrix: np.ndarray) -> np.ndarray:
    """Returns the stationary distribution of an irreducible chain.

    It uses Grassmann, Taksar and Heyman's (GTH) elimination, which never subtracts, and so stays
    accurate for a chain that hardly ever moves.
    """
    reduced = matrix.copy()
    for last in range(len(reduced) - 1, 0, -1):
        reduced[:last, last] /= reduced[last, :last].sum()
        reduced[:last, :last] += reduced[:last, last, None] * reduced[last, :last]
    weights = np.ones(len(reduced))
    for state in range(1, len(reduced)):
        weights[state] = weights[:state] @ reduced[:state, state]
    return weights / weights.sum()


def powers(matrix: np.ndarray, count: int) -> np.ndarray:
    """Returns P¹ to P^count, stacked on a first axis."""
    size = len(matrix)
    stack = np.empty((count, size, size))
    stack[0] = matrix
    known = 1
    while known < count:
        # With n powers known, multiplying them all by Pⁿ gives the next n.
        more = min(known, count - known)
        products = stack[known : known + more].reshape(-1, size)
        np.dot(stack[:more].reshape(-1, size), stack[known - 1], out=products)
        known += more
    return stack


def return_probabilities(matrix: np.ndarray, max_steps: int) -> ReturnProbabilities:
    """Returns the diagonals of P¹ to P^max_steps, and the sums of the rest of their rows.

    Neither is computed as one minus the other, so what is impossible has a chance of exactly 0.
    """
    size = len(matrix)
    block_length = min(max_steps, max(1, _MAX_BLOCK_ENTRIES // matrix.size))
    block = powers(matrix, block_length)
    block_step = block[-1]
    off_diagonal = 1 - np.eye(size)
    same = np.zeros((size, max_steps + 1))
    different = np.zeros((size, max_steps + 1))
    for first in range(1, max_steps + 1, block_length):
        if first > 1:
            block = block[: max_steps + 1 - first] @ block_step
        columns = slice(first, first + len(block))
        same[:, columns] = np.einsum("ncc->cn", block)
        different[:, columns] = np.einsum("ncd,cd->cn", block, off_diagonal)
    # Rounding lets the rows of a high power drift from a sum of 1.
    row_sums = same[:, 1:] + different[:, 1:]
    same[:, 1:] /= row_sums
    different[:, 1:] /= row_sums
    return ReturnProbabilities(same, different)
