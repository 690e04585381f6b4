"""Three ways to solve θ + V(s) = min_a Q(s, a) on a chain.

Policy iteration evaluates a policy exactly (`flow`, `nodes`), improves it (`bellman`), and stops
when no action is better by more than rounding. Value iteration stops when the bounds on θ meet.
Either result is then checked against the Bellman equation in every state.
"""

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.exact import bellman, theorem
from aoci_gym.exact.bellman import improve, new_values
from aoci_gym.exact.flow import HUB, RENEWAL
from aoci_gym.exact.nodes import relative_values
from aoci_gym.exact.optimum import Optimum, certified, check, margin_of
from aoci_gym.process.chains import Chain

_MAX_POLICIES = 1000
_MAX_GUESSES = 20  # policies under a near cap
_MAX_SWEEPS = 200_000
_NO_TABLE = np.zeros((0, 0, 0), dtype=np.int8)
_DAMPING = 0.7  # a full step would oscillate for ever on a periodic chain


def policy_iteration(chain: Chain) -> Optimum:
    return iterate_from(chain, _NO_TABLE)


def structured(chain: Chain) -> Optimum:
    """The paper's Algorithm 1, then a guard.

    Its shortcut can force a suboptimal update, since Theorem 1's proof needs more than the
    algorithm tests. So once the policy repeats, plain improvement steps take over. Usually the
    first of them changes nothing.
    """
    table, values = np.zeros(chain.shape, dtype=np.int8), new_values(chain)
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
    values, q_values = new_values(chain), np.zeros((*chain.shape, 2))
    for sweep in range(1, _MAX_SWEEPS + 1):
        bellman.back_up(chain, values, discount, 0.0, q_values, False)
        low, high = bellman.relax(q_values, _DAMPING, values)
        margin = margin_of(chain, high, max(np.abs(values[:, -1]).max(), chain.costs.penalty.max()))
        if high - low <= margin / 10:
            # Values lag behind their increments, so ties need more room than rounding does.
            cost, table, margin = (low + high) / 2, np.zeros(chain.shape, np.int8), 100 * margin
            residual, verdict = check(chain, values, discount, margin, cost, table)
            return certified(Optimum(chain, cost, table, values, margin, sweep, residual), verdict)
    raise RuntimeError(
        f"value iteration has the cost between {low:.9g} and {high:.9g} after {_MAX_SWEEPS:,} "
        "sweeps: use the default method"
    )


def iterate_from(chain: Chain, table: np.ndarray, done: int = 0) -> Optimum:
    """Policy iteration from `table`, which it overwrites."""
    values = new_values(chain)
    cost, table, margin, iterations, residual, verdict = _solve(chain, table, values, _MAX_POLICIES)
    if iterations > _MAX_POLICIES:
        raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")
    optimum = Optimum(chain, cost, table, values, margin, done + iterations, residual)
    return certified(optimum, verdict)


@kernel
def _solve(
    chain: Chain, table: np.ndarray, values: np.ndarray, limit: int
) -> tuple[float, np.ndarray, float, int, float, int]:
    """All in one call, since calls are much of a small solve. Without a table, it guesses one."""
    table = table if len(table) else _guess(chain)
    never_sure, unwanted = np.full(chain.same.shape, np.inf), np.zeros((0, 0, 0))
    iterations, cost, margin = 0, np.nan, np.nan
    while iterations < limit:
        iterations += 1
        cap = table.shape[1] - 1
        capped = Chain(cap, *chain[1:])
        cost, nodes, largest = relative_values(capped, table)
        margin = margin_of(capped, cost, largest)
        changes = improve(capped, cost, nodes, margin, never_sure, table, values, unwanted)
        if cap < chain.max_aoci and (changes == 0 or iterations == _MAX_GUESSES):
            table = _lengthened(table, chain.max_aoci)
        elif changes == 0:
            residual, verdict = check(chain, values, 1.0, margin, cost, table)
            return cost, table, margin, iterations, residual, verdict
    return cost, table, margin, limit + 1, np.nan, 0


@kernel
def _guess(chain: Chain) -> np.ndarray:
    """Any first policy would do. This one is near the answer, and so saves sweeps.

    A distant cap hardly shapes the policy, so the table may end at a near one, under which most
    iterations then run.
    """
    p_success, cap = 0.0, chain.max_aoci
    for chance in chain.modes.p_success:
        p_success = max(p_success, chance)
    guess = np.sqrt(2 * max(chain.costs.price, 0.0) / p_success) if p_success else np.inf
    threshold = max(1, round(min(guess, cap + 1.0)))
    near = max(24, 4 * threshold)
    contexts, rows = len(chain.same) * len(chain.modes.sends), near if cap >= 4 * near else cap
    table = np.zeros((contexts, rows + 1, chain.max_aoi + 1), np.int8)
    table[:, threshold:, 1:] = 1
    return table


@kernel
def _lengthened(table: np.ndarray, cap: int) -> np.ndarray:
    """With its last row repeated up to `cap`."""
    longer = np.empty((len(table), cap + 1, table.shape[2]), np.int8)
    for k in range(len(table)):
        for aoci in range(cap + 1):
            row, given = longer[k, aoci], table[k, min(aoci, table.shape[1] - 1)]
            for aoi in range(len(row)):
                row[aoi] = given[aoi]
    return longer
