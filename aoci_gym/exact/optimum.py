"""A solution of θ + V(s) = min_a Q(s, a), and the check that it must pass in every state."""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, thin
from aoci_gym.exact.bellman import ROUNDING, back_up, decide
from aoci_gym.exact.nodes import WORSE_CLASS
from aoci_gym.process.chains import Chain

_MAX_RESIDUAL = 1e-6  # relative to θ, or to the least penalty if θ is smaller
_SOUND, _IN_STEP, _ILL_CONDITIONED = range(3)


class Optimum(NamedTuple):
    """A solution in the kernels' layout, [k, Δ, δ]."""

    chain: Chain
    average_cost: float
    table: np.ndarray
    values: np.ndarray
    margin: float  # within which two actions tie
    iterations: int
    residual: float
    shortcut_states: int = 0
    shortcut_overruled: int = 0

    @property
    def is_zero(self) -> bool:
        """Whether θ is 0, or so near it that rounding could spoil a ratio to it."""
        return self.average_cost <= 1e4 * self.margin

    def q_values(self, less_best: bool = False) -> np.ndarray:
        """On demand, since writing them out takes longer than solving."""
        q_values = np.zeros((*self.table.shape, 2))
        back_up(self.chain, self.values, 1.0, self.margin, q_values, less_best)
        return q_values

    def advantages(self) -> np.ndarray:
        """Q - min Q"""
        return self.q_values(less_best=True)


@kernel
def margin_of(chain: Chain, average_cost: float, largest: float) -> float:
    """The rounding in sums over a cycle, and in the values that every state builds on."""
    return ROUNDING * (least_penalty(chain) + abs(average_cost) * chain.max_aoci + largest)


@kernel
def least_penalty(chain: Chain) -> float:
    """The scale of costs where θ, which can be 0, does not give one."""
    least = np.inf
    for aoci in range(1, chain.max_aoci + 1):
        penalty = chain.costs.penalty[aoci] + chain.costs.aoi_weight
        least = min(least, penalty) if penalty > 0 else least
    return least if least < np.inf else 1.0


@thin
def check(
    chain: Chain, values: np.ndarray, discount: float, margin: float, cost: float, table: np.ndarray
) -> tuple[float, int]:
    """Fill `table` with the greedy actions. Returns the Bellman residual, and a verdict on it."""
    residual, fault = decide(chain, values, discount, margin, cost, table)
    for k in range(len(values)):
        if max(abs(values[k, -1, -1]), margin / ROUNDING) > ROUNDING * WORSE_CLASS:
            return residual, _IN_STEP
    allowed = _MAX_RESIDUAL * max(abs(cost), least_penalty(chain))
    return residual, _SOUND if max(fault, margin / 100) <= allowed else _ILL_CONDITIONED


def certified(optimum: Optimum, verdict: int) -> Optimum:
    if verdict == _IN_STEP:
        raise RuntimeError(
            "the least cost depends on where the process starts, since the channel and the "
            "source keep in step for ever: let one of them stay put now and then"
        )
    if verdict == _ILL_CONDITIONED:
        raise RuntimeError(
            f"the Bellman equation holds only to {max(optimum.residual, optimum.margin):.3g}: the "
            "model is too ill-conditioned for floating point. Round its tiniest probabilities up"
        )
    return optimum
