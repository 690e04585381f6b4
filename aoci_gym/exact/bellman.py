"""Backward sweeps: the values of all states, and the actions that they favour.

`rows` has the equations. A row's values depend only on the next row and on V(1, 1). So once θ and
the values at the nodes are known, one sweep from the capped row down to Δ = 1 evaluates a policy
exactly.

The two actions *tie* in a state if their Q differ by no more than `margin` + ROUNDING·|Q(idle)|.
The margin covers the rounding that all states share. The second term covers the state's own, since
a steep penalty makes far states costlier by many orders of magnitude.
"""

import numpy as np

from aoci_gym._util.jit import inner, kernel, leaf
from aoci_gym.exact import work
from aoci_gym.exact.flow import BOTH_AT_CAP, RENEWAL, REPEAT_AT_CAP
from aoci_gym.exact.rows import ContentSweep, fill_next_row, q_values_at, row_terms, start_sweep
from aoci_gym.process.chains import Chain

ROUNDING = 1e-12
"""The relative error that a computed cost is taken to have."""


def new_values(chain: Chain) -> np.ndarray:
    """Returns zeros for V[k, Δ, δ], with the spare column that the sweeps need."""
    n_contexts, n_rows, n_columns = chain.shape
    return np.zeros((n_contexts, n_rows, n_columns + 1))


@inner
def _row_parts(chain: Chain) -> list[tuple[int, int]]:
    """Returns the (first, stop) of the rows for each call of a kernel, from the cap downwards."""
    return work.in_parts(1, chain.max_aoci + 1, work.backward_row(chain))[::-1]


@inner
def evaluate_and_improve(
    chain: Chain,
    average_cost: float,
    node_values: np.ndarray,
    margin: float,
    forced_from: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
    differences: np.ndarray,
) -> int:
    """Fills in a policy's values by V = Q(its action) - θ, and improves the policy in place.

    Args:
        chain: The decision process.
        average_cost: The policy's θ.
        node_values: Its V[kind, k] at the nodes.
        margin: An action is replaced only by a better one, never in a tie. So with an infinite
            margin, the policy is only evaluated.
        forced_from: [c, δ], the AoCI from which the new policy updates whatever Q says.
        table: The deterministic policy, which the improved one overwrites.
        values: Receives the values of the policy as it was given.
        differences: Receives Q(update) - Q(idle) as [k, Δ, δ], unless it is empty.

    Returns:
        How many actions changed.
    """
    changes = 0
    for rows in _row_parts(chain):
        changes += _improve_rows(
            chain, rows, average_cost, node_values, margin, forced_from, table, values, differences
        )
    # The sweep found V(1, 1) again, with rounding. The nodes' values have the first exactly at 0.
    for k in range(len(values)):
        values[k, 1, 1] = node_values[RENEWAL, k]
    return changes


@kernel(work=work.backward_sweep)
def _improve_rows(
    chain: Chain,
    rows: tuple[int, int],
    average_cost: float,
    node_values: np.ndarray,
    margin: float,
    forced_from: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
    differences: np.ndarray,
) -> int:
    """Does `evaluate_and_improve` on some rows. It must have been done on all higher ones."""
    first_row, stop_row = rows
    n_modes = len(chain.modes.sends)
    changes = 0
    for content in range(len(chain.same)):
        sweep = start_sweep(chain, values, content, node_values[RENEWAL])
        if stop_row > chain.max_aoci:
            _evaluate_capped_row(sweep, average_cost, node_values, table)
        for aoci in range(stop_row - 1, first_row - 1, -1):
            fill_next_row(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(n_modes):
                if len(differences):
                    _compare_row(sweep, mode, aoci, differences[content * n_modes + mode, aoci])
                changes += _improve_row(sweep, mode, aoci, average_cost, margin, forced_from, table)
    return changes


@leaf
def _evaluate_capped_row(
    sweep: ContentSweep, average_cost: float, node_values: np.ndarray, table: np.ndarray
) -> None:
    """Fills in the policy's values on the capped row, which is its own next row.

    Its two ends are nodes. V(δ) needs only V(δ + 1) and V(1), so it is filled from right to left.
    """
    chain = sweep.chain
    values = sweep.values
    aoci = chain.max_aoci
    n_modes = len(sweep.next_row)
    first_context = sweep.content * n_modes
    for k in range(first_context, first_context + n_modes):
        values[k, aoci, 1] = node_values[REPEAT_AT_CAP, k]
        values[k, aoci, chain.max_aoi] = node_values[BOTH_AT_CAP, k]
        values[k, aoci, chain.max_aoi + 1] = node_values[BOTH_AT_CAP, k]
    for aoi in range(chain.max_aoi - 1, 1, -1):
        for column in (1, aoi + 1):
            fill_next_row(sweep, aoci, column, column + 1)
        for mode in range(n_modes):
            k = first_context + mode
            q_idle, q_update = q_values_at(chain, row_terms(sweep, mode, aoci), aoi)
            values[k, aoci, aoi] = (q_update if table[k, aoci, aoi] else q_idle) - average_cost


@leaf
def _improve_row(
    sweep: ContentSweep,
    mode: int,
    aoci: int,
    average_cost: float,
    margin: float,
    forced_from: np.ndarray,
    table: np.ndarray,
) -> int:
    """Evaluates and improves one row in one mode. Returns how many of its actions changed."""
    chain = sweep.chain
    terms = row_terms(sweep, mode, aoci)
    k = sweep.content * len(sweep.next_row) + mode
    values = sweep.values[k, aoci]
    actions = table[k, aoci]
    forced_from_by_aoi = forced_from[sweep.content]
    changes = 0
    for column in range(chain.max_aoi):
        aoi = column + 1
        q_idle, q_update = q_values_at(chain, terms, aoi)
        old_action = actions[aoi]
        values[aoi] = (q_update if old_action else q_idle) - average_cost
        tie = margin + ROUNDING * abs(q_idle)
        prefers_update = q_update - q_idle < (tie if old_action else -tie)
        new_action = prefers_update | (aoci >= forced_from_by_aoi[aoi])
        actions[aoi] = new_action
        changes += int(new_action ^ old_action)
    values[chain.max_aoi + 1] = values[chain.max_aoi]
    return changes


@leaf
def _compare_row(sweep: ContentSweep, mode: int, aoci: int, differences: np.ndarray) -> None:
    """Sets differences[δ] to Q(update) - Q(idle), for one row in one mode."""
    terms = row_terms(sweep, mode, aoci)
    for column in range(sweep.chain.max_aoi):
        aoi = column + 1
        q_idle, q_update = q_values_at(sweep.chain, terms, aoi)
        differences[aoi] = q_update - q_idle


def back_up(
    chain: Chain,
    values: np.ndarray,
    q_values: np.ndarray,
    margin: float = 0.0,
    subtract_min: bool = False,
) -> None:
    """Fills q_values[k, Δ, δ, action] with Q = cost + E[V(next state)].

    With `subtract_min`, it holds Q - min Q. Actions that tie are given the same Q, so that neither
    shows regret.
    """
    for rows in _row_parts(chain):
        _back_up_rows(chain, rows, values, margin, subtract_min, q_values)


@kernel(work=work.backward_sweep)
def _back_up_rows(
    chain: Chain,
    rows: tuple[int, int],
    values: np.ndarray,
    margin: float,
    subtract_min: bool,
    q_values: np.ndarray,
) -> None:
    """Does `back_up` on some rows."""
    n_modes = len(chain.modes.sends)
    for content in range(len(chain.same)):
        sweep = start_sweep(chain, values, content, values[:, 1, 1].copy())
        for aoci in range(*rows):
            fill_next_row(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(n_modes):
                q_row = q_values[content * n_modes + mode, aoci].reshape(-1)
                _back_up_row(sweep, mode, aoci, margin, subtract_min, q_row)


@leaf
def _back_up_row(
    sweep: ContentSweep,
    mode: int,
    aoci: int,
    margin: float,
    subtract_min: bool,
    q_row: np.ndarray,
) -> None:
    """Fills q_row[2·δ + action] for one row in one mode. It is flat so that the loop vectorises."""
    terms = row_terms(sweep, mode, aoci)
    for column in range(sweep.chain.max_aoi):
        aoi = column + 1
        q_idle, q_update = q_values_at(sweep.chain, terms, aoi)
        q_min = min(q_idle, q_update)
        is_tie = abs(q_idle - q_update) <= margin + ROUNDING * abs(q_idle)
        offset = q_min if subtract_min else 0.0
        q_row[2 * aoi] = (q_min if is_tie else q_idle) - offset
        q_row[2 * aoi + 1] = (q_min if is_tie else q_update) - offset


@kernel(work=lambda q_values, *_: q_values.size)
def value_iteration_step(
    q_values: np.ndarray, step: float, values: np.ndarray
) -> tuple[float, float]:
    """Takes a damped step of relative value iteration, in place.

        V += step·(min Q - V - min Q(the first context, 1, 1))

    So V stays 0 in that reference state.

    Returns:
        The least and the greatest of min Q - V before the step. The optimal θ lies between them.
    """
    low = np.inf
    high = -np.inf
    reference = min(q_values[0, 1, 1, 0], q_values[0, 1, 1, 1])
    for k in range(len(values)):
        for aoci in range(1, values.shape[1]):
            row = values[k, aoci]
            q_row = q_values[k, aoci]
            for aoi in range(1, len(q_row)):
                increment = min(q_row[aoi, 0], q_row[aoi, 1]) - row[aoi]
                low = min(low, increment)
                high = max(high, increment)
                row[aoi] += step * (increment - reference)
            row[-1] = row[-2]  # the spare column
    return low, high


def choose_greedy_actions(
    chain: Chain,
    values: np.ndarray,
    margin: float,
    average_cost: float,
    table: np.ndarray,
) -> tuple[float, float]:
    """Fills `table` with the action of least Q. In a tie it updates, unless the battery is empty.

    Returns:
        The largest Bellman residual, |min Q - θ - V|, and the most by which a residual exceeds the
        rounding of its own state.
    """
    # The maxima are kept for each column, so that the loop along a row vectorises.
    residuals = np.zeros(chain.max_aoi + 1)
    excesses = np.zeros(chain.max_aoi + 1)
    for rows in _row_parts(chain):
        _choose_rows(chain, rows, values, margin, average_cost, table, residuals, excesses)
    return float(residuals.max()), float(excesses.max())


@kernel(work=work.backward_sweep)
def _choose_rows(
    chain: Chain,
    rows: tuple[int, int],
    values: np.ndarray,
    margin: float,
    average_cost: float,
    table: np.ndarray,
    residuals: np.ndarray,
    excesses: np.ndarray,
) -> None:
    """Chooses the actions of some rows, and raises the two maxima of each column."""
    for content in range(len(chain.same)):
        sweep = start_sweep(chain, values, content, values[:, 1, 1].copy())
        for aoci in range(*rows):
            fill_next_row(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(len(chain.modes.sends)):
                _choose_row(sweep, mode, aoci, margin, average_cost, table, residuals, excesses)


@leaf
def _choose_row(
    sweep: ContentSweep,
    mode: int,
    aoci: int,
    margin: float,
    average_cost: float,
    table: np.ndarray,
    residuals: np.ndarray,
    excesses: np.ndarray,
) -> None:
    """Chooses the actions of one row in one mode, and raises the two maxima of each column."""
    chain = sweep.chain
    terms = row_terms(sweep, mode, aoci)
    k = sweep.content * len(sweep.next_row) + mode
    values = sweep.values[k, aoci]
    actions = table[k, aoci]
    can_send = chain.modes.sends[mode] > 0
    for column in range(chain.max_aoi):
        aoi = column + 1
        q_idle, q_update = q_values_at(chain, terms, aoi)
        rounding = ROUNDING * abs(q_idle)
        residual = abs(min(q_idle, q_update) - average_cost - values[aoi])
        actions[aoi] = can_send & (q_update - q_idle <= margin + rounding)
        residuals[aoi] = max(residuals[aoi], residual)
        excesses[aoi] = max(excesses[aoi], residual - rounding)
