"""Three ways to solve θ + V(s) = min_a Q(s, a) on a chain.

Policy iteration evaluates a policy exactly (`flow`, `nodes`), improves it (`bellman`), and stops
when no action is better by more than rounding. The paper's Algorithm 1 is policy iteration with a
shortcut. Value iteration stops when its bounds on θ meet. Every result is then checked against the
Bellman equation in every state (`optimum`), and a method that reaches its limit raises.
"""

import math

import numpy as np

from aoci_gym._util import interrupts
from aoci_gym._util.jit import expect_work
from aoci_gym.exact import bellman, theorem, work
from aoci_gym.exact.bellman import evaluate_and_improve, new_values
from aoci_gym.exact.flow import RENEWAL, REPEAT_AT_CAP
from aoci_gym.exact.nodes import evaluate_at_nodes
from aoci_gym.exact.optimum import ChainSolution, tie_margin, verified_optimum
from aoci_gym.process.chains import Chain

_MAX_POLICIES = 1000
_MAX_SWEEPS = 200_000
_USUAL_SWEEPS = 8  # all the work of policy iteration, in backward sweeps

# Policy iteration first runs under a lower cap of the AoCI, where that is much cheaper.
_MIN_LOW_CAP = 24
_LOW_CAP_IN_THRESHOLDS = 4
_MIN_CAP_RATIO = 4  # of the true cap to the low one
_MAX_LOW_CAP_POLICIES = 20

_VALUE_SWEEP_WORK = 3  # of one sweep of value iteration, in backward sweeps
_DAMPING = 0.7  # a full step of value iteration would oscillate for ever on a periodic chain
_BOUNDS_GAP_IN_MARGINS = 0.1  # value iteration stops when its bounds on θ are this close
_VALUE_LAG_IN_MARGINS = 100  # its values converge later than those bounds, so ties need more room


def policy_iteration(chain: Chain) -> ChainSolution:
    """Returns the optimum, by policy iteration from a threshold policy.

    Any first policy would do, but one near the answer saves sweeps. A distant cap hardly shapes
    the policy, so most iterations can run under a low one.

    Raises:
        ValueError: If it would take too long.
    """
    work.require_minutes_to_solve([chain], 1, "solving this model")
    expect_work(_USUAL_SWEEPS * work.backward_sweep(chain))
    threshold = _guess_threshold(chain)
    low_cap = max(_MIN_LOW_CAP, _LOW_CAP_IN_THRESHOLDS * threshold)
    if chain.max_aoci < _MIN_CAP_RATIO * low_cap:
        return policy_iteration_from(chain, _threshold_table(chain, threshold))

    small_chain = chain._replace(max_aoci=low_cap)
    small_table = _threshold_table(small_chain, threshold)
    small_values = new_values(small_chain)
    iterations = 0
    while iterations < _MAX_LOW_CAP_POLICIES:
        iterations += 1
        _, _, changes = _improve_policy(small_chain, small_table, small_values)
        if changes == 0:
            break
    table = small_table.take(np.arange(chain.max_aoci + 1), axis=1, mode="clip")
    return policy_iteration_from(chain, table, iterations_done=iterations)


def policy_iteration_from(
    chain: Chain, table: np.ndarray, iterations_done: int = 0
) -> ChainSolution:
    """Returns the optimum, by policy iteration from the int8 `table`, which it overwrites."""
    values = new_values(chain)
    for iterations in range(iterations_done + 1, _MAX_POLICIES + 1):
        average_cost, margin, changes = _improve_policy(chain, table, values)
        if changes == 0:
            return verified_optimum(chain, average_cost, values, table, margin, iterations)
    raise RuntimeError(f"policy iteration did not settle in {_MAX_POLICIES:,} iterations")


def structured_policy_iteration(chain: Chain) -> ChainSolution:
    """Returns the optimum, by the paper's Algorithm 1 and then plain policy iteration.

    Algorithm 1 starts from never updating. Its shortcut sets a state to update wherever the two
    inequalities of Theorem 1 hold. That can force a suboptimal update, since the theorem's proof
    needs more than the algorithm tests. So once a policy repeats, plain improvement steps take
    over. Usually the first of them changes nothing.
    """
    table = np.zeros(chain.shape, dtype=np.int8)
    values = new_values(chain)
    no_differences = np.zeros((0, 0, 0))
    thresholds = theorem.sufficient_threshold(chain)
    seen_policies: set[int] = set()
    for _ in range(_MAX_POLICIES):
        policy_hash = hash(table.tobytes())
        if policy_hash in seen_policies:
            break
        seen_policies.add(policy_hash)
        average_cost, node_values, value_scale = evaluate_at_nodes(chain, table)
        value_range = node_values[REPEAT_AT_CAP] - node_values[RENEWAL]
        forced_from = np.where(theorem.condition(chain, value_range), thresholds, np.inf)
        margin = tie_margin(chain, average_cost, value_scale)
        evaluate_and_improve(
            chain, average_cost, node_values, margin, forced_from, table, values, no_differences
        )

    optimum = policy_iteration_from(chain, table)
    aocis = np.arange(1, chain.max_aoci + 1)
    was_forced = aocis[:, None] >= forced_from[:, None, 1:]
    idles = optimum.table[:, 1:, 1:] == 0
    return optimum._replace(
        iterations=len(seen_policies) + optimum.iterations,
        shortcut_states=int(was_forced.sum()),
        shortcut_overruled=int((was_forced & idles).sum()),
    )


def value_iteration(chain: Chain) -> ChainSolution:
    """Returns the optimum, by damped relative value iteration."""
    values = new_values(chain)
    q_values = np.zeros((*chain.shape, 2))
    # How many sweeps it needs is not known ahead, so on a large model it may have fewer.
    seconds_per_sweep = _VALUE_SWEEP_WORK * work.backward_sweep(chain) * work.SECONDS_PER_WORK
    max_sweeps = min(_MAX_SWEEPS, math.ceil(work.MAX_SECONDS / seconds_per_sweep))
    for sweeps in range(1, max_sweeps + 1):
        bellman.back_up(chain, values, q_values)
        low, high = bellman.value_iteration_step(q_values, _DAMPING, values)
        value_scale = max(np.abs(values[:, -1]).max(), chain.costs.penalty.max())
        margin = tie_margin(chain, high, value_scale)
        if high - low <= _BOUNDS_GAP_IN_MARGINS * margin:
            return verified_optimum(
                chain,
                average_cost=(low + high) / 2,
                values=values,
                table=np.zeros(chain.shape, dtype=np.int8),
                margin=_VALUE_LAG_IN_MARGINS * margin,
                iterations=sweeps,
            )
    raise RuntimeError(
        f"value iteration has the cost between {low:.9g} and {high:.9g} after {max_sweeps:,} "
        "sweeps: use the default method"
    )


@interrupts.postponed()  # once for all its kernels, which is faster
def _improve_policy(
    chain: Chain, table: np.ndarray, values: np.ndarray
) -> tuple[float, float, int]:
    """Takes one step of policy iteration: fills in the policy's `values`, and improves `table`.

    Returns:
        The θ of the policy as it was given, the margin of a tie, and how many actions changed.
    """
    average_cost, node_values, value_scale = evaluate_at_nodes(chain, table)
    margin = tie_margin(chain, average_cost, value_scale)
    never_forced = np.full(chain.same.shape, np.inf)
    no_differences = np.zeros((0, 0, 0))
    changes = evaluate_and_improve(
        chain, average_cost, node_values, margin, never_forced, table, values, no_differences
    )
    return average_cost, margin, changes


def _guess_threshold(chain: Chain) -> int:
    """Returns √(2·price / p_success), rounded: Theorem 3's threshold for a high price, roughly."""
    beyond_cap = chain.max_aoci + 1
    p_success = float(chain.modes.p_success.max())
    if p_success == 0:
        return beyond_cap
    threshold = math.sqrt(2 * max(chain.costs.price, 0.0) / p_success)
    return max(1, round(min(threshold, beyond_cap)))


def _threshold_table(chain: Chain, threshold: int) -> np.ndarray:
    """Returns the policy that updates from this AoCI on."""
    table = np.zeros(chain.shape, dtype=np.int8)
    table[:, threshold:, 1:] = 1
    return table
