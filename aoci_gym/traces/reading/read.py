"""From a file or an array to a `Trace`."""

import inspect
import numbers
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.traces.reading.levels import categories, check_choices, find_edges, look_alikes
from aoci_gym.traces.reading.readings import (
    Readings,
    are_missing,
    differenced,
    doubts,
    in_file_order,
    without_markers,
)
from aoci_gym.traces.trace import MAX_ROWS, MIN_ROWS, Trace, fit_length


class LogWarning(UserWarning):
    """The log was read, but perhaps not as its logger meant it."""


def read(
    log: Any,
    column: str | int | None = None,
    *,
    levels: int | None = None,
    binning: str = "width",
    edges: Sequence[float] | None = None,
    categorical: bool = False,
    fit_share: float = 1.0,
    time_column: str | int | None = None,
    missing: Sequence[str] = (),
    date_order: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    where: Mapping[Any, Any] | None = None,
    slot: str | float | timedelta | None = None,
    hold: bool = False,
    diff: bool = False,
) -> Trace:
    """Read a log into levels. Whatever is left None is detected, or refused if it is ambiguous.

    Args:
        log: A file of delimited text, JSON Lines or .xlsx, which may be gzipped. Or one reading
            for each slot, with NaN or None where missing.
        column: The readings' column, by name or by its number from 1.
        levels: How many levels numbers are cut into. Defaults to 8.
        binning: "width" for levels of equal width, or "quantile" for equally common ones.
        edges: The least value of each level but the first, in place of `levels` and `binning`.
        categorical: Give every distinct number a level of its own, as text always gets.
        fit_share: Take the edges from this first share of the log only.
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
    """
    check_choices(levels, binning, edges)
    spellings = [str(each) for each in ([missing] if np.isscalar(missing) else missing)]
    if not isinstance(where, Mapping | None):
        raise ValueError(
            f"where must be a dict such as {{'sensor': 'shed'}}, not {short_repr(where)}"
        )
    if isinstance(log, str | os.PathLike):
        from aoci_gym.traces.reading.logfile import Request, read_log

        choice = (column, time_column, where or {}, slot, bool(hold), categorical, spellings)
        try:
            readings = read_log(
                Path(log), Request(*choice, date_order, delimiter, decimal, encoding)
            )
        except ValueError as error:
            raise ValueError(f"{log}: {error}") from None
    elif where or slot is not None:
        raise ValueError("where and slot need a file's columns and times: pass the log's path")
    else:
        values = _from_array(log, categorical, spellings)
        blank = are_missing(values)
        values = without_markers(values, spellings) if values.dtype.kind == "f" else values
        readings = in_file_order(values, blank, bool(hold))

    readings.warnings.extend(doubts(readings.values, diff))
    for warning in readings.warnings:
        warnings.warn(warning, LogWarning, stacklevel=2)
    trace = _in_levels(
        differenced(readings) if diff else readings, levels, binning, edges, fit_share
    )
    return replace(trace, diff=bool(diff))


OPTIONS = tuple(inspect.signature(read).parameters)[1:]


def _in_levels(
    readings: Readings,
    levels: int | None,
    binning: str,
    edges: Sequence[float] | None,
    fit_share: float,
) -> Trace:
    absent, notes = are_missing(readings.values), list(readings.notes)
    values = readings.values[~absent]
    stretches = np.unique(np.cumsum(readings.breaks | absent)[~absent], return_inverse=True)[1]
    if absent.any():
        notes.append(f"Missing values: {absent.sum():,}. Each is treated as a gap.")
    fitted = values[: fit_length(len(values), fit_share)]
    if len(fitted) < MIN_ROWS:
        raise ValueError(
            f"{len(fitted)} readings are too few to fit on, with {absent.sum():,} missing: "
            f"give at least {MIN_ROWS}"
        )

    cuts = labels = None
    if values.dtype.kind == "f":
        cuts = find_edges(fitted, levels, binning) if edges is None else np.array(edges, float)
        codes = np.digitize(values, cuts)
        if levels and len(cuts) + 1 < levels:
            notes.append(f"Some edges coincide, so there are {len(cuts) + 1} levels.")
    else:
        codes, labels = categories(values)
        notes.append(f"The readings are categories, so each of the {len(labels)} is a level.")
        notes += look_alikes(labels)
    return Trace(
        codes,
        stretches,
        edges=None if cuts is None else tuple(cuts.tolist()),
        labels=labels,
        slot_seconds=readings.slot_seconds,
        notes=tuple(notes),
        warnings=tuple(readings.warnings),
        readings=None if labels else values,
        column=readings.column,
        span=readings.span,
        dropped_share=1 - len(values) / (len(absent) + readings.skipped),
    )


def _from_array(log: Any, categorical: bool, missing: list[str]) -> np.ndarray:
    if hasattr(log, "__len__") and len(log) > MAX_ROWS:
        raise ValueError(f"the log has {len(log):,} rows and the limit is {MAX_ROWS:,}: use a part")
    log = log.tolist() if np.ma.isMaskedArray(log) else log
    array = np.asarray(log, dtype=None if hasattr(log, "dtype") else object)
    if array.ndim != 1:
        raise ValueError(
            f"a log must be a file or a flat sequence of readings, not {short_repr(log)}"
        )
    if array.dtype.kind in "iuf" and not categorical:
        return array.astype(float)
    # str(value) finds the missing markers of NumPy and pandas alike.
    items = [
        None if str(each) in ("None", "nan", "<NA>", *missing) else each for each in array.tolist()
    ]
    known = [each for each in items if each is not None]
    if not categorical and all(
        isinstance(v, numbers.Real) and not isinstance(v, bool) for v in known
    ):
        return np.array(items, dtype=float)
    return np.array([None if each is None else str(each) for each in items], dtype=object)
