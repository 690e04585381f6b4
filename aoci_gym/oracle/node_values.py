"""Relative values on a policy's node chain (see `exact.flow`), with a bound on their rounding.

The nodes are eliminated as in `exact.nodes`, which never subtracts. The back-substitution differs.
That one measures V from a recurrent node, which suits a good policy. But if a policy is trapped
once in 10¹⁰⁰ slots, all its usual states lie 10¹⁰⁰ from that node, and rounding wipes out what
tells them apart. So here the unknowns are the differences between every two nodes. For an
eliminated node j, and each node i that outlasted it,

    V(j) - V(i) = cost(j) - θ·slots(j) + Σ_l moves[j, l]·(V(l) - V(i))

The same recurrence with every term made positive gives a value's *magnitude*. Its rounding error
is in proportion to that.
"""

import numpy as np

from aoci_gym.exact.nodes import ReducedChain
from aoci_gym.exact.vectors import MIN_CHANCE

# The columns of the totals.
_SLOTS = 0
_COST = 1


def eliminate_nodes(moves: np.ndarray, slots: np.ndarray, costs: np.ndarray) -> ReducedChain:
    """Returns the chain reduced to one node of each recurrent class.

    moves[i, j] is the chance that the next node after i is j. slots[i] and costs[i] are the
    expected sums until then.
    """
    moves = moves.copy()
    totals = np.column_stack([slots, costs])
    remains = np.ones(len(moves), dtype=bool)
    eliminated: list[int] = []
    while True:
        np.fill_diagonal(moves, 0)
        p_leave = moves.sum(axis=1)
        candidates = np.flatnonzero(remains & (p_leave > 0))
        if not len(candidates):
            last_first = np.array(eliminated[::-1], dtype=int)
            return ReducedChain(moves, totals, np.flatnonzero(remains), last_first)
        slots_to_leave = totals[candidates, _SLOTS] / p_leave[candidates]
        pivot = candidates[slots_to_leave.argmin()]
        remains[pivot] = False
        eliminated.append(pivot)
        moves[pivot] = _avoid_underflow(moves[pivot] / p_leave[pivot])
        totals[pivot] /= p_leave[pivot]

        senders = np.flatnonzero(remains & (moves[:, pivot] > 0))
        p_pivot = _avoid_underflow(moves[senders, pivot, None])
        moves[senders, pivot] = 0
        moves[senders] += p_pivot * moves[pivot]
        totals[senders] += p_pivot * totals[pivot]


def class_averages(reduced: ReducedChain) -> np.ndarray:
    """Returns the long-run cost per slot in each recurrent class."""
    cycle_totals = reduced.totals[reduced.representatives]
    return cycle_totals[:, _COST] / cycle_totals[:, _SLOTS]


def relative_node_values(
    reduced: ReducedChain, average_cost: float, class_values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns V(j) - V(0) for each node j, and its magnitude.

    `class_values` holds V at each class's representative, from any common origin.
    """
    differences = np.zeros(reduced.moves.shape)
    magnitudes = np.zeros(reduced.moves.shape)
    between_classes = np.ix_(reduced.representatives, reduced.representatives)
    differences[between_classes] = class_values[:, None] - class_values
    magnitudes[between_classes] = abs(class_values[:, None]) + abs(class_values)
    np.fill_diagonal(magnitudes, 0)

    # The entries for nodes that are still to come are meaningless, until those overwrite them.
    for node in reduced.eliminated:
        slots, cost = reduced.totals[node]
        differences[node] = cost - average_cost * slots + reduced.moves[node] @ differences
        magnitudes[node] = cost + average_cost * slots + reduced.moves[node] @ magnitudes
        differences[:, node] = -differences[node]
        magnitudes[:, node] = magnitudes[node]
        differences[node, node] = magnitudes[node, node] = 0
    return differences[:, 0], magnitudes[:, 0]


def _avoid_underflow(chances: np.ndarray) -> np.ndarray:
    """Returns the chances, with each that is not 0 raised to at least `MIN_CHANCE`."""
    return np.where(chances > 0, np.maximum(chances, MIN_CHANCE), 0.0)
