"""The backward sweep that spreads values from the nodes (see `exact.flow`) to every state.

Away from the nodes, a value x is its slot's term plus what the next state holds:

    x(s) = term(s) + γ·Σ_action Pr(action | s)·E[x(next state) | s, action]

A row of equal Δ leads only to the next row and to (1, 1), so the rows are solved from the cap
downwards. The sweep of `exact.bellman` does the same for a deterministic policy's own costs. This
one takes any terms, a random policy and a discount.

Arrays are [Δ - 1, δ - 1, content, mode]. Several equations are solved at once, on a first axis.
"""

import numpy as np

from aoci_gym.process.chains import Chain
from aoci_gym.process.modes import mode_matrices

# The [Δ - 1, δ - 1] of each kind of node. With a cap of 1 some coincide, and the last one counts.
NODE_AGES = ((0, 0), (-1, 0), (-1, -1))


class ValueSweep:
    """Sweeps one chain at one discount.

    Attributes:
        shape: That of an array over the states.
    """

    def __init__(self, chain: Chain, discount: float) -> None:
        self.shape = (chain.max_aoci, chain.max_aoi, len(chain.same), len(chain.modes.sends))
        self._next_columns = np.minimum(np.arange(1, chain.max_aoi + 1), chain.max_aoi - 1)
        self._same = chain.same.T[1:, :, None]  # [δ - 1, c, any mode]
        self._change = chain.change.transpose(2, 0, 1)[1:]  # [δ - 1, c, c']

        # The discounted chances of the mode's moves, as [next mode, mode].
        after_idle, after_update = mode_matrices(chain.modes)
        self._idle_moves = discount * after_idle.T
        self._lost_moves = discount * after_update.T * (1 - chain.modes.p_success)
        self._delivered_moves = discount * after_update.T * chain.modes.p_success

    def next_values(
        self, p_update: np.ndarray, slot_terms: np.ndarray, at_nodes: np.ndarray
    ) -> np.ndarray:
        """Returns γ·E[x(next state)], as [action, equation, Δ - 1, δ - 1, content, mode].

        `at_nodes` holds x as [equation, node].
        """
        n_rows, n_columns, *context_shape = self.shape
        by_kind = at_nodes.reshape(-1, len(NODE_AGES), *context_shape)
        renewal, repeat_at_cap, both_at_cap = by_kind.swapaxes(0, 1)
        row_values = np.zeros(slot_terms[:, -1].shape)
        row_values[:, 0] = repeat_at_cap
        row_values[:, -1] = both_at_cap
        renewed = self._change @ (renewal if n_rows > 1 else row_values[:, 0])[:, None]

        # The capped row is its own next row, so it is filled from right to left.
        for column in range(n_columns - 2, 0, -1):
            cell = slice(column, column + 1)
            expected = self._expect(row_values, renewed, cell)
            row_values[:, cell] = slot_terms[:, -1, cell] + mix(p_update[-1, cell], *expected)

        next_values = np.empty((2, *slot_terms.shape))
        for row in reversed(range(n_rows)):
            expected = self._expect(row_values, renewed, slice(None))
            next_values[:, :, row] = expected
            if row < n_rows - 1:
                row_values = slot_terms[:, row] + mix(p_update[row], *expected)
        return next_values

    def _expect(
        self, next_row: np.ndarray, renewed: np.ndarray, columns: slice
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns γ·E[x(next state)] after idling and after updating, in some columns of a row."""
        undelivered = next_row.take(self._next_columns[columns], axis=1)
        delivered = self._same[columns] * next_row[:, :1] + renewed[:, columns]
        # As plain matrices, which NumPy multiplies far faster than a stack of small ones.
        shape = undelivered.shape
        undelivered = undelivered.reshape(-1, shape[-1])
        delivered = delivered.reshape(-1, shape[-1])
        after_update = undelivered.dot(self._lost_moves) + delivered.dot(self._delivered_moves)
        return undelivered.dot(self._idle_moves).reshape(shape), after_update.reshape(shape)


def mix(p_update: np.ndarray, if_idle: np.ndarray, if_update: np.ndarray) -> np.ndarray:
    """Returns the mean of two amounts over a policy's actions."""
    return (1 - p_update) * if_idle + p_update * if_update
