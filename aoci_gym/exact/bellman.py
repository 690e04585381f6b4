"""Backward sweeps: the values of states, and the actions that they favour.

With Δ' and δ' the ages one slot on, capped,

    Q(Δ, δ, idle)   = Δ + V(Δ', δ')
    Q(Δ, δ, update) = Δ + price + (1 - p)·V(Δ', δ') + p·same(δ)·V(Δ', 1)
                      + p·Σ change(δ, c')·V(c', 1, 1)
    V(Δ, δ)         = Q(Δ, δ, the action taken) - θ

Value arrays are [c, Δ, δ], with one spare column that repeats the last, so that δ + 1 needs no
cap and the inner loops vectorise.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact.flow import CORNER, HUB, RENEWAL
from aoci_gym.process.chains import Chain


def new_values(chain: Chain) -> np.ndarray:
    return np.zeros((len(chain.start), chain.max_aoci + 1, chain.max_aoi + 2))


@kernel
def _renewal_worth(chain: Chain, content: int, renewal_values: np.ndarray) -> np.ndarray:
    worth = np.zeros(chain.max_aoi + 1)
    for new in range(len(renewal_values)):
        for aoi in range(len(worth)):
            worth[aoi] += chain.change[content, new, aoi] * renewal_values[new]
    return worth


@leaf
def _action_costs(
    chain: Chain, aoci: int, undelivered: float, delivered: float
) -> tuple[float, float]:
    updated = (1 - chain.p_success) * undelivered + chain.p_success * delivered
    return aoci + undelivered, aoci + chain.price + updated


@leaf
def _row_costs(
    chain: Chain,
    content: int,
    aoci: int,
    above: np.ndarray,
    worth: np.ndarray,
    discount: float,
    costs: np.ndarray,
) -> None:
    """Fill costs[action, δ] for one row, from the values on the row that follows it."""
    repeated = above[1]
    for column in range(chain.max_aoi):
        aoi = column + 1
        delivered = chain.same[content, aoi] * repeated + worth[aoi]
        costs[0, aoi], costs[1, aoi] = _action_costs(
            chain, aoci, discount * above[aoi + 1], discount * delivered
        )


@kernel
def improve(
    chain: Chain,
    average_cost: float,
    nodes: np.ndarray,
    margin: float,
    sure_from: np.ndarray,
    table: np.ndarray,
    values: np.ndarray,
) -> int:
    """Fill `values` for the policy in `table`, from those at the nodes, and improve it in place.

    An action is replaced only by one that is better by `margin`. States with Δ ≥ sure_from[c, δ]
    update whatever their costs. Returns how many actions changed.
    """
    cap, last = chain.max_aoci, chain.max_aoi
    changes, costs = 0, np.empty((2, last + 1))
    for c in range(len(chain.start)):
        worth, capped = _renewal_worth(chain, c, nodes[RENEWAL]), values[c, cap]
        # The capped row follows itself, from the corner back to the hub.
        capped[1] = nodes[HUB, c]
        capped[last] = capped[last + 1] = nodes[CORNER, c]
        for aoi in range(last - 1, 1, -1):
            delivered = chain.same[c, aoi] * capped[1] + worth[aoi]
            idle, update = _action_costs(chain, cap, capped[aoi + 1], delivered)
            capped[aoi] = (update if table[c, cap, aoi] else idle) - average_cost
        for depth in range(cap):  # a descending range would stop the inner loop vectorising
            aoci = cap - depth
            _row_costs(chain, c, aoci, values[c, min(aoci + 1, cap)], worth, 1.0, costs)
            row, actions = values[c, aoci], table[c, aoci]
            for column in range(last):
                aoi = column + 1
                idle, update, was = costs[0, aoi], costs[1, aoi], actions[aoi]
                row[aoi] = was * update + (1 - was) * idle - average_cost
                now = (aoci >= sure_from[c, aoi]) | (update - idle < (2 * was - 1) * margin)
                actions[aoi] = now
                changes += now ^ was
            row[last + 1] = row[last]
        values[c, 1, 1] = nodes[RENEWAL, c]
    return changes


@kernel
def back_up(
    chain: Chain, values: np.ndarray, discount: float, margin: float, q_values: np.ndarray
) -> None:
    """Fill q_values[c, Δ, δ, action] from `values`.

    Costs within `margin` are a tie. They are made equal, so that neither action shows regret.
    """
    cap, costs = chain.max_aoci, np.empty((2, chain.max_aoi + 1))
    for c in range(len(chain.start)):
        worth = _renewal_worth(chain, c, values[:, 1, 1])
        for aoci in range(1, cap + 1):
            _row_costs(chain, c, aoci, values[c, min(aoci + 1, cap)], worth, discount, costs)
            row = q_values[c, aoci].reshape(-1)
            for column in range(chain.max_aoi):
                aoi = column + 1
                idle, update = costs[0, aoi], costs[1, aoi]
                best, tie = min(idle, update), abs(idle - update) <= margin
                row[2 * aoi], row[2 * aoi + 1] = best if tie else idle, best if tie else update


@kernel
def relax(q_values: np.ndarray, step: float, values: np.ndarray) -> tuple[float, float]:
    """Move `values` by `step` of the way to min Q, keeping V(1, 1) = 0 for the first content.

    Returns the least and greatest of min Q - V before the move, between which θ lies.
    """
    low, high = np.inf, -np.inf
    offset = min(q_values[0, 1, 1, 0], q_values[0, 1, 1, 1])
    for c in range(len(values)):
        for aoci in range(1, values.shape[1]):
            row, costs = values[c, aoci], q_values[c, aoci]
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
) -> float:
    """Fill `table` with the greedy actions, updating in a tie. Returns the largest residual."""
    cap, costs = chain.max_aoci, np.empty((2, chain.max_aoi + 1))
    residuals, largest = np.zeros(chain.max_aoi + 1), 0.0
    for c in range(len(chain.start)):
        worth = _renewal_worth(chain, c, values[:, 1, 1])
        for aoci in range(1, cap + 1):
            _row_costs(chain, c, aoci, values[c, min(aoci + 1, cap)], worth, discount, costs)
            for column in range(chain.max_aoi):
                aoi = column + 1
                idle, update = costs[0, aoi], costs[1, aoi]
                table[c, aoci, aoi] = update - idle <= margin
                error = min(idle, update) - average_cost - values[c, aoci, aoi]
                residuals[aoi] = max(residuals[aoi], abs(error))
    for residual in residuals:
        largest = max(largest, residual)
    return largest
