"""Relative values on a policy's node chain (see `exact.flow`), with a bound on their rounding.

The nodes are eliminated by `exact.nodes`, which never subtracts. The back-substitution differs.
That one measures V from a recurrent node, which suits a good policy. But if a policy is trapped
once in 10¹⁰⁰ slots, all its usual states lie 10¹⁰⁰ from that node, and rounding wipes out what
tells them apart. So here the unknowns are the differences between every two nodes. For an
eliminated node j, and each node i that outlasted it,

    V(j) - V(i) = cost(j) - θ·slots(j) + Σ_l moves[j, l]·(V(l) - V(i))

The same recurrence with every term made positive gives a value's *magnitude*. Its rounding error
is in proportion to that.
"""

import numpy as np

from aoci_gym.exact.flow import SLOTS
from aoci_gym.exact.nodes import ReducedChain, eliminate_nodes

_COST = 1  # the column of the totals that follows `SLOTS`


def reduce_nodes(moves: np.ndarray, slots: np.ndarray, costs: np.ndarray) -> ReducedChain:
    """Returns the chain reduced to one node of each recurrent class.

    moves[i, j] is the chance that the next node after i is j. slots[i] and costs[i] are the
    expected sums until then, and no cost may be negative.
    """
    return eliminate_nodes(moves.copy(), np.column_stack([slots, costs]))


def class_averages(reduced: ReducedChain) -> np.ndarray:
    """Returns the long-run cost per slot in each recurrent class."""
    cycle_totals = reduced.totals[reduced.representatives]
    return cycle_totals[:, _COST] / cycle_totals[:, SLOTS]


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
