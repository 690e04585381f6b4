"""Turns counts and evidence into probabilities: the mean of a posterior, or a draw from it."""

import numpy as np
from scipy.special import softmax

MIN_PROBABILITY = 1e-6  # so that nothing is ruled out, and planning is well conditioned


def dirichlet(counts: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
    """Returns a draw from the Dirichlet law with these counts or, without `rng`, its mean.

    The probabilities lie along the last axis. Counts that are all 0 give equal probabilities.
    """
    weights = counts if rng is None else rng.gamma(counts)
    probabilities = _normalise(weights + MIN_PROBABILITY**2)
    return _normalise(np.maximum(probabilities, MIN_PROBABILITY))


def _normalise(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)


def hypothesis_weights(log_posterior: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Returns a weight for each hypothesis, given its log-probability up to a constant.

    With `rng`, one hypothesis is drawn and has weight 1. Without it, each has its probability.
    """
    probabilities = softmax(log_posterior)
    if rng is None:
        return probabilities
    return rng.multinomial(1, probabilities.ravel()).reshape(probabilities.shape)
