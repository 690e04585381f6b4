"""Confidence intervals of a long run, from the means of consecutive batches of its slots."""

import numpy as np
from scipy.special import stdtrit

BATCHES = 30


def batch_lengths(steps: int) -> np.ndarray:
    return np.diff(np.arange(BATCHES + 1) * steps // BATCHES)


def margins(means: np.ndarray) -> np.ndarray:
    """Half the width of a 95% interval, from means[batch, ...]."""
    return stdtrit(BATCHES - 1, 0.975) * means.std(axis=0, ddof=1) / np.sqrt(BATCHES)
