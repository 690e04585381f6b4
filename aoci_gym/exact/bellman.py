"""Backward sweeps: the values of states, and the actions that they favour.

`rows` has the equations. Two costs tie if they differ by no more than `margin`, plus their own
rounding: a steep penalty makes far states dearer by many orders of magnitude.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact.flow import CORNER, HUB, RENEWAL
from aoci_gym.exact.rows import Sweep, begin, costs_at, look_ahead, terms_of
from aoci_gym.process.chains import Chain

ROUNDING = 1e-12


def new_values(chain: Chain) -> np.ndarray:
    return np.zeros((chain.shape[0], chain.max_aoci + 1, chain.max_aoi + 2))


@kernel
def improve(
    chain: Chain,
    average_cost: float,
    nodes: np.ndarray,
    margin: float,
    sure_from: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
    differences: np.ndarray,
) -> int:
    """Fill `values` for the policy in `table`, from those at the nodes, and improve it in place.

    An action is replaced only by a better one, never in a tie. States with Δ ≥ sure_from[c, δ]
    update whatever their costs. Unless `differences` is empty, it receives Q(update) - Q(idle).
    Returns how many actions changed.
    """
    changes, count = 0, len(chain.modes.sends)
    for content in range(len(chain.same)):
        sweep = begin(chain, values, content, nodes[RENEWAL])
        _fill_capped_row(sweep, average_cost, nodes, table)
        for aoci in range(chain.max_aoci, 0, -1):
            look_ahead(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(count):
                if len(differences):
                    _compare(sweep, mode, aoci, differences[content * count + mode, aoci])
                changes += _improve_row(sweep, mode, aoci, average_cost, margin, sure_from, table)
    for k in range(len(values)):
        values[k, 1, 1] = nodes[RENEWAL, k]
    return changes


@leaf
def _fill_capped_row(
    sweep: Sweep, average_cost: float, nodes: np.ndarray, table: np.ndarray
) -> None:
    """This row follows itself, so it is filled a column at a time, from the corner to the hub."""
    chain, values, count = sweep.chain, sweep.values, len(sweep.ahead)
    cap, last, first = chain.max_aoci, chain.max_aoi, sweep.content * count
    for k in range(first, first + count):
        values[k, cap, 1] = nodes[HUB, k]
        values[k, cap, last] = values[k, cap, last + 1] = nodes[CORNER, k]
    for aoi in range(last - 1, 1, -1):
        for column in (1, aoi + 1):
            look_ahead(sweep, cap, column, column + 1)
        for mode in range(count):
            idle, update = costs_at(chain, terms_of(sweep, mode, cap), aoi, 1.0)
            taken = update if table[first + mode, cap, aoi] else idle
            values[first + mode, cap, aoi] = taken - average_cost


@leaf
def _improve_row(
    sweep: Sweep,
    mode: int,
    aoci: int,
    average_cost: float,
    margin: float,
    sure_from: np.ndarray,
    table: np.ndarray,
) -> int:
    chain, terms, k = (
        sweep.chain,
        terms_of(sweep, mode, aoci),
        sweep.content * len(sweep.ahead) + mode,
    )
    row, actions, sure, changes = sweep.values[k, aoci], table[k, aoci], sure_from[sweep.content], 0
    for column in range(chain.max_aoi):
        aoi = column + 1
        (idle, update), was = costs_at(chain, terms, aoi, 1.0), actions[aoi]
        row[aoi] = (update if was else idle) - average_cost
        tie = margin + ROUNDING * abs(idle)
        actions[aoi] = now = (update - idle < (tie if was else -tie)) | (aoci >= sure[aoi])
        changes += now ^ was
    row[chain.max_aoi + 1] = row[chain.max_aoi]
    return changes


@leaf
def _compare(sweep: Sweep, mode: int, aoci: int, differences: np.ndarray) -> None:
    terms = terms_of(sweep, mode, aoci)
    for column in range(sweep.chain.max_aoi):
        idle, update = costs_at(sweep.chain, terms, column + 1, 1.0)
        differences[column + 1] = update - idle


@kernel
def back_up(
    chain: Chain,
    values: np.ndarray,
    discount: float,
    margin: float,
    q_values: np.ndarray,
    less_best: bool = False,
) -> None:
    """Fill q_values[k, Δ, δ, action] from `values`, or with `less_best`, Q - min Q.

    Costs that tie are made equal, so that neither action shows regret.
    """
    count = len(chain.modes.sends)
    for content in range(len(chain.same)):
        sweep = begin(chain, values, content, values[:, 1, 1].copy())
        for aoci in range(1, chain.max_aoci + 1):
            look_ahead(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(count):
                row = q_values[content * count + mode, aoci].reshape(-1)
                _back_up_row(sweep, mode, aoci, discount, margin, less_best, row)


@leaf
def _back_up_row(
    sweep: Sweep,
    mode: int,
    aoci: int,
    discount: float,
    margin: float,
    less_best: bool,
    row: np.ndarray,
) -> None:
    terms = terms_of(sweep, mode, aoci)
    for column in range(sweep.chain.max_aoi):
        aoi = column + 1
        idle, update = costs_at(sweep.chain, terms, aoi, discount)
        best, tie = min(idle, update), abs(idle - update) <= margin + ROUNDING * abs(idle)
        base = best if less_best else 0.0
        row[2 * aoi] = (best if tie else idle) - base
        row[2 * aoi + 1] = (best if tie else update) - base


@kernel
def relax(q_values: np.ndarray, step: float, values: np.ndarray) -> tuple[float, float]:
    """Move `values` by `step` of the way to min Q, keeping V(1, 1) = 0 for the first context.

    Returns the least and greatest of min Q - V before the move, between which θ lies.
    """
    low, high = np.inf, -np.inf
    offset = min(q_values[0, 1, 1, 0], q_values[0, 1, 1, 1])
    for k in range(len(values)):
        for aoci in range(1, values.shape[1]):
            row, costs = values[k, aoci], q_values[k, aoci]
            for aoi in range(1, len(costs)):
                rise = min(costs[aoi, 0], costs[aoi, 1]) - row[aoi]
                low, high = min(low, rise), max(high, rise)
                row[aoi] += step * (rise - offset)
            row[-1] = row[-2]
    return low, high


@kernel
def decide(
    chain: Chain,
    values: np.ndarray,
    discount: float,
    margin: float,
    average_cost: float,
    table: np.ndarray,
) -> tuple[float, float]:
    """Fill `table` with the greedy actions, updating in a tie unless the battery is empty.

    Returns the largest residual, and the most by which one exceeds its state's rounding.
    """
    errors = np.zeros((2, chain.max_aoi + 1))
    for content in range(len(chain.same)):
        sweep = begin(chain, values, content, values[:, 1, 1].copy())
        for aoci in range(1, chain.max_aoci + 1):
            look_ahead(sweep, aoci, 0, chain.max_aoi + 2)
            for mode in range(len(chain.modes.sends)):
                _decide_row(sweep, mode, aoci, discount, margin, average_cost, table, errors)
    residual = fault = 0.0
    for aoi in range(chain.max_aoi + 1):
        residual, fault = max(residual, errors[0, aoi]), max(fault, errors[1, aoi])
    return residual, fault


@leaf
def _decide_row(
    sweep: Sweep,
    mode: int,
    aoci: int,
    discount: float,
    margin: float,
    average_cost: float,
    table: np.ndarray,
    errors: np.ndarray,
) -> None:
    chain, terms, k = (
        sweep.chain,
        terms_of(sweep, mode, aoci),
        sweep.content * len(sweep.ahead) + mode,
    )
    row, actions, able = sweep.values[k, aoci], table[k, aoci], chain.modes.sends[mode] > 0
    for column in range(chain.max_aoi):
        aoi = column + 1
        idle, update = costs_at(chain, terms, aoi, discount)
        rounding, error = ROUNDING * abs(idle), abs(min(idle, update) - average_cost - row[aoi])
        actions[aoi] = able & (update - idle <= margin + rounding)
        errors[0, aoi] = max(errors[0, aoi], error)
        errors[1, aoi] = max(errors[1, aoi], error - rounding)
