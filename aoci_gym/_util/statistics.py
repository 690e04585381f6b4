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


def improvement(
    costs: Sequence[tuple[ArrayLike, ArrayLike]], *, over_scenarios: bool
) -> tuple[float, float, float]:
    """Returns the probability of improvement, and the two ends of its 95% bootstrap interval.

    That is the chance that a run of one learner costs less than a run of another, on a scenario
    drawn at random. A tie counts half.

    Args:
        costs: For each scenario, the runs of the one learner and those of the other.
        over_scenarios: Resample the scenarios, and not each learner's runs within each scenario.
    """
    rng = np.random.default_rng(0)

    def weights(count: int) -> np.ndarray:
        """Returns the share of each of `count` items in each resample."""
        return rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES) / count

    wins = [(1 - np.sign(np.subtract.outer(one, other))) / 2 for one, other in costs]
    chances = np.array([each.mean() for each in wins])
    if over_scenarios:
        resamples = weights(len(chances)) @ chances
    else:
        by_scenario = [
            ((weights(each.shape[0]) @ each) * weights(each.shape[1])).sum(axis=1) for each in wins
        ]
        resamples = np.mean(by_scenario, axis=0)
    low, high = np.percentile(resamples, [2.5, 97.5])
    return float(chances.mean()), float(low), float(high)
