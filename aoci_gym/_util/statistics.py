"""Statistics across runs, after Agarwal et al., "Deep Reinforcement Learning at the Edge of the
Statistical Precipice" (2021). Scores come as one array of runs for each scenario."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import trim_mean

_RESAMPLES = 2000


def iqm(scores: Sequence[ArrayLike]) -> float:
    """The interquartile mean of all runs: the mean of their middle half."""
    return float(trim_mean(np.concatenate(scores), 0.25))


def iqm_interval(scores: Sequence[ArrayLike], seed: int = 0) -> tuple[float, float]:
    """A 95% percentile interval, resampling the runs within each scenario."""
    rng = np.random.default_rng(seed)
    resampled = [rng.choice(runs, (_RESAMPLES, len(runs))) for runs in map(np.asarray, scores)]
    low, high = np.percentile(trim_mean(np.hstack(resampled), 0.25, axis=1), [2.5, 97.5])
    return float(low), float(high)
