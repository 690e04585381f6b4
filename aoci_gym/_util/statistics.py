"""Statistics across runs. Scores come as one array of runs for each scenario.

They follow Agarwal et al., "Deep Reinforcement Learning at the Edge of the Statistical Precipice"
(2021).
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import trim_mean

_RESAMPLES = 2000
_TRIMMED_SHARE = 0.25  # at each end


def iqm(scores: Sequence[ArrayLike]) -> float:
    """Returns the interquartile mean of all runs: the mean of their middle half."""
    return float(trim_mean(np.concatenate(scores), _TRIMMED_SHARE))


def iqm_interval(scores: Sequence[ArrayLike], seed: int = 0) -> tuple[float, float]:
    """Returns a 95% bootstrap interval of the IQM. Runs are resampled within each scenario."""
    rng = np.random.default_rng(seed)
    scenarios = [np.asarray(runs) for runs in scores]
    resamples = np.hstack([rng.choice(runs, (_RESAMPLES, len(runs))) for runs in scenarios])
    iqms = trim_mean(resamples, _TRIMMED_SHARE, axis=1)
    low, high = np.percentile(iqms, [2.5, 97.5])
    return float(low), float(high)
