"""Tables of update probabilities, as bare arrays."""

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_float, short_repr


def checked(table: ArrayLike) -> np.ndarray:
    """A read-only copy with zero padding: int8 if it is deterministic, otherwise float."""
    try:
        given = np.asarray(table)
    except ValueError:
        given = np.empty(0)
    if given.dtype.kind not in "biuf" or not 2 <= given.ndim <= 5 or min(given.shape) < 2:
        raise ValueError(
            "a policy table must be an array of update probabilities indexed by the observation, "
            f"such as [aoci, aoi], not {short_repr(table)}"
        )
    copy = np.array(given, order="C")
    copy[0] = copy[:, 0] = 0
    if not (copy.min() >= 0 and copy.max() <= 1):
        state = np.argwhere(~((copy >= 0) & (copy <= 1)))[0].tolist()
        check_float(f"the update probability at {state}", copy[tuple(state)], 0, 1)
    stochastic = copy.dtype.kind == "f" and ((copy > 0) & (copy < 1)).any()
    copy = copy.astype(float if stochastic else np.int8, copy=False)
    copy.flags.writeable = False
    return copy


def stretch(table: np.ndarray, max_aoci: int, max_aoi: int) -> np.ndarray:
    rows = table.take(np.arange(max_aoci + 1), axis=0, mode="clip")
    return rows.take(np.arange(max_aoi + 1), axis=1, mode="clip")


def trim(table: np.ndarray) -> np.ndarray:
    """Drop the trailing rows and columns that `stretch` can put back."""
    for _ in range(2):
        differs = (table != table[-1]).reshape(len(table), -1).any(axis=1)
        table = table[: np.flatnonzero(differs).max(initial=0) + 2].swapaxes(0, 1)
    return table


def thresholds_of(table: np.ndarray, axis: int = 0) -> np.ndarray:
    """The first index along the AoCI's axis at which a table updates, or infinity."""
    return np.where(table.any(axis=axis), (table > 0).argmax(axis=axis), np.inf)
