"""Confidence intervals of one long run, by the method of batch means.

Consecutive slots are correlated, but the means of long batches of them are nearly independent.
"""

import numpy as np
from scipy.special import stdtrit

N_BATCHES = 30


def batch_lengths(steps: int) -> np.ndarray:
    """Returns `N_BATCHES` lengths that sum to `steps`, and differ by at most 1."""
    edges = np.arange(N_BATCHES + 1, dtype=np.int64) * steps // N_BATCHES
    return np.diff(edges)


def half_widths(means: np.ndarray) -> np.ndarray:
    """Returns the half-width of Student's 95% interval, from independent means[sample, ...]."""
    t_quantile = stdtrit(len(means) - 1, 0.975)
    return t_quantile * means.std(axis=0, ddof=1) / np.sqrt(len(means))
