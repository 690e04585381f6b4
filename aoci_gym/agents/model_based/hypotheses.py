"""Weighs competing hypotheses, for a posterior mean or for a posterior draw."""

import numpy as np
from scipy.special import softmax


def hypothesis_weights(log_posterior: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Returns a weight for each hypothesis, given its log-probability up to a constant.

    With `rng`, one hypothesis is drawn and has weight 1. Without it, each has its probability.
    """
    probabilities = softmax(log_posterior)
    if rng is None:
        return probabilities
    return rng.multinomial(1, probabilities.ravel()).reshape(probabilities.shape)
