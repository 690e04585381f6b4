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

from aoci_gym._chain import Chain
from aoci_gym._jit import kernel
from aoci_gym.exact.flow import CORNER, HUB, RENEWAL


def new_values(chain: Chain) -> np.ndarray:
    return np.zeros((len(chain.start), chain.max_aoci + 1, chain.max_aoi + 2))


@kernel
def _renewal_worth(chain: Chain, content: int, renewal_values: np.ndarray) -> np.ndarray:
    worth = np.zeros(chain.max_aoi + 1)
    for new in range(len(renewal_values)):
        for aoi in range(len(worth)):
            worth[aoi] += chain.change[content, new, aoi] * renewal_values[new]
    return worth


@kernel
def _action_costs(
    aoci: int, price: float, p_success: float, undelivered: float, delivered: float
) -> tuple[float, float]:
    return aoci + undelivered, aoci + price + (1 - p_success) * undelivered + p_success * delivered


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
    update without a comparison. Returns how many actions changed.
    """
    cap, last, price, p_success = chain.max_aoci, chain.max_aoi, chain.price, chain.p_success
    changes = 0
    for c in range(len(chain.start)):
        same, sure, worth = chain.same[c], sure_from[c], _renewal_worth(chain, c, nodes[RENEWAL])
        # The capped row follows itself, from the corner back to the hub.
        above = np.empty(last + 2)
        above[1] = nodes[HUB, c]
        above[last] = above[last + 1] = nodes[CORNER, c]
        for aoi in range(last - 1, 1, -1):
            delivered = same[aoi] * above[1] + worth[aoi]
            costs = _action_costs(cap, price, p_success, above[aoi + 1], delivered)
            above[aoi] = costs[table[c, cap, aoi]] - average_cost
        for aoci in range(cap, 0, -1):
            row, actions, repeated = values[c, aoci], table[c, aoci], above[1]
            for column in range(last):
                aoi = column + 1
                delivered = same[aoi] * repeated + worth[aoi]
                idle, update = _action_costs(aoci, price, p_success, above[aoi + 1], delivered)
                was = actions[aoi] == 1
                row[aoi] = (update if was else idle) - average_cost
                now = (aoci >= sure[aoi]) | (update < idle + (margin if was else -margin))
                actions[aoi] = now
                changes += now != was
            row[last + 1] = row[last]
            above = row
        values[c, 1, 1] = nodes[RENEWAL, c]
    return changes


@kernel
def back_up(chain: Chain, values: np.ndarray, discount: float, q_values: np.ndarray) -> None:
    """Fill q_values[c, Δ, δ, action] from `values`."""
    cap, price, p_success = chain.max_aoci, chain.price, chain.p_success
    for c in range(len(chain.start)):
        same, worth = chain.same[c], _renewal_worth(chain, c, values[:, 1, 1].copy())
        for aoci in range(1, cap + 1):
            above, row = values[c, min(aoci + 1, cap)], q_values[c, aoci].reshape(-1)
            repeated = above[1]
            for column in range(chain.max_aoi):
                aoi = column + 1
                delivered = discount * (same[aoi] * repeated + worth[aoi])
                row[2 * aoi], row[2 * aoi + 1] = _action_costs(
                    aoci, price, p_success, discount * above[aoi + 1], delivered
                )


@kernel
def relax(q_values: np.ndarray, step: float, values: np.ndarray) -> tuple[float, float]:
    """Move `values` by `step` of the way to min Q, keeping V(1, 1) = 0 for the first content.

    Returns the least and greatest of min Q - V before the move, between which θ lies.
    """
    low, high = np.inf, -np.inf
    offset = q_values[0, 1, 1].min()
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
    q_values: np.ndarray, values: np.ndarray, average_cost: float, margin: float, table: np.ndarray
) -> float:
    """Fill `table` with the greedy actions, and return the largest Bellman residual.

    Costs within `margin` are a tie. They are made equal, so that neither shows regret, and the
    policy updates.
    """
    residuals = np.zeros(table.shape[2])
    for c in range(len(table)):
        for aoci in range(1, table.shape[1]):
            costs, row, actions = q_values[c, aoci].reshape(-1), values[c, aoci], table[c, aoci]
            for column in range(len(actions) - 1):
                aoi = column + 1
                idle, update = costs[2 * aoi], costs[2 * aoi + 1]
                best, tie = min(idle, update), abs(idle - update) <= margin
                costs[2 * aoi], costs[2 * aoi + 1] = best if tie else idle, best if tie else update
                actions[aoi] = tie | (update < idle)
                residuals[aoi] = max(residuals[aoi], abs(best - average_cost - row[aoi]))
    return residuals.max()
