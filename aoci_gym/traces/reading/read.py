"""From a file or an array to a `Trace`."""

import inspect
import numbers
import os
import warnings
from collections.abc import Mapping, Sequence, Sized
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import option_name
from aoci_gym.table_io.decoding import FormatError
from aoci_gym.traces.reading.levels import build_trace, check_level_options
from aoci_gym.traces.reading.options import FileOptions
from aoci_gym.traces.reading.readings import (
    Readings,
    is_missing,
    is_numeric,
    mask_markers,
    readings_in_row_order,
    take_differences,
)
from aoci_gym.traces.reading.value_checks import suspicious_value_warnings
from aoci_gym.traces.trace import MAX_ROWS, Trace

_MISSING_AS_TEXT = ("None", "nan", "<NA>")  # which finds pandas' marker without importing it


class LogWarning(UserWarning):
    """The log was read, but perhaps not as its logger meant it."""


def read(
    log: str | os.PathLike[str] | ArrayLike | Sequence[object],
    column: str | int | None = None,
    *,
    levels: int | None = None,
    binning: str = "width",
    edges: Sequence[float] | None = None,
    categorical: bool = False,
    fit_share: float = 1.0,
    time_column: str | int | None = None,
    missing: str | float | Sequence[str | float] = (),
    date_order: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Mapping[Any, object] | None = None,
    slot: str | float | timedelta | None = None,
    hold: bool = False,
    diff: bool = False,
) -> Trace:
    """Reads a log, and cuts its readings into levels.

    Whatever is left None is detected, or refused if it is ambiguous.

    Args:
        log: A file of delimited text, JSON Lines or .xlsx, which may be gzipped. Or one reading
            for each slot, with NaN or None where missing.
        column: The readings' column, by name or by its number from 1.
        levels: How many levels numbers are cut into. Defaults to 8.
        binning: "width" for levels of equal width, or "quantile" for equally common ones.
        edges: The least value of each level but the first, in place of `levels` and `binning`.
        categorical: Give every distinct number a level of its own, as text always gets.
        fit_share: Take the edges from this first share of the log only. A warning says if over a
            tenth of the later readings leave that part's range.
        time_column: The timestamps' column, or "none" to take each row as a slot. For a time in
            parts, their columns with commas between, from the date or the year down.
        missing: More spellings of a missing reading, beside blanks, NA, NaN and null.
        date_order: "dmy", "mdy" or "ymd".
        delimiter: The character between columns.
        decimal: "." or ",".
        encoding: The file's encoding, such as "cp1251".
        where: Keep the rows that have these values in these columns, such as one sensor's.
        slot: Take one reading in each slot of this length, such as "15min".
        hold: Carry each reading forward until the next, for a logger that writes only on change.
        diff: Take the steps between readings, for a running total.

    Returns:
        The level in each slot, with notes on what was done about the log's flaws.

    Raises:
        ValueError: If an option is invalid, or the log is unreadable, ambiguous or too large. The
            message names the option that settles it.

    Warns:
        LogWarning: For each thing that may have been misread. `Trace.warnings` keeps them too.

    Example:
        >>> from aoci_gym import traces
        >>> trace = traces.read([20.1, 20.4, None, 22.8, 23.0], edges=[21])
        >>> trace.levels.tolist()
        [0, 0, 1, 1]
        >>> trace.notes
        ('Missing values: 1. Each is treated as a gap.',)
    """
    check_level_options(levels, binning, edges)  # before a large file is read
    markers = _to_texts(missing)
    if not isinstance(where, Mapping | None):
        raise ValueError(
            f"`where` must be a dict such as {{'sensor': 'shed'}}, not {short_repr(where)}"
        )
    if isinstance(log, str | os.PathLike):
        options = FileOptions(
            column=column,
            time_column=time_column,
            where=where or {},
            slot=slot,
            hold=bool(hold),
            categorical=categorical,
            missing=markers,
            date_order=date_order,
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
        )
        readings = _read_file(log, options)
    elif where or slot is not None:
        raise ValueError("`where` and `slot` need a file's columns and times: pass the log's path")
    else:
        readings = _read_array(log, categorical=categorical, missing=markers, hold=hold)

    readings.warnings.extend(suspicious_value_warnings(readings.values, diff=diff))
    if diff:
        readings = take_differences(readings)
    trace = build_trace(readings, levels=levels, binning=binning, edges=edges, fit_share=fit_share)
    for warning in trace.warnings:
        warnings.warn(warning, LogWarning, stacklevel=2)
    return replace(trace, diff=bool(diff))


OPTIONS = tuple(name for name in inspect.signature(read).parameters if name != "log")
"""The names of the options of `read`, which the trace environment takes too."""


def _to_texts(markers: Any) -> list[str]:
    """Returns one marker, or several, as a list of texts."""
    if np.isscalar(markers):
        return [str(markers)]
    return [str(marker) for marker in markers]


def _read_file(path: str | os.PathLike[str], options: FileOptions) -> Readings:
    """Returns a file's readings, and puts its name in front of any error."""
    from aoci_gym.traces.reading.logfile import read_log_file  # which loads pandas

    try:
        return read_log_file(Path(path), options)
    except FormatError as error:
        raise ValueError(f"{path}: {error}, or pass {option_name(error.keyword)}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_array(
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
