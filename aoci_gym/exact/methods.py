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
from aoci_gym.exact.bellman import improve
from aoci_gym.exact.flow import HUB, RENEWAL
from aoci_gym.exact.nodes import relative_values
from aoci_gym.process.chains import Chain

_ROUNDING = 1e-12  # relative to the largest value
_MAX_RESIDUAL = 1e-6  # relative to θ
_MAX_POLICIES = 1000
_MAX_SWEEPS = 200_000
_DAMPING = 0.7  # a full step would oscillate for ever on a periodic chain


class Optimum(NamedTuple):
    """A solution in the kernels' layout, [content, Δ, δ]."""

    chain: Chain
    average_cost: float
    table: np.ndarray
    values: np.ndarray
    margin: float  # within which two actions tie
    iterations: int
    residual: float
    shortcut_states: int = 0
    shortcut_overruled: int = 0

    def q_values(self) -> np.ndarray:
        """On demand, since writing them out takes longer than solving."""
        q_values = np.zeros((*self.table.shape, 2))
        bellman.back_up(self.chain, self.values, 1.0, self.margin, q_values)
        return q_values


def policy_iteration(chain: Chain) -> Optimum:
    """Any first policy would do. These are near the answer, and so save sweeps."""
    guess = math.sqrt(2 * chain.price / chain.p_success) if chain.p_success else math.inf
    threshold = max(1, round(min(guess, chain.max_aoci + 1)))
    pilot_cap = max(24, 4 * threshold)
    if chain.max_aoci >= 4 * pilot_cap:
        # A distant cap hardly shapes the policy, so most iterations can run under a near one.
        pilot = policy_iteration(chain._replace(max_aoci=pilot_cap))
        table = pilot.table.take(np.arange(chain.max_aoci + 1), axis=1, mode="clip")
        return _iterate_from(chain, table, pilot.iterations)
    table = np.zeros(chain.shape, dtype=np.int8)
    table[:, threshold:, 1:] = 1
    return _iterate_from(chain, table, 0)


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
        average_cost, nodes = relative_values(chain, table)
        sure_from = np.where(theorem.condition(chain, nodes[HUB] - nodes[RENEWAL]), bound, np.inf)
        margin = _margin(chain, nodes)
        improve(chain, average_cost, nodes, margin, sure_from, table, values)
    optimum = _iterate_from(chain, table, len(seen))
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
        margin = _margin(chain, values[:, -1].copy())
        if high - low <= margin / 10:
            # Values lag behind their increments, so ties need more room than rounding does.
            return _certify(chain, (low + high) / 2, values, 100 * margin, sweep, discount)
    raise RuntimeError(
        f"value iteration has the cost between {low:.9g} and {high:.9g} after {_MAX_SWEEPS:,} "
        "sweeps: use the default method"
    )


def _iterate_from(chain: Chain, table: np.ndarray, done: int) -> Optimum:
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
    never_sure = np.full(chain.same.shape, np.inf)
    for iteration in range(1, limit + 1):
        average_cost, nodes = relative_values(chain, table)
        margin = _margin(chain, nodes)
        if improve(chain, average_cost, nodes, margin, never_sure, table, values) == 0:
            return iteration, average_cost, margin
    return limit + 1, np.nan, np.nan


@kernel
def _margin(chain: Chain, values: np.ndarray) -> float:
    largest = 0.0
    for value in values.flat:
        largest = max(largest, abs(value))
    return _ROUNDING * (chain.max_aoci + largest)


def _certify(
    chain: Chain,
    average_cost: float,
    values: np.ndarray,
    margin: float,
    iterations: int,
    discount: float = 1.0,
) -> Optimum:
    table = np.zeros(chain.shape, dtype=np.int8)
    residual = bellman.decide(chain, values, discount, margin, average_cost, table)
    if not max(residual, margin / 100) <= _MAX_RESIDUAL * average_cost:
        raise RuntimeError(
            f"the Bellman equation holds only to {max(residual, margin):.3g}: the model is too "
            "ill-conditioned for floating point. Round its tiniest probabilities up"
        )
    return Optimum(chain, average_cost, table, values, margin, iterations, residual)
