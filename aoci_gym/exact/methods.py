"""Three ways to solve θ + V(s) = min_a Q(s, a) on a chain.

Policy iteration evaluates a policy exactly (`flow`, `nodes`), improves it (`bellman`), and stops
when no action is better by more than rounding. Value iteration stops when the bounds on θ meet.
Either result is then checked against the Bellman equation in every state.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym._chain import Chain
from aoci_gym.exact import bellman, theorem
from aoci_gym.exact.flow import HUB, RENEWAL
from aoci_gym.exact.nodes import relative_values

_ROUNDING = 1e-12  # relative to the largest value
_MAX_RESIDUAL = 1e-6  # relative to θ
_MAX_POLICIES = 1000
_MAX_SWEEPS = 200_000
_DAMPING = 0.7  # a full step would oscillate for ever on a periodic chain


class Optimum(NamedTuple):
    """A solution in the kernels' layout, [content, Δ, δ]."""

    average_cost: float
    table: np.ndarray
    values: np.ndarray
    q_values: np.ndarray
    iterations: int
    residual: float
    shortcut_states: int = 0
    shortcut_overruled: int = 0


def policy_iteration(chain: Chain) -> Optimum:
    # Any start would do. This one is near the answer when content changes freely.
    guess = math.sqrt(2 * chain.price / chain.p_success) if chain.p_success else math.inf
    table = np.zeros(chain.shape, dtype=np.int8)
    table[:, max(1, round(min(guess, chain.max_aoci + 1))) :, 1:] = 1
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
        bellman.improve(chain, average_cost, nodes, margin, sure_from, table, values)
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
        bellman.back_up(chain, values, discount, q_values)
        low, high = bellman.relax(q_values, _DAMPING, values)
        margin = _margin(chain, values[:, -1])
        if high - low <= margin / 10:
            # Values lag behind their increments, so ties need more room than rounding does.
            return _certify(chain, (low + high) / 2, values, 100 * margin, sweep, discount)
    raise RuntimeError(
        f"value iteration has the cost between {low:.9g} and {high:.9g} after {_MAX_SWEEPS:,} "
        "sweeps: use the default method"
    )


def _iterate_from(chain: Chain, table: np.ndarray, done: int) -> Optimum:
    values, never_sure = bellman.new_values(chain), np.full(chain.same.shape, np.inf)
    for iteration in range(done + 1, done + _MAX_POLICIES + 1):
        average_cost, nodes = relative_values(chain, table)
        margin = _margin(chain, nodes)
        if not bellman.improve(chain, average_cost, nodes, margin, never_sure, table, values):
            return _certify(chain, average_cost, values, margin, iteration)
    raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")


def _margin(chain: Chain, values: np.ndarray) -> float:
    return _ROUNDING * (chain.max_aoci + float(np.abs(values).max()))


def _certify(
    chain: Chain,
    average_cost: float,
    values: np.ndarray,
    margin: float,
    iterations: int,
    discount: float = 1.0,
) -> Optimum:
    table, q_values = np.zeros(chain.shape, dtype=np.int8), np.zeros((*chain.shape, 2))
    bellman.back_up(chain, values, discount, q_values)
    residual = bellman.decide(q_values, values, average_cost, margin, table)
    if not max(residual, margin / 100) <= _MAX_RESIDUAL * average_cost:
        raise RuntimeError(
            f"the Bellman equation holds only to {max(residual, margin):.3g}: the model is too "
            "ill-conditioned for floating point. Round its tiniest probabilities up"
        )
    return Optimum(average_cost, table, values[:, :, :-1], q_values, iterations, residual)
