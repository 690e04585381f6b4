"""Backward sweeps: the values of states, and the actions that they favour.

With Δ' and δ' the ages one slot on, capped, and I and S the mode's moves after idling and sending,

    Q(Δ, δ, idle)   = penalty + I·V(Δ', δ')
    Q(Δ, δ, update) = penalty + price + (1 - p)·S·V(Δ', δ') + p·same(δ)·S·V(Δ', 1)
                      + p·Σ change(δ, c')·S·V(c', 1, 1)
    V(Δ, δ)         = Q(Δ, δ, the action taken) - θ

Each is a vector over the modes. On an empty battery the price and p are 0 and S is I.

Value arrays are [k, Δ, δ], with one spare column that repeats the last, so that δ + 1 needs no
cap and the inner loops vectorise. Two costs tie if they differ by no more than `margin`, plus
their own rounding: a steep penalty makes far states dearer by many orders of magnitude.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact.flow import CORNER, HUB, RENEWAL
from aoci_gym.exact.vectors import add, clear
from aoci_gym.process.chains import Chain

ROUNDING = 1e-12


def new_values(chain: Chain) -> np.ndarray:
    return np.zeros((chain.shape[0], chain.max_aoci + 1, chain.max_aoi + 2))


@kernel
def _renewal_worth(chain: Chain, content: int, renewal_values: np.ndarray) -> np.ndarray:
    """worth[m, δ] = Σ change(δ, c')·I·V(c', 1, 1)"""
    modes, count = chain.modes, len(chain.modes.sends)
    worth = np.zeros((count, chain.max_aoi + 1))
    for new in range(len(chain.same)):
        for entry in range(len(modes.chances)):
            value = modes.chances[entry] * renewal_values[new * count + modes.targets[entry]]
            add(worth[modes.origins[entry]], chain.change[content, new], value, worth.shape[1])
    return worth


@leaf
def _look_ahead(
    chain: Chain, values: np.ndarray, content: int, aoci: int, ahead: np.ndarray
) -> None:
    """Fill ahead[m, δ] with I·V on the row after `aoci`. A single mode needs none of it."""
    modes, (count, width) = chain.modes, ahead.shape
    if count > 1:
        for mode in range(count):
            clear(ahead[mode], width)
        for entry in range(len(modes.chances)):
            above = values[content * count + modes.targets[entry], min(aoci + 1, chain.max_aoci)]
            add(ahead[modes.origins[entry]], above, modes.chances[entry], width)


@leaf
def _fill_costs(
    chain: Chain,
    values: np.ndarray,
    content: int,
    mode: int,
    aoci: int,
    aois: tuple[int, int],
    ahead: np.ndarray,
    worth: np.ndarray,
    discount: float,
    costs: np.ndarray,
) -> None:
    """Fill costs[action, δ] on one row, for a range of δ."""
    sends, p_success = chain.modes.sends[mode], chain.modes.p_success[mode]
    undelivered = chain.modes.p_lost[mode] if sends else 1.0
    spent = mode - chain.modes.drain * int(sends)
    idled, sent = ahead[mode], ahead[spent]
    if len(ahead) == 1:
        idled = sent = values[content, min(aoci + 1, chain.max_aoci)]
    penalty, price, repeated = chain.costs.penalty[aoci], chain.costs.price * sends, sent[1]
    for column in range(aois[1] - aois[0]):
        aoi = (aois[0] + column) & 0xFFFF  # the mask shows the compiler that it is not negative
        slot = penalty + chain.costs.aoi_weight * chain.aoi[aoi]
        delivered = chain.same[content, aoi] * repeated + worth[spent, aoi]
        updated = undelivered * sent[aoi + 1] + p_success * delivered
        costs[0, aoi] = slot + discount * idled[aoi + 1]
        costs[1, aoi] = slot + price + discount * updated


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
    cap, last, count = chain.max_aoci, chain.max_aoi, len(chain.modes.sends)
    changes, costs, ahead = 0, np.empty((2, last + 1)), np.zeros((count, last + 2))
    for content in range(len(chain.same)):
        worth = _renewal_worth(chain, content, nodes[RENEWAL])
        _fill_capped_row(chain, content, average_cost, nodes, table, worth, values)
        for depth in range(cap):  # a descending range would stop the inner loop vectorising
            aoci = cap - depth
            _look_ahead(chain, values, content, aoci, ahead)
            for mode in range(count):
                _fill_costs(
                    chain, values, content, mode, aoci, (1, last + 1), ahead, worth, 1.0, costs
                )
                k = content * count + mode
                row, actions = values[k, aoci], table[k, aoci]
                for column in range(last):
                    aoi = column + 1
                    idle, update, was = costs[0, aoi], costs[1, aoi], actions[aoi]
                    row[aoi] = (update if was else idle) - average_cost
                    tie = margin + ROUNDING * abs(idle)
                    better = update - idle < (tie if was else -tie)
                    actions[aoi] = now = better | (aoci >= sure_from[content, aoi])
                    changes += now ^ was
                row[last + 1] = row[last]
                for column in range(last if len(differences) else 0):
                    differences[k, aoci, column + 1] = costs[1, column + 1] - costs[0, column + 1]
    for k in range(len(values)):
        values[k, 1, 1] = nodes[RENEWAL, k]
    return changes


@kernel
def _fill_capped_row(
    chain: Chain,
    content: int,
    average_cost: float,
    nodes: np.ndarray,
    table: np.ndarray,
    worth: np.ndarray,
    values: np.ndarray,
) -> None:
    """This row follows itself, so it is filled a column at a time, from the corner to the hub."""
    modes, cap, last, count = chain.modes, chain.max_aoci, chain.max_aoi, len(chain.modes.sends)
    costs, ahead, first = np.empty((2, last + 1)), np.zeros((count, last + 2)), content * count
    for k in range(first, first + count):
        values[k, cap, 1] = nodes[HUB, k]
        values[k, cap, last] = values[k, cap, last + 1] = nodes[CORNER, k]
    _look_ahead(chain, values, content, cap, ahead)
    for aoi in range(last - 1, 1, -1):
        for mode in range(count):
            _fill_costs(chain, values, content, mode, cap, (aoi, aoi + 1), ahead, worth, 1.0, costs)
            values[first + mode, cap, aoi] = (
                costs[table[first + mode, cap, aoi], aoi] - average_cost
            )
            ahead[mode, aoi] = 0.0
        for entry in range(len(modes.chances)):
            value = values[first + modes.targets[entry], cap, aoi]
            ahead[modes.origins[entry], aoi] += modes.chances[entry] * value


@kernel
def back_up(
    chain: Chain, values: np.ndarray, discount: float, margin: float, q_values: np.ndarray
) -> None:
    """Fill q_values[k, Δ, δ, action] from `values`.

    Costs that tie are made equal, so that neither action shows regret.
    """
    last, count = chain.max_aoi, len(chain.modes.sends)
    costs, ahead = np.empty((2, last + 1)), np.zeros((count, last + 2))
    for content in range(len(chain.same)):
        worth = _renewal_worth(chain, content, values[:, 1, 1].copy())
        for aoci in range(1, chain.max_aoci + 1):
            _look_ahead(chain, values, content, aoci, ahead)
            for mode in range(count):
                _fill_costs(
                    chain, values, content, mode, aoci, (1, last + 1), ahead, worth, discount, costs
                )
                row = q_values[content * count + mode, aoci].reshape(-1)
                for column in range(last):
                    aoi = column + 1
                    idle, update = costs[0, aoi], costs[1, aoi]
                    best, tie = (
                        min(idle, update),
                        abs(idle - update) <= margin + ROUNDING * abs(idle),
                    )
                    row[2 * aoi], row[2 * aoi + 1] = best if tie else idle, best if tie else update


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
    last, count = chain.max_aoi, len(chain.modes.sends)
    costs, ahead = np.empty((2, last + 1)), np.zeros((count, last + 2))
    residuals, faults = np.zeros(last + 1), np.zeros(last + 1)
    for content in range(len(chain.same)):
        worth = _renewal_worth(chain, content, values[:, 1, 1].copy())
        for aoci in range(1, chain.max_aoci + 1):
            _look_ahead(chain, values, content, aoci, ahead)
            for mode in range(count):
                _fill_costs(
                    chain, values, content, mode, aoci, (1, last + 1), ahead, worth, discount, costs
                )
                k, able = content * count + mode, chain.modes.sends[mode] > 0
                row, actions = values[k, aoci], table[k, aoci]
                for column in range(last):
                    aoi = column + 1
                    idle, update = costs[0, aoi], costs[1, aoi]
                    rounding = ROUNDING * abs(idle)
                    actions[aoi] = able & (update - idle <= margin + rounding)
                    error = abs(min(idle, update) - average_cost - row[aoi])
                    residuals[aoi] = max(residuals[aoi], error)
                    faults[aoi] = max(faults[aoi], error - rounding)
    residual = fault = 0.0
    for aoi in range(last + 1):
        residual, fault = max(residual, residuals[aoi]), max(fault, faults[aoi])
    return residual, fault
