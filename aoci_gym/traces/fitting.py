"""A first-order Markov source, fitted to a log."""

import numpy as np

from aoci_gym.traces.trace import Trace, level_pairs


def fit_source(trace: Trace) -> np.ndarray:
    """Estimates the transition matrix of a trace's levels, for use as `source=`.

    No transition is counted across a break. Each level gets one extra transition, which is shared
    among the other levels by how common they are. So a level that was never left is left in the
    end, one that was never seen is rare, and the source is irreducible. On a long log the effect
    vanishes.

    Args:
        trace: What `read` returned, or a part of it.

    Returns:
        A matrix with a row and a column for each level. Its rows sum to 1.

    Raises:
        TypeError: If `trace` is not a `Trace`.

    Example:
        >>> from aoci_gym import traces
        >>> trace = traces.read(["off", "off", "off", "on", "on"])
        >>> traces.fit_source(trace).tolist()
        [[0.5, 0.5], [0.5, 0.5]]
    """
    if not isinstance(trace, Trace):
        raise TypeError(f"expected a Trace, not {type(trace).__name__}: call traces.read() first")
    n_levels = trace.n_levels
    earlier, later = level_pairs(trace, distance=1)
    counts = np.bincount(earlier * n_levels + later, minlength=n_levels**2)
    frequencies = np.bincount(trace.levels, minlength=n_levels) + 1 / n_levels
    to_others = frequencies * (1 - np.eye(n_levels))
    weights = counts.reshape(n_levels, n_levels) + to_others / to_others.sum(axis=1, keepdims=True)
    return weights / weights.sum(axis=1, keepdims=True)
