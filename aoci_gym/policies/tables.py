"""Tables of update probabilities, as bare arrays [AoCI, AoI, ...]."""

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_float, short_repr
from aoci_gym.policies.axes import AGES, MAX_AXES


def check_table(table: ArrayLike) -> np.ndarray:
    """Returns a read-only copy with zero padding: int8 if it is deterministic, otherwise float.

    Raises:
        ValueError: If it is not an array of probabilities with the shape of a table.
    """
    copy = _copy_as_array(table)
    copy[0] = 0
    copy[:, 0] = 0
    if not (copy.min() >= 0 and copy.max() <= 1):  # which is also so for NaN
        is_valid = (copy >= 0) & (copy <= 1)
        state = np.argwhere(~is_valid)[0].tolist()
        check_float(f"the update probability at {state}", copy[tuple(state)], 0, 1)  # raises
    is_stochastic = copy.dtype.kind == "f" and ((copy > 0) & (copy < 1)).any()
    copy = copy.astype(float if is_stochastic else np.int8, copy=False)
    copy.flags.writeable = False
    return copy


def _copy_as_array(table: ArrayLike) -> np.ndarray:
    """Returns a C-ordered copy, or raises ValueError unless its type and shape suit a table."""
    try:
        array = np.asarray(table)
    except ValueError:  # its rows differ in length
        array = np.empty(0)
    is_numeric = array.dtype.kind in "biuf"
    if not is_numeric or not len(AGES) <= array.ndim <= MAX_AXES or min(array.shape) < 2:
        raise ValueError(
            "a policy table must be an array of update probabilities indexed by the observation, "
            f"such as [aoci, aoi], not {short_repr(table)}"
        )
    return np.array(array, order="C")


def resize_to_caps(table: np.ndarray, max_aoci: int, max_aoi: int) -> np.ndarray:
    """Returns the table at these caps: cut short, or with its last row and column repeated."""
    rows = table.take(np.arange(max_aoci + 1), axis=0, mode="clip")
    return rows.take(np.arange(max_aoi + 1), axis=1, mode="clip")


def trim_repeats(table: np.ndarray) -> np.ndarray:
    """Returns the table without the trailing rows and columns that `resize_to_caps` puts back."""
    by_aoi = _trim_repeated_rows(table).swapaxes(0, 1)
    return _trim_repeated_rows(by_aoi).swapaxes(0, 1)


def _trim_repeated_rows(table: np.ndarray) -> np.ndarray:
    """Returns the rows up to the first of the equal ones at the end, and at least two."""
    differs_from_last = (table != table[-1]).reshape(len(table), -1).any(axis=1)
    last_needed = np.flatnonzero(differs_from_last).max(initial=0) + 1
    return table[: last_needed + 1]


def thresholds_of(table: np.ndarray, axis: int = 0) -> np.ndarray:
    """Returns the first index along `axis` at which the table may update, or infinity if none."""
    return np.where(table.any(axis=axis), (table > 0).argmax(axis=axis), np.inf)
