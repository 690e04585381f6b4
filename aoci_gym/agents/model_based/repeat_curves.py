"""Fits the chance of a repeat at every AoI, for a sensor that does not observe content.

A source of period d repeats with the chance a + (1 - a)·λᵏ at δ = k·d, and never in between. The
level a and the decay λ make a *curve*. The posterior of the period and the curve is worked out on a
grid.
"""

from functools import lru_cache

import numpy as np

from aoci_gym.agents.model_based.posterior import MIN_PROBABILITY, hypothesis_weights

_SAME = 0  # on the last axis of the counts, where 1 is a change

_MAX_PERIOD = 16
_PERIOD_PRIOR_EXPONENT = 3  # the prior of a period d is proportional to 1 / d³
_MEMORYLESS_PRIOR = 10  # of a curve with λ = 0, where any other has √(1 - |λ|)
_NEGLIGIBLE_WEIGHT = MIN_PROBABILITY / 100


def _curve_grid() -> tuple[np.ndarray, np.ndarray]:
    """Returns the level and the decay of each curve on the grid."""
    time_constants = np.geomspace(0.3, 3000, 72)
    positive = np.exp(-1 / time_constants)
    negative = -positive[: len(positive) // 2 : 2]  # a coarser grid, for sources that oscillate
    levels, decays = np.meshgrid(np.linspace(0, 1, 41), np.concatenate([[0], positive, negative]))
    return levels.ravel(), decays.ravel()


_LEVELS, _DECAYS = _curve_grid()
# Slow sources are the less likely, and a good share of the prior is on those with no memory.
_CURVE_LOG_PRIOR = np.log(np.where(_DECAYS == 0, _MEMORYLESS_PRIOR, np.sqrt(1 - np.abs(_DECAYS))))


def fit_repeat_curve(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Returns a draw from the posterior or, without `rng`, its mean.

    Both `counts` and the result are indexed by [δ - 1, 0, whether the content changed].
    """
    counts = counts[:, 0]
    max_aoi = len(counts)
    periods = _possible_periods(counts)
    log_posterior = np.array([_curve_log_posterior(counts, period) for period in periods])

    p_same = np.zeros(max_aoi)
    for weights, period in zip(hypothesis_weights(log_posterior, rng), periods, strict=True):
        likely = np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
        curves = np.exp(_log_probabilities(max_aoi)[: max_aoi // period, _SAME, likely])
        p_same[period - 1 :: period] += curves @ weights[likely]
    p_change = np.maximum(1 - p_same, 0)
    return np.stack([p_same, p_change], axis=1)[:, None]


def _possible_periods(counts: np.ndarray) -> list[int]:
    """Returns the periods that divide every AoI at which a repeat arrived."""
    repeat_aois = np.flatnonzero(counts[:, _SAME]) + 1
    longest = min(len(counts), _MAX_PERIOD)
    return [period for period in range(1, longest + 1) if (repeat_aois % period == 0).all()]


def _curve_log_posterior(counts: np.ndarray, period: int) -> np.ndarray:
    """Returns the log-posterior of each curve together with a possible period, up to a constant."""
    # Between the multiples of the period every delivery was a change, which has probability 1.
    at_multiples = counts[period - 1 :: period]
    seen = at_multiples.nonzero()
    log_likelihood = at_multiples[seen].astype(np.float32) @ _log_probabilities(len(counts))[seen]
    return log_likelihood + _CURVE_LOG_PRIOR - _PERIOD_PRIOR_EXPONENT * np.log(period)


@lru_cache(maxsize=2)
def _log_probabilities(max_cycles: int) -> np.ndarray:
    """Returns the log-probabilities after k periods, by [k - 1, whether it changed, curve]."""
    table = np.empty((max_cycles, 2, len(_LEVELS)), np.float32)
    for cycles in range(1, max_cycles + 1):
        p_same = _LEVELS + (1 - _LEVELS) * _DECAYS**cycles
        p_same = np.clip(p_same, MIN_PROBABILITY, 1 - MIN_PROBABILITY)
        table[cycles - 1] = np.log([p_same, 1 - p_same])
    return table
