"""An array or a list into one reading for each slot."""

import numbers
from collections.abc import Sequence, Sized

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import short_repr
from aoci_gym.traces.reading.readings import (
    Readings,
    is_missing,
    is_numeric,
    mask_markers,
    readings_in_row_order,
)
from aoci_gym.traces.trace import MAX_ROWS

_MISSING_AS_TEXT = ("None", "nan", "<NA>")  # which finds pandas' marker without importing it


def read_array(
    log: ArrayLike | Sequence[object], *, categorical: bool, missing: Sequence[str], hold: bool
) -> Readings:
    """Returns a slot for each item of the log. The options are those of `traces.read`."""
    values = _to_values(_to_flat_array(log), categorical=categorical, missing=missing)
    is_blank = is_missing(values)
    if is_numeric(values):
        values = mask_markers(values, missing)
    return readings_in_row_order(values, is_blank, hold=hold)


def _to_flat_array(log: ArrayLike | Sequence[object]) -> np.ndarray:
    """Returns the log as an array of one dimension, in which a list's items keep their types."""
    if isinstance(log, Sized) and len(log) > MAX_ROWS:
        raise ValueError(f"the log has {len(log):,} rows and the limit is {MAX_ROWS:,}: use a part")
    if isinstance(log, np.ma.MaskedArray):
        log = log.tolist()  # with None where it is masked
    array = np.asarray(log, dtype=None if hasattr(log, "dtype") else object)
    if array.ndim != 1:
        raise ValueError(
            f"a log must be a file or a flat sequence of readings, not {short_repr(log)}"
        )
    return array


def _to_values(array: np.ndarray, *, categorical: bool, missing: Sequence[str]) -> np.ndarray:
    """Returns floats with NaN if all items are numbers or missing, and otherwise text with None."""
    if array.dtype.kind in "iuf" and not categorical:
        return array.astype(float)
    markers = {*_MISSING_AS_TEXT, *missing}
    items = [None if str(item) in markers else item for item in array.tolist()]
    if not categorical and all(item is None or _is_number(item) for item in items):
        return np.array(items, dtype=float)
    return np.array([None if item is None else str(item) for item in items], dtype=object)


def _is_number(item: object) -> bool:
    return isinstance(item, numbers.Real) and not isinstance(item, bool)
