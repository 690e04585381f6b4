"""Long-run averages and relative values of a policy's node chain (see `flow`).

The chain may have several recurrent classes. It is solved by state reduction, as in the GTH
algorithm: nodes are eliminated one at a time, the most quickly left first. Let node j lead to
another node with the chance `p_leave`. Eliminating it reroutes every node i that leads to it:

    moves[i]  += moves[i, j]·moves[j] / p_leave
    totals[i] += moves[i, j]·totals[j] / p_leave

What remains is one node of each recurrent class, its *representative*. Its totals are those of one
cycle, so the class's average cost θ is their cost divided by their slots. Relative values then
follow by back-substitution, from V = 0 at the representative:

    V(j) = cost(j) - θ·slots(j) + Σ_i moves[j, i]·V(i)

The elimination never subtracts, so a class that is left once in 10¹⁰⁰ slots is still known to be
transient.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import inner, kernel
from aoci_gym.exact.flow import (
    N_NODE_KINDS,
    PENALTY,
    RENEWALS,
    SLOTS,
    UPDATES,
    UncappedFlow,
    node_chain,
    uncapped_flow,
)
from aoci_gym.exact.vectors import avoid_underflow, dot
from aoci_gym.process.chains import Chain

# The relative value of a recurrent class that costs more than the best is infinite. This stands
# in for it, and makes the next improvement step look for a way out of that class.
WORSE_CLASS_VALUE = 1e40

SAME_COST = 1e-12  # classes whose average costs differ by less than this share are equally good


class ReducedChain(NamedTuple):
    """A node chain after state reduction.

    Attributes:
        moves: [i, j]. For an eliminated node i, the chance that j is the first other node that it
            reaches, among those that remained when i was eliminated.
        totals: [i], what is collected until then. For a representative, in one cycle.
        representatives: One node of each recurrent class.
        eliminated: The other nodes, the last eliminated first. Each leads only to nodes before it
            and to representatives.
    """

    moves: np.ndarray
    totals: np.ndarray
    representatives: np.ndarray
    eliminated: np.ndarray


@inner
def reduce_policy(chain: Chain, table: np.ndarray) -> ReducedChain:
    """Returns the policy's node chain, reduced."""
    moves, totals = node_chain(chain, table, uncapped_flow(chain, table))
    return eliminate_nodes(moves, totals)


@kernel(work=lambda moves, _: len(moves) ** 3)
def eliminate_nodes(moves: np.ndarray, totals: np.ndarray) -> ReducedChain:
    """Returns the reduced chain, whose `moves` and `totals` are those given, overwritten.

    No total may be negative, and those in the column `SLOTS` must count the slots.
    """
    n_nodes = len(moves)
    remains = np.ones(n_nodes, np.bool_)
    eliminated = np.empty(n_nodes, np.int64)  # filled from its end
    n_remaining = n_nodes
    while True:
        pivot, p_leave = _choose_pivot(moves, totals, remains)
        if pivot < 0:
            return ReducedChain(moves, totals, np.flatnonzero(remains), eliminated[n_remaining:])
        remains[pivot] = False
        n_remaining -= 1
        eliminated[n_remaining] = pivot
        for matrix in (moves, totals):
            for column in range(matrix.shape[1]):
                matrix[pivot, column] /= p_leave
        for node in range(n_nodes):
            p_pivot = moves[node, pivot]
            if remains[node] and p_pivot > 0:
                moves[node, pivot] = 0.0
                for matrix in (moves, totals):
                    for column in range(matrix.shape[1]):
                        matrix[node, column] += avoid_underflow(p_pivot * matrix[pivot, column])


@inner
def _choose_pivot(moves: np.ndarray, totals: np.ndarray, remains: np.ndarray) -> tuple[int, float]:
    """Returns the remaining node that is left at the highest rate per slot, and its `p_leave`.

    The node is -1 if none can be left. Moves from a node to itself are set to 0 on the way.
    """
    pivot = -1
    pivot_rate = 0.0
    pivot_p_leave = 0.0
    for node in range(len(moves)):
        if remains[node]:
            moves[node, node] = 0.0
            p_leave = moves[node].sum()
            if p_leave > 0 and p_leave / totals[node, SLOTS] > pivot_rate:
                pivot = node
                pivot_rate = p_leave / totals[node, SLOTS]
                pivot_p_leave = p_leave
    return pivot, pivot_p_leave


@inner
def best_class(reduced: ReducedChain, costs: np.ndarray) -> tuple[int, np.ndarray]:
    """Returns the representative of the class with the least average of costs[node], and values.

    The values, one for each node, are `WORSE_CLASS_VALUE` at the representatives of costlier
    classes, and 0 elsewhere.
    """
    slots = reduced.totals[:, SLOTS]
    best = reduced.representatives[0]
    for node in reduced.representatives:
        if costs[node] / slots[node] < costs[best] / slots[best]:
            best = node
    least = costs[best] / slots[best]
    values = np.zeros(len(costs))
    for node in reduced.representatives:
        if costs[node] / slots[node] > least + SAME_COST * abs(least):
            values[node] = WORSE_CLASS_VALUE
    return best, values


@inner
def back_substitute(
    reduced: ReducedChain, costs: np.ndarray, average_cost: float, values: np.ndarray
) -> tuple[np.ndarray, float]:
    """Completes values[node], given at the representatives, by V = costs - θ·slots + moves·V.

    Returns:
        V[kind, k], shifted so that the first is 0, and the *value scale*: the largest magnitude of
        V at a renewal before that shift, which bounds the rounding in all of them.
    """
    for node in reduced.eliminated:
        excess_cost = costs[node] - average_cost * reduced.totals[node, SLOTS]
        values[node] = excess_cost + dot(reduced.moves[node], values, len(values))
    n_contexts = len(values) // N_NODE_KINDS
    value_scale = 0.0
    for renewal_value in values[:n_contexts]:
        value_scale = max(value_scale, abs(renewal_value))
    return (values - values[0]).reshape(N_NODE_KINDS, -1), value_scale


def evaluate_at_nodes(chain: Chain, table: np.ndarray) -> tuple[float, np.ndarray, float]:
    """Returns θ of the policy's best recurrent class, V[kind, k] and the value scale."""
    reduced = reduce_policy(chain, table)
    costs = reduced.totals[:, PENALTY] + chain.costs.price * reduced.totals[:, UPDATES]
    return _solve_reduced(reduced, costs)


@kernel(work=lambda reduced, _: reduced.moves.size)
def _solve_reduced(reduced: ReducedChain, costs: np.ndarray) -> tuple[float, np.ndarray, float]:
    """Returns what `evaluate_at_nodes` does, given the costs[node] that `reduced` collects."""
    best, class_values = best_class(reduced, costs)
    average_cost = costs[best] / reduced.totals[best, SLOTS]
    node_values, value_scale = back_substitute(reduced, costs, average_cost, class_values)
    return average_cost, node_values, value_scale


def long_run_averages(
    chain: Chain, table: np.ndarray, uncapped: UncappedFlow
) -> tuple[np.ndarray, bool]:
    """Returns the policy's long-run totals per slot from the start, and whether it can be trapped.

    Each recurrent class counts by the chance of ending in it. A trap is one that never renews.
    """
    p_class, cycles = class_cycles(*node_chain(chain, table, uncapped), chain.start)
    is_trap = cycles[:, RENEWALS] == 0
    return p_class @ (cycles / cycles[:, SLOTS, None]), bool(is_trap[p_class > 0].any())


def class_cycles(
    moves: np.ndarray, totals: np.ndarray, start: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the chance of ending in each recurrent class, and the totals of one cycle in it.

    It overwrites `moves` and `totals`.
    """
    reduced = eliminate_nodes(moves, totals)
    return class_chances(reduced, start), reduced.totals[reduced.representatives]


def class_chances(reduced: ReducedChain, start: np.ndarray) -> np.ndarray:
    """Returns the chance of ending in each representative's class, from start[k] at a renewal."""
    mass = np.zeros(len(reduced.moves))
    mass[: len(start)] = start
    _push_to_representatives(reduced, mass)
    p_class = mass[reduced.representatives]
    return p_class / p_class.sum()


@kernel(work=lambda reduced, _: reduced.moves.size)
def _push_to_representatives(reduced: ReducedChain, mass: np.ndarray) -> None:
    """Passes mass[node] on by mass += mass[j]·moves[j], for each j in the order of elimination.

    The mass at a representative is then the chance of ending in its class.
    """
    for node in reduced.eliminated[::-1]:
        for target in range(len(mass)):
            mass[target] += avoid_underflow(mass[node] * reduced.moves[node, target])
