"""Long-run averages and relative values of a small semi-Markov chain, multichain or not.

Nodes are eliminated one at a time, the most quickly left first. Removing node j, which is left
with chance `out` on a visit, reroutes every node i that leads to it:

    moves[i] += moves[i, j]·moves[j] / out        totals[i] += moves[i, j]·totals[j] / out

What remains is one *anchor* in each recurrent class, whose totals are those of a cycle. Nothing
is subtracted, so a class that leaks once in 10¹⁰⁰ slots is still known to be transient.
"""

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.exact.flow import PENALTY, RENEWALS, SLOTS, UPDATES, Climb, node_chain, plain_climb
from aoci_gym.exact.vectors import floored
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


@kernel
def _spread(moves: np.ndarray, order: np.ndarray, rewards: np.ndarray, values: np.ndarray) -> None:
    """Complete `values`, given at the anchors, so that value = reward + moves·value elsewhere."""
    for node in order:
        value = rewards[node]
        for target in range(len(values)):
            value += moves[node, target] * values[target]
        values[node] = value


@kernel
def relative_values(chain: Chain, table: np.ndarray) -> tuple[float, np.ndarray, float]:
    """The average cost θ of the policy's best recurrent class, V[kind, k] at the nodes, and the
    largest value of a renewal before the first was set to 0, which bounds their rounding."""
    moves, totals = node_chain(chain, table, plain_climb(chain, table))
    anchors, order = _eliminate(moves, totals)
    costs, slots = totals[:, PENALTY] + chain.costs.price * totals[:, UPDATES], totals[:, SLOTS]
    best = np.inf
    for anchor in anchors:
        best = min(best, costs[anchor] / slots[anchor])
    values = np.zeros(len(moves))
    for anchor in anchors:
        if costs[anchor] / slots[anchor] > best * (1 + 1e-12):
            values[anchor] = WORSE_CLASS
    _spread(moves, order, costs - best * slots, values)
    largest = 0.0
    for value in values[: len(table)]:
        largest = max(largest, abs(value))
    return best, (values - values[0]).reshape(3, -1), largest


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
