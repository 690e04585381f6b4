"""Long-run averages and relative values of a small semi-Markov chain, multichain or not.

Nodes are eliminated one at a time, the most quickly left first. Removing node j, which is left
with chance `out` on a visit, reroutes every node i that leads to it:

    moves[i] += moves[i, j]·moves[j] / out        totals[i] += moves[i, j]·totals[j] / out

What remains is one *anchor* in each recurrent class, whose totals are those of a cycle. Nothing
is subtracted, so a class that leaks once in 10¹⁰⁰ slots is still known to be transient.
"""

import numpy as np

from aoci_gym._util.jit import kernel, thin
from aoci_gym.exact.flow import PENALTY, RENEWALS, SLOTS, UPDATES, Climb, climb, node_chain
from aoci_gym.exact.vectors import dot, floored
from aoci_gym.process.chains import Chain

# The relative value of a recurrent class that costs more than the best is infinite. This stands
# in for it, and makes the next improvement step look for a way out.
WORSE_CLASS = 1e40


@kernel
def _eliminate(moves: np.ndarray, totals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Reduce in place. Returns the anchors, and the other nodes, each after all it leads to."""
    size = len(moves)
    remaining, order, count = np.ones(size, np.bool_), np.empty(size, np.int64), 0
    while True:
        pivot, pivot_rate, pivot_out = -1, 0.0, 0.0
        for node in range(size):
            if remaining[node]:
                moves[node, node] = 0.0
                out = moves[node].sum()
                if out > 0 and out / totals[node, SLOTS] > pivot_rate:
                    pivot, pivot_rate, pivot_out = node, out / totals[node, SLOTS], out
        if pivot < 0:
            return np.flatnonzero(remaining), order[size - count :]
        count += 1
        remaining[pivot], order[size - count] = False, pivot
        for rows in (moves, totals):
            for column in range(rows.shape[1]):
                rows[pivot, column] /= pivot_out
        for node in range(size):
            share = moves[node, pivot]
            if remaining[node] and share > 0:
                moves[node, pivot] = 0.0
                for rows in (moves, totals):
                    for column in range(rows.shape[1]):
                        rows[node, column] += floored(share * rows[pivot, column])


@thin
def reduce(
    chain: Chain, table: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A policy's `moves` and `totals` after elimination, its anchors, and the other nodes."""
    moves, totals = node_chain(
        chain, table, climb(chain, table, np.zeros((0, 0)), np.zeros((0, 0, 0)))
    )
    anchors, order = _eliminate(moves, totals)
    return moves, totals, anchors, order


@kernel
def best_class(costs: np.ndarray, slots: np.ndarray, anchors: np.ndarray) -> tuple[int, np.ndarray]:
    """The anchor of the least average cost, and values that mark those of a greater one."""
    best, values = anchors[0], np.zeros(len(costs))
    for anchor in anchors:
        if costs[anchor] / slots[anchor] < costs[best] / slots[best]:
            best = anchor
    least = costs[best] / slots[best]
    for anchor in anchors:
        if costs[anchor] / slots[anchor] > least + 1e-12 * abs(least):
            values[anchor] = WORSE_CLASS
    return best, values


@kernel
def values_at_nodes(
    moves: np.ndarray, order: np.ndarray, rewards: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, float]:
    """Complete `values`, given at the anchors, so that value = reward + moves·value elsewhere.

    Returns V[kind, k] with the first set to 0, and the largest value of a renewal before that,
    which bounds their rounding.
    """
    for node in order:
        values[node] = rewards[node] + dot(moves[node], values, len(values))
    largest = 0.0
    for value in values[: len(values) // 3]:
        largest = max(largest, abs(value))
    return (values - values[0]).reshape(3, -1), largest


@thin
def relative_values(chain: Chain, table: np.ndarray) -> tuple[float, np.ndarray, float]:
    """The average cost θ of the policy's best recurrent class, and its `values_at_nodes`."""
    moves, totals, anchors, order = reduce(chain, table)
    costs, slots = totals[:, PENALTY] + chain.costs.price * totals[:, UPDATES], totals[:, SLOTS]
    best, values = best_class(costs, slots, anchors)
    average_cost = costs[best] / slots[best]
    nodes, largest = values_at_nodes(moves, order, costs - average_cost * slots, values)
    return average_cost, nodes, largest


def long_run(chain: Chain, table: np.ndarray, climbed: Climb) -> tuple[np.ndarray, bool]:
    """The totals per slot in the long run from the start, and whether a trap can be reached."""
    moves, totals = node_chain(chain, table, climbed)
    anchors, order = _eliminate(moves, totals)
    visits = np.zeros(len(moves))
    visits[: len(table)] = chain.start
    _carry(moves, order, visits)
    endings, cycles = visits[anchors], totals[anchors]
    averages = endings / endings.sum() @ (cycles / cycles[:, SLOTS, None])
    return averages, bool((cycles[endings > 0, RENEWALS] == 0).any())


@kernel
def _carry(moves: np.ndarray, order: np.ndarray, mass: np.ndarray) -> None:
    """Pass mass on through the eliminated nodes, until all of it has reached the anchors."""
    for node in order[::-1]:
        for target in range(len(mass)):
            mass[target] += floored(mass[node] * moves[node, target])
