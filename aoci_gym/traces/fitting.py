"""A first-order Markov source, fitted to a log."""

import numpy as np

from aoci_gym.traces.trace import Trace, pairs


def fit_source(trace: Trace) -> np.ndarray:
    """The transition matrix of a trace's levels, for use as `source=`.

    No transition is counted across a break. Each level gets one imagined departure, shared among
    the others by how common they are. So a level that was never left is left eventually, one that
    was never seen is rare, and the source is irreducible. On a long log the effect vanishes.
    """
    if not isinstance(trace, Trace):
        raise TypeError(f"expected a Trace, not {type(trace).__name__}: call traces.read() first")
    size = trace.n_levels
    before, after = pairs(trace, 1)
    counts = np.bincount(before * size + after, minlength=size**2).reshape(size, size)
    departures = (np.bincount(trace.levels, minlength=size) + 1 / size) * (1 - np.eye(size))
    weights = counts + departures / departures.sum(axis=1, keepdims=True)
    return weights / weights.sum(axis=1, keepdims=True)
