"""A solution of θ + V(s) = min_a Q(s, a), and the check that it must pass in every state."""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import inner
from aoci_gym.exact.bellman import ROUNDING, back_up, choose_greedy_actions
from aoci_gym.exact.nodes import WORSE_CLASS_VALUE
from aoci_gym.process.chains import Chain

_MAX_RESIDUAL = 1e-6  # relative to θ, or to the least penalty if θ is smaller
_MAX_MARGIN_PER_RESIDUAL = 100  # the margin is a cautious bound, so it may be this much larger
_ZERO_COST_IN_MARGINS = 1e4  # a θ of no more than this many margins counts as 0


class ChainSolution(NamedTuple):
    """The solution of a chain, in the kernels' layout.

    Attributes:
        chain: The decision process that was solved.
        average_cost: θ.
        table: [k, Δ, δ], an optimal action in each state.
        values: V[k, Δ, δ], with the spare column of `bellman.new_values`.
        margin: The difference in Q within which two actions tie.
        iterations: Policies evaluated, or sweeps of value iteration.
        residual: The largest error in the Bellman equation.
        shortcut_states: For Algorithm 1, the states that its last pass decided by the shortcut.
        shortcut_overruled: Those among them in which the optimal policy idles.
    """

    chain: Chain
    average_cost: float
    table: np.ndarray
    values: np.ndarray
    margin: float
    iterations: int
    residual: float
    shortcut_states: int = 0
    shortcut_overruled: int = 0

    @property
    def is_zero(self) -> bool:
        """Whether θ is 0, or so near it that rounding could spoil a ratio to it."""
        return self.average_cost <= _ZERO_COST_IN_MARGINS * self.margin

    def q_values(self) -> np.ndarray:
        """Returns Q[k, Δ, δ, action]. It is not stored, as writing it takes longer than solving."""
        return self._back_up(subtract_min=False)

    def advantages(self) -> np.ndarray:
        """Returns Q - min Q, as [k, Δ, δ, action]. It is exactly 0 for an optimal action."""
        return self._back_up(subtract_min=True)

    def _back_up(self, subtract_min: bool) -> np.ndarray:
        q_values = np.zeros((*self.table.shape, 2))
        back_up(self.chain, self.values, q_values, self.margin, subtract_min)
        return q_values


@inner
def tie_margin(chain: Chain, average_cost: float, value_scale: float) -> float:
    """Returns the rounding that all Q share: that of sums over a cycle, and of the node values."""
    return ROUNDING * (least_penalty(chain) + abs(average_cost) * chain.max_aoci + value_scale)


@inner
def least_penalty(chain: Chain) -> float:
    """Returns the least positive penalty of a slot, or 1 if there is none.

    It gives costs a scale where θ, which can be 0, does not.
    """
    penalties = chain.costs.penalty[1 : chain.max_aoci + 1] + chain.costs.aoi_weight
    positive = penalties[penalties > 0]
    return float(positive.min()) if len(positive) else 1.0


def verified_optimum(
    chain: Chain,
    average_cost: float,
    values: np.ndarray,
    table: np.ndarray,
    margin: float,
    iterations: int,
) -> ChainSolution:
    """Returns the solution with this θ and V, after filling `table` with the greedy actions.

    Raises:
        RuntimeError: If no one θ holds for every start, or θ and V fail the Bellman equation.
    """
    residual, excess = choose_greedy_actions(chain, values, margin, average_cost, table)

    # A costlier recurrent class that even the optimal policy cannot leave shows as a huge value.
    largest_value = max(np.abs(values[:, -1, -1]).max(), margin / ROUNDING)
    if largest_value > ROUNDING * WORSE_CLASS_VALUE:
        raise RuntimeError(
            "the least cost depends on where the process starts, since the channel and the "
            "source are periodic and keep in step for ever: give one of them a chance of staying "
            "in its state"
        )

    allowed = _MAX_RESIDUAL * max(abs(average_cost), least_penalty(chain))
    is_accurate = excess <= allowed and margin <= _MAX_MARGIN_PER_RESIDUAL * allowed
    if not is_accurate:
        raise RuntimeError(
            f"the Bellman equation holds only to {max(residual, margin):.3g}: the "
            "model is too ill-conditioned for floating point. Round its tiniest probabilities up"
        )
    return ChainSolution(chain, average_cost, table, values, margin, iterations, residual)
