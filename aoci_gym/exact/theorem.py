"""The two inequalities of Theorem 1, on the paper's chain. Arrays are [content, δ]."""

import numpy as np

from aoci_gym.process.chains import Chain


def condition(chain: Chain, rise: np.ndarray) -> np.ndarray:
    """p_r(1) - p_r(δ + 1) ≤ δ / rise, where rise[c] = V(max_aoci, 1) - V(1, 1)."""
    following = chain.same.take(np.arange(chain.max_aoi + 1) + 1, axis=1, mode="clip")
    return (chain.same[:, 1:2] - following) * rise[:, None] <= chain.aoi


def sufficient_threshold(chain: Chain) -> np.ndarray:
    """The least Δ ≥ 1 with p_s·(1 - p_r(δ))·Δ - p_s·δ - price ≥ 0, or infinity."""
    p_success = chain.modes.p_success[0]
    slope = p_success * chain.change.sum(axis=1)
    offset = np.broadcast_to(p_success * chain.aoi + chain.costs.price, slope.shape)
    with np.errstate(over="ignore"):
        root = np.divide(offset, slope, out=np.where(offset > 0, np.inf, 0), where=slope > 0)
    # The allowance keeps a root that is a whole number from being rounded up past itself.
    return np.maximum(np.ceil(root * (1 - 1e-12)), 1)
