"""Three ways to solve θ + V(s) = min_a Q(s, a) on a chain.

Policy iteration evaluates a policy exactly (`flow`, `nodes`), improves it (`bellman`), and stops
when no action is better by more than rounding. Value iteration stops when the bounds on θ meet.
Either result is then checked against the Bellman equation in every state.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.exact import bellman, theorem
from aoci_gym.exact.bellman import ROUNDING, improve
from aoci_gym.exact.flow import HUB, RENEWAL
from aoci_gym.exact.nodes import WORSE_CLASS, relative_values
from aoci_gym.process.chains import Chain

_MAX_RESIDUAL = 1e-6  # relative to θ, or to the least penalty if θ is smaller
_MAX_POLICIES = 1000
_MAX_SWEEPS = 200_000
_DAMPING = 0.7  # a full step would oscillate for ever on a periodic chain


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

    def q_values(self) -> np.ndarray:
        """On demand, since writing them out takes longer than solving."""
        q_values = np.zeros((*self.table.shape, 2))
        bellman.back_up(self.chain, self.values, 1.0, self.margin, q_values)
        return q_values

    def advantages(self) -> np.ndarray:
        """Q - min Q"""
        q_values = self.q_values()
        best = np.minimum(q_values[..., 0], q_values[..., 1])
        for action in range(2):
            q_values[..., action] -= best
        return q_values


def policy_iteration(chain: Chain) -> Optimum:
    """Any first policy would do. These are near the answer, and so save sweeps."""
    p_success = max(chain.modes.p_success.tolist())
    guess = math.sqrt(2 * max(chain.costs.price, 0) / p_success) if p_success else math.inf
    threshold = max(1, round(min(guess, chain.max_aoci + 1)))
    pilot_cap = max(24, 4 * threshold)
    if chain.max_aoci >= 4 * pilot_cap:
        # A distant cap hardly shapes the policy, so most iterations can run under a near one.
        pilot = policy_iteration(chain._replace(max_aoci=pilot_cap))
        table = pilot.table.take(np.arange(chain.max_aoci + 1), axis=1, mode="clip")
        return iterate_from(chain, table, pilot.iterations)
    table = np.zeros(chain.shape, dtype=np.int8)
    table[:, threshold:, 1:] = 1
    return iterate_from(chain, table)


def structured(chain: Chain) -> Optimum:
    """The paper's Algorithm 1, then a guard.

    Its shortcut can force a suboptimal update, since Theorem 1's proof needs more than the
    algorithm tests. So once the policy repeats, plain improvement steps take over. Usually the
    first of them changes nothing.
    """
    table, values = np.zeros(chain.shape, dtype=np.int8), bellman.new_values(chain)
    bound = theorem.sufficient_threshold(chain)
    seen: set[int] = set()
    while (fingerprint := hash(table.tobytes())) not in seen and len(seen) < _MAX_POLICIES:
        seen.add(fingerprint)
        average_cost, nodes, largest = relative_values(chain, table)
        sure_from = np.where(theorem.condition(chain, nodes[HUB] - nodes[RENEWAL]), bound, np.inf)
        margin = margin_of(chain, average_cost, largest)
        improve(chain, average_cost, nodes, margin, sure_from, table, values, np.zeros((0, 0, 0)))
    optimum = iterate_from(chain, table, len(seen))
    forced = np.arange(1, chain.max_aoci + 1)[:, None] >= sure_from[:, None, 1:]
    return optimum._replace(
        shortcut_states=int(forced.sum()),
        shortcut_overruled=int((forced & (optimum.table[:, 1:, 1:] == 0)).sum()),
    )


def value_iteration(chain: Chain, discount: float = 1.0) -> Optimum:
    """Damped relative value iteration. With a discount, only the table keeps its meaning."""
    values, q_values = bellman.new_values(chain), np.zeros((*chain.shape, 2))
    for sweep in range(1, _MAX_SWEEPS + 1):
        bellman.back_up(chain, values, discount, 0.0, q_values)
        low, high = bellman.relax(q_values, _DAMPING, values)
        margin = margin_of(chain, high, max(np.abs(values[:, -1]).max(), chain.costs.penalty.max()))
        if high - low <= margin / 10:
            # Values lag behind their increments, so ties need more room than rounding does.
            return _certify(chain, (low + high) / 2, values, 100 * margin, sweep, discount)
    raise RuntimeError(
        f"value iteration has the cost between {low:.9g} and {high:.9g} after {_MAX_SWEEPS:,} "
        "sweeps: use the default method"
    )


def iterate_from(chain: Chain, table: np.ndarray, done: int = 0) -> Optimum:
    """Policy iteration from `table`, which it overwrites."""
    values = bellman.new_values(chain)
    iterations, average_cost, margin = _settle(chain, table, values, _MAX_POLICIES)
    if iterations > _MAX_POLICIES:
        raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")
    return _certify(chain, average_cost, values, margin, done + iterations)


@kernel
def _settle(
    chain: Chain, table: np.ndarray, values: np.ndarray, limit: int
) -> tuple[int, float, float]:
    """Evaluate and improve until nothing changes. Returns the iterations, θ and the margin."""
    never_sure, unwanted = np.full(chain.same.shape, np.inf), np.zeros((0, 0, 0))
    for iteration in range(1, limit + 1):
        average_cost, nodes, largest = relative_values(chain, table)
        margin = margin_of(chain, average_cost, largest)
        if improve(chain, average_cost, nodes, margin, never_sure, table, values, unwanted) == 0:
            return iteration, average_cost, margin
    return limit + 1, np.nan, np.nan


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


def _certify(
    chain: Chain,
    average_cost: float,
    values: np.ndarray,
    margin: float,
    iterations: int,
    discount: float = 1.0,
) -> Optimum:
    table = np.zeros(chain.shape, dtype=np.int8)
    residual, fault = bellman.decide(chain, values, discount, margin, average_cost, table)
    if (
        max(residual, margin) > ROUNDING**2 * WORSE_CLASS
        or values[:, -1, -1].max() > WORSE_CLASS / 2
    ):
        raise RuntimeError(
            "the least cost depends on where the process starts, since the channel and the "
            "source keep in step for ever: let one of them stay put now and then"
        )
    error = max(fault, margin / 100) / _MAX_RESIDUAL
    if not (error <= abs(average_cost) or error <= least_penalty(chain)):
        raise RuntimeError(
            f"the Bellman equation holds only to {max(residual, margin):.3g}: the model is too "
            "ill-conditioned for floating point. Round its tiniest probabilities up"
        )
    return Optimum(chain, average_cost, table, values, margin, iterations, residual)
