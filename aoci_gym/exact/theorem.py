"""The two inequalities of the paper's Theorem 1, on a chain of a single mode.

Where both hold, the theorem says that updating is optimal. p_s is the chance of a delivery, and
p_r(δ) the return probability. Results are indexed [content, δ].
"""

import numpy as np

from aoci_gym.process.chains import Chain

# Keeps a root that is a whole number, but for rounding, from being rounded up to the next one.
_ROOT_TOLERANCE = 1e-12


def condition(chain: Chain, value_range: np.ndarray) -> np.ndarray:
    """Returns whether p_r(1) - p_r(δ + 1) ≤ δ / value_range.

    value_range[c] is V(max_aoci, 1) - V(1, 1) for the content c.
    """
    next_aoi = np.minimum(np.arange(chain.max_aoi + 1) + 1, chain.max_aoi)
    fall_in_return = chain.same[:, [1]] - chain.same[:, next_aoi]
    return fall_in_return * value_range[:, None] <= chain.aoi


def sufficient_threshold(chain: Chain) -> np.ndarray:
    """Returns the least Δ ≥ 1 with p_s·(1 - p_r(δ))·Δ ≥ p_s·δ + price, or infinity if none."""
    p_success = chain.modes.p_success[0]
    slope = p_success * chain.change.sum(axis=1)
    offset = np.broadcast_to(p_success * chain.aoi + chain.costs.price, slope.shape)
    root = np.where(offset > 0, np.inf, 0)  # where the slope is 0
    with np.errstate(over="ignore"):
        np.divide(offset, slope, out=root, where=slope > 0)
    return np.maximum(np.ceil(root * (1 - _ROOT_TOLERANCE)), 1)
