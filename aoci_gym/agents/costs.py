"""Estimates what slots cost, from the rewards that a learner has seen.

A learner writes what each slot cost in a *cost table*, indexed by [AoCI, AoI, sent]. A cost is a
penalty, of either the AoCI or the AoI, plus a price if an update was sent.
"""

import numpy as np

from aoci_gym.process.chains import Costs

UNSEEN = -1.0  # no cost is negative

_RELATIVE_ROUNDING = 1e-6  # Stable-Baselines3 keeps rewards in single precision


def empty_cost_table(table_shape: tuple[int, ...]) -> np.ndarray:
    """Returns a cost table in which every entry is `UNSEEN`."""
    return np.full((*table_shape[:2], 2), UNSEEN)


def estimate_price(cost_table: np.ndarray) -> float | None:
    """Returns the price of an update, or None until one pair of ages has seen both actions."""
    idle_costs = cost_table[..., 0].ravel()
    update_costs = cost_table[..., 1].ravel()
    has_both = np.minimum(idle_costs, update_costs) > UNSEEN
    if not has_both.any():
        return None
    first = has_both.argmax()
    return max(float(update_costs[first] - idle_costs[first]), 0.0)


def estimate_costs(cost_table: np.ndarray) -> Costs:
    """Returns the penalty and the price that explain a cost table. What is unknown is set to 0."""
    price = estimate_price(cost_table) or 0.0
    no_penalty = np.zeros(len(cost_table))
    cells = np.flatnonzero(cost_table > UNSEEN)
    if len(cells) == 0:
        return Costs(penalty=no_penalty, aoi_weight=0.0, price=price)

    aocis, aois, sent = np.unravel_index(cells, cost_table.shape)
    costs = cost_table.take(cells)
    tolerances = _RELATIVE_ROUNDING * costs
    penalties = costs - price * sent
    penalties[penalties <= tolerances] = 0

    # The cells are sorted by AoCI. If two with the same AoCI differ, the penalty is of the AoI.
    same_aoci = aocis[1:] == aocis[:-1]
    differs = np.abs(np.diff(penalties)) > tolerances[1:] + tolerances[:-1]
    if (same_aoci & differs).any():
        aoi_weight = float(penalties.sum() / aois.sum())
        return Costs(penalty=no_penalty, aoi_weight=aoi_weight, price=price)

    is_first = np.append(True, ~same_aoci)
    penalty = _fill_penalty_table(aocis[is_first], penalties[is_first], len(cost_table))
    return Costs(penalty=penalty, aoi_weight=0.0, price=price)


def _fill_penalty_table(seen_aocis: np.ndarray, penalties: np.ndarray, size: int) -> np.ndarray:
    """Returns a penalty for each AoCI below `size`, from those at some increasing AoCIs.

    Gaps are interpolated. Beyond the oldest AoCI seen, the penalty keeps rising at its last slope
    or its mean slope, whichever is less. That is optimistic, which encourages exploration.
    """
    slope = 0.0
    if len(seen_aocis) > 1:
        slopes_to_last = (penalties[-1] - penalties[:-1]) / (seen_aocis[-1] - seen_aocis[:-1])
        slope = max(min(slopes_to_last[0], slopes_to_last[-1]), 0)
    aocis = np.arange(size)
    table = np.interp(aocis, seen_aocis, penalties) + slope * np.maximum(aocis - seen_aocis[-1], 0)
    table[0] = 0  # padding
    return table
