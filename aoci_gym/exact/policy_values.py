"""The values of a table at any discount γ, and the table that is optimal at a discount below 1.

Everything here is a cost. For each γ, the *relative values* W and the *gain* g solve

    g + W(s) = cost(s) + γ·E[W(next state)],    W(the first state) = 0

For γ = 1, g is θ. For γ < 1, the discounted cost is W + g / (1 - γ), and the equation is that of a
process which restarts in the first state with the chance 1 - γ in each slot. Unlike the discounted
cost, W stays small as γ nears 1, so actions can still be told apart.

It is solved in two steps. The forward sweep of `exact.flow` reduces the policy to its nodes, where
`node_values` finds g and W. Then `value_sweep` fills in the other states.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.discounted import restarting_nodes
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.node_values import class_averages, reduce_nodes, relative_node_values
from aoci_gym.exact.nodes import SAME_COST
from aoci_gym.exact.optimum import least_penalty
from aoci_gym.exact.value_sweep import NODE_AGES, ValueSweep, mix
from aoci_gym.exact.vectors import MIN_CHANCE
from aoci_gym.process.chains import Chain
from aoci_gym.process.export import state_action_costs

_ROUNDING = 1e-13  # the error of a value, as a share of its magnitude
_MAX_ERROR = 1e-6  # as a share of the value itself, plus the cost of a slot
# Chances below MIN_CHANCE are rounded up, which would show in a value of more slots than this.
_MAX_SLOTS = 1e-20 / MIN_CHANCE
_MAX_POLICIES = 1000


class RelativeValues(NamedTuple):
    """A policy's gain g, with γ·E[W(next state)] and its magnitude as [action, ...]."""

    gain: float
    next_values: np.ndarray
    magnitudes: np.ndarray


class ValueSolver:
    """Finds values on one chain at one discount.

    Its methods take and return tables [k, Δ, δ]. Inside, states are laid out as in `value_sweep`.
    """

    def __init__(self, chain: Chain, discount: float) -> None:
        self._chain = chain
        self._discount = discount
        self._sweep = ValueSweep(chain, discount)
        self._costs = state_action_costs(chain).T.reshape(2, *self._sweep.shape)

    def q_values(self, table: np.ndarray) -> np.ndarray:
        """Returns the policy's Q[k, Δ, δ, action]: discounted, or else cost - θ + E[W].

        Raises:
            ValueError: If there is no discount, and the average cost depends on the start.
            RuntimeError: If rounding could spoil the result.
        """
        # What overflows is refused by the check of accuracy.
        with np.errstate(over="ignore", invalid="ignore"):
            relative = self._relative_values(self._to_states(table))
            q_values = self._absolute_q_values(relative)
            self._require_accuracy(relative, q_values)
        return _to_q_table(q_values)

    def optimum(self, guess: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Returns an optimal table and its Q, by policy iteration. The discount must be below 1.

        Where both actions are optimal it updates, and on an empty battery it idles. A `guess` near
        the answer saves iterations.

        Raises:
            RuntimeError: If rounding could spoil the result.
        """
        can_send = np.broadcast_to(self._chain.modes.sends > 0, self._sweep.shape)
        if guess is None:
            # The undiscounted optimum is usually close, but some models have no one θ.
            with suppress(RuntimeError):
                guess = policy_iteration(self._chain).table
        updates = can_send if guess is None else self._to_states(guess) > 0
        for _ in range(_MAX_POLICIES):
            relative = self._relative_values(updates.astype(np.int8))
            relative_q = self._costs + relative.next_values
            q_idle, q_update = relative_q
            margin = _ROUNDING * (self._costs + relative.magnitudes).sum(axis=0)
            is_tie = abs(q_idle - q_update) <= margin
            improved = np.where(is_tie, updates, q_update < q_idle)
            if np.array_equal(improved, updates):
                self._require_accuracy(relative, relative_q)
                table = _to_table((can_send & (updates | is_tie)).astype(np.int8))
                return table, _to_q_table(self._absolute_q_values(relative))
            updates = improved
        raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")

    def _relative_values(self, p_update: np.ndarray) -> RelativeValues:
        node_moves, slots, node_costs = self._node_chain(_to_table(p_update))
        reduced = reduce_nodes(node_moves, slots, node_costs)
        gains = class_averages(reduced)
        _require_one_average_cost(gains)
        gain = float(gains.mean())

        # Values and their magnitudes are solved for together, as two equations.
        costs = mix(p_update, *self._costs)
        slot_terms = np.stack([costs - gain, costs + gain])

        def solve(class_values: np.ndarray) -> RelativeValues:
            at_nodes = np.stack(relative_node_values(reduced, gain, class_values))
            next_values = self._sweep.next_values(p_update, slot_terms, at_nodes)
            return RelativeValues(gain, next_values[:, 0], next_values[:, 1])

        relative = solve(np.zeros(len(gains)))
        if len(gains) == 1:
            return relative
        # The equation leaves each class a free constant. The differential return, which is the
        # limit as γ nears 1, is the solution with the same long-run mean in every class.
        values = costs - gain + mix(p_update, *relative.next_values)
        sums = self._sums_until_next_node(p_update, values)
        sums[slots == 0] = 0  # with max_aoci = 1, a renewal becomes another node at once
        # The reduction takes no negative costs, so the two signs are averaged apart.
        above = class_averages(reduce_nodes(node_moves, slots, np.maximum(sums, 0)))
        below = class_averages(reduce_nodes(node_moves, slots, np.maximum(-sums, 0)))
        return solve(below - above)

    def _node_chain(self, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the moves, slots and costs between the nodes of the process that restarts."""
        chain = self._chain
        moves, totals = restarting_nodes(chain, table, self._discount, restart=np.ones(1))
        slots = totals[:, flow.SLOTS]
        return moves, slots, totals[:, flow.PENALTY] + chain.costs.price * totals[:, flow.UPDATES]

    def _sums_until_next_node(self, p_update: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Returns the expected sum of the values over the slots from each node to the next."""
        at_nodes = np.zeros((1, flow.N_NODE_KINDS * len(self._chain.start)))
        later_sums = self._sweep.next_values(p_update, values[None], at_nodes)[:, 0]
        sums = values + mix(p_update, *later_sums)
        return np.ravel([sums[ages] for ages in NODE_AGES])

    def _absolute_q_values(self, relative: RelativeValues) -> np.ndarray:
        if self._discount == 1:
            return self._costs - relative.gain + relative.next_values
        first_value = relative.gain / (1 - self._discount)
        return self._costs + relative.next_values + self._discount * first_value

    def _require_accuracy(self, relative: RelativeValues, q_values: np.ndarray) -> None:
        """Raises RuntimeError if rounding could have spoilt these Q, made from `relative`."""
        slot_cost = relative.gain + least_penalty(self._chain)
        errors = _ROUNDING * relative.magnitudes
        is_accurate = (errors <= _MAX_ERROR * (abs(q_values) + slot_cost)).all()
        if not (is_accurate and relative.magnitudes.max() <= _MAX_SLOTS * slot_cost):
            raise RuntimeError(
                f"the values at gamma={self._discount} are beyond floating point, since the "
                "policy takes too long to leave some states, or the costs differ too much in size: "
                "use a lower gamma"
            )

    def _to_states(self, table: np.ndarray) -> np.ndarray:
        """Returns a table [k, Δ, δ] as an array over the states."""
        return np.moveaxis(table[:, 1:, 1:], 0, 2).reshape(self._sweep.shape)


def _to_table(by_state: np.ndarray) -> np.ndarray:
    """Returns an array over the states as a table [k, Δ, δ], with zeros as padding."""
    by_context = np.moveaxis(by_state.reshape(*by_state.shape[:2], -1), 2, 0)
    return np.ascontiguousarray(np.pad(by_context, [(0, 0), (1, 0), (1, 0)]))


def _to_q_table(by_action: np.ndarray) -> np.ndarray:
    """Returns an array [action, ...] over the states as [k, Δ, δ, action]."""
    return np.stack([_to_table(by_state) for by_state in by_action], axis=-1)


def _require_one_average_cost(class_costs: np.ndarray) -> None:
    """Raises ValueError if the recurrent classes differ in their average cost."""
    if np.ptp(class_costs) > SAME_COST * class_costs.max():
        raise ValueError(
            "this policy has no differential values, since its average cost depends on the state "
            f"in which it starts, from {class_costs.min():.6g} to {class_costs.max():.6g}: use a "
            "gamma below 1"
        )
