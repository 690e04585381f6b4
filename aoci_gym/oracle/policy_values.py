"""The values of a table at any discount γ, and the table that is optimal at a discount below 1.

Everything here is a cost. For each γ, the *relative values* W and the *gain* g solve

    g + W(s) = cost(s) + γ·E[W(next state)],    W(the first state) = 0

For γ = 1, g is θ. For γ < 1, the discounted cost is W + g / (1 - γ), and the equation is that of a
process which restarts in the first state with the chance 1 - γ in each slot. Unlike the discounted
cost, W stays small as γ nears 1, so actions can still be told apart.

It is solved in two steps. The forward sweep of `exact.flow` reduces the policy to its nodes, where
`node_values` finds g and W. Between nodes the ages only grow, so the equations of all the other
states, the *inner* ones, are triangular.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve_triangular

from aoci_gym.exact import flow
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.optimum import least_penalty
from aoci_gym.exact.vectors import MIN_CHANCE
from aoci_gym.oracle.node_values import class_averages, eliminate_nodes, relative_node_values
from aoci_gym.process.chains import Chain
from aoci_gym.process.export import to_sparse

_ROUNDING = 1e-13  # the error of a value, as a share of its magnitude
_MAX_ERROR = 1e-6  # as a share of the value itself, plus the cost of a slot
# Chances below MIN_CHANCE are rounded up, which would show in a value of more slots than this.
_MAX_SLOTS = 1e-20 / MIN_CHANCE
_SAME_COST = 1e-12  # average costs that differ by less than this share are equal
_MAX_POLICIES = 1000


class RelativeValues(NamedTuple):
    """A policy's gain g, with E[W(next state)] and its magnitude as [state, action]."""

    gain: float
    next_values: np.ndarray
    magnitudes: np.ndarray


class ValueSolver:
    """Finds values on one chain at one discount.

    Its methods take and return tables [k, Δ, δ]. Inside, a state is a row of `to_sparse`.
    """

    def __init__(self, chain: Chain, discount: float) -> None:
        self._chain = chain
        self._discount = discount
        self._moves, self._costs = to_sparse(chain)
        self._node_states = _node_states(chain)
        self._is_inner = np.ones(len(self._costs), dtype=bool)
        self._is_inner[self._node_states] = False

    def q_values(self, table: np.ndarray) -> np.ndarray:
        """Returns the policy's Q[k, Δ, δ, action]: discounted, or else cost - θ + E[W].

        Raises:
            ValueError: If there is no discount, and the average cost depends on the start.
            RuntimeError: If rounding could spoil the result.
        """
        # What overflows is refused by the check of accuracy.
        with np.errstate(over="ignore", invalid="ignore"):
            relative = self._relative_values(table)
            q_values = self._absolute_q_values(relative)
            self._require_accuracy(relative, q_values)
        return self._to_table(q_values)

    def optimum(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns an optimal table and its Q, by policy iteration. The discount must be below 1.

        Where both actions are optimal it updates, and on an empty battery it idles.

        Raises:
            RuntimeError: If rounding could spoil the result.
        """
        sends = self._chain.modes.sends > 0
        can_send = np.tile(sends, len(self._costs) // len(sends))
        updates = can_send
        with suppress(RuntimeError):  # a discounted optimum exists even where no one θ does
            updates = _to_states(policy_iteration(self._chain).table) > 0  # which is usually close
        for _ in range(_MAX_POLICIES):
            relative = self._relative_values(self._to_table(updates.astype(np.int8)))
            relative_q = self._costs + self._discount * relative.next_values
            q_idle, q_update = relative_q.T
            margin = _ROUNDING * (self._costs + relative.magnitudes).sum(axis=1)
            is_tie = abs(q_idle - q_update) <= margin
            improved = np.where(is_tie, updates, q_update < q_idle)
            if np.array_equal(improved, updates):
                self._require_accuracy(relative, relative_q)
                table = self._to_table((can_send & (updates | is_tie)).astype(np.int8))
                return table, self._to_table(self._absolute_q_values(relative))
            updates = improved
        raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")

    def _relative_values(self, table: np.ndarray) -> RelativeValues:
        node_moves, slots, node_costs = self._node_chain(table)
        reduced = eliminate_nodes(node_moves, slots, node_costs)
        gains = class_averages(reduced)
        _require_one_average_cost(gains)
        gain = float(gains.mean())

        p_update = _to_states(table).astype(float)
        action_chances = np.column_stack([1 - p_update, p_update])
        moves = self._policy_moves(action_chances)
        costs = (action_chances * self._costs).sum(axis=1)
        # Values and their magnitudes are solved for together, as two columns.
        slot_terms = np.column_stack([costs - gain, costs + gain])

        def solve(class_values: np.ndarray) -> np.ndarray:
            at_nodes = np.column_stack(relative_node_values(reduced, gain, class_values))
            return self._fill_inner_states(moves, slot_terms, at_nodes)

        solution = solve(np.zeros(len(gains)))
        if len(gains) > 1:
            # The equation leaves each class a free constant. The differential return, which is
            # the limit as γ nears 1, is the solution with the same long-run mean in every class.
            sums = self._sums_until_next_node(moves, solution[:, 0])
            sums[slots == 0] = 0  # with max_aoci = 1, a renewal becomes another node at once
            solution = solve(-class_averages(eliminate_nodes(node_moves, slots, sums)))

        values, magnitudes = solution.T
        return RelativeValues(gain, self._expect_next(values), self._expect_next(magnitudes))

    def _node_chain(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the moves, slots and costs between the nodes of the process that restarts."""
        # The mode moves once in every slot, so scaling its chances discounts the whole sweep.
        modes = self._chain.modes
        chain = self._chain._replace(modes=modes._replace(chances=self._discount * modes.chances))
        moves, totals = flow.node_chain(chain, table, flow.uncapped_flow(chain, table))
        slots = totals[:, flow.SLOTS]
        moves[:, 0] += (1 - self._discount) * slots
        return moves, slots, totals[:, flow.PENALTY] + chain.costs.price * totals[:, flow.UPDATES]

    def _policy_moves(self, action_chances: np.ndarray) -> sparse.csr_matrix:
        """Returns the policy's transition matrix, times the discount."""
        idle, update = self._moves
        idle_weights, update_weights = self._discount * action_chances.T
        return sparse.diags(idle_weights) @ idle + sparse.diags(update_weights) @ update

    def _fill_inner_states(
        self, moves: sparse.csr_matrix, slot_terms: np.ndarray, at_nodes: np.ndarray
    ) -> np.ndarray:
        """Returns the x that is `at_nodes` at the nodes, and slot_terms + moves·x elsewhere."""
        known = np.zeros(slot_terms.shape)
        known[self._node_states] = at_nodes
        # Without the moves into nodes, only moves to later states are left.
        inner_moves = moves @ sparse.diags(self._is_inner, dtype=float)
        system = sparse.identity(len(known), format="csr") - inner_moves
        solution = spsolve_triangular(
            system, slot_terms + moves @ known, lower=False, unit_diagonal=True
        )
        solution[self._node_states] = at_nodes
        return solution

    def _sums_until_next_node(self, moves: sparse.csr_matrix, values: np.ndarray) -> np.ndarray:
        """Returns the expected sum of values[state] over the slots from each node to the next."""
        inner_sums = self._fill_inner_states(moves, values, np.zeros(len(self._node_states)))
        return (values + moves @ inner_sums)[self._node_states]

    def _expect_next(self, values: np.ndarray) -> np.ndarray:
        """Returns E[values(next state)], as [state, action]."""
        return np.column_stack([moves @ values for moves in self._moves])

    def _absolute_q_values(self, relative: RelativeValues) -> np.ndarray:
        if self._discount == 1:
            return self._costs - relative.gain + relative.next_values
        first_value = relative.gain / (1 - self._discount)
        return self._costs + self._discount * (relative.next_values + first_value)

    def _require_accuracy(self, relative: RelativeValues, q_values: np.ndarray) -> None:
        """Raises RuntimeError if rounding could have spoilt these Q, made from `relative`."""
        slot_cost = relative.gain + least_penalty(self._chain)
        errors = _ROUNDING * relative.magnitudes
        is_accurate = (errors <= _MAX_ERROR * (abs(q_values) + slot_cost)).all()
        if not (is_accurate and relative.magnitudes.max() <= _MAX_SLOTS * slot_cost):
            raise RuntimeError(
                f"the values at gamma={self._discount} are beyond floating point, since the "
                "policy takes too long to leave some states: use a lower gamma"
            )

    def _to_table(self, by_state: np.ndarray) -> np.ndarray:
        """Returns an array [state, ...] as [k, Δ, δ, ...], with zeros as padding."""
        chain = self._chain
        other_axes = by_state.shape[1:]
        by_ages = by_state.reshape(chain.max_aoci, chain.max_aoi, -1, *other_axes)
        table = np.zeros(chain.shape + other_axes, dtype=by_state.dtype)
        table[:, 1:, 1:] = np.moveaxis(by_ages, 2, 0)
        return table


def _to_states(table: np.ndarray) -> np.ndarray:
    """Returns a table [k, Δ, δ] as a vector over the states."""
    return np.moveaxis(table[:, 1:, 1:], 0, 2).ravel()


def _node_states(chain: Chain) -> np.ndarray:
    """Returns the number of each node's state."""
    n_contexts = len(chain.start)
    shape = (chain.max_aoci, chain.max_aoi, n_contexts)
    states = np.arange(np.prod(shape)).reshape(shape)
    return np.concatenate([states[0, 0], states[-1, 0], states[-1, -1]])


def _require_one_average_cost(class_costs: np.ndarray) -> None:
    """Raises ValueError if the recurrent classes differ in their average cost."""
    if np.ptp(class_costs) > _SAME_COST * class_costs.max():
        raise ValueError(
            "this policy has no differential values, since its average cost depends on the state "
            f"in which it starts, from {class_costs.min():.6g} to {class_costs.max():.6g}: use a "
            "gamma below 1"
        )
