"""What slots cost, read from the rewards that a learner has seen.

A learner keeps a table costs[Δ, δ, sent], in which it writes what each slot cost. That is a
penalty, of either the AoCI or the AoI, and a price if an update was sent.
"""

import numpy as np

from aoci_gym.process.chains import Costs

UNSEEN = -1.0  # no cost is negative

_ROUNDING = 1e-6  # Stable-Baselines3 keeps rewards in single precision


def blank_costs(sizes: tuple[int, ...]) -> np.ndarray:
    return np.full((*sizes[:2], 2), UNSEEN)


def sent_in(axes: tuple[str, ...], before: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """1 for each step that sent an update, which an empty battery cannot."""
    return actions.astype(int) * (before[:, axes.index("charge")] > 0 if "charge" in axes else 1)


def price_in(costs: np.ndarray) -> float | None:
    """None until both actions have been tried at one pair of ages."""
    both = np.minimum(costs[..., 0], costs[..., 1]).ravel() > UNSEEN
    idle, update = costs.reshape(-1, 2)[both.argmax()].tolist()
    return max(update - idle, 0.0) if both.any() else None


def fitted_costs(costs: np.ndarray) -> Costs:
    """A price or a penalty that has not shown itself is taken to be 0."""
    price, ages = price_in(costs) or 0.0, np.arange(len(costs))
    cells = np.flatnonzero(costs > UNSEEN)
    if not len(cells):
        return Costs(0.0 * ages, 0.0, price)
    aoci, paid = cells // costs[0].size, costs.take(cells)
    doubt, penalties = _ROUNDING * paid, paid - price * (cells & 1)
    penalties *= penalties > doubt
    # The cells are in order of AoCI. If two of one AoCI differ, it is the AoI that costs.
    alike = aoci[1:] == aoci[:-1]
    if (alike & (np.abs(np.diff(penalties)) > doubt[1:] + doubt[:-1])).any():
        aoi = np.unravel_index(cells, costs.shape)[1]
        return Costs(0.0 * ages, float(penalties.sum() / aoi.sum()), price)
    firsts = np.append(True, ~alike)
    met, penalties = aoci[firsts], penalties[firsts]
    # Beyond the oldest age met, the penalty goes on rising at its last rate or at its mean rate,
    # whichever is less. Hope sends a learner to look.
    rates = (penalties[-1] - penalties[:-1]) / (met[-1] - met[:-1])
    rate = max(min(rates[0], rates[-1]), 0) if len(rates) else 0
    beyond = rate * np.maximum(ages - met[-1], 0)
    return Costs((np.interp(ages, met, penalties) + beyond) * (ages > 0), 0.0, price)
