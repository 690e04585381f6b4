"""From a file or an array to a `Trace`."""

import inspect
import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from aoci_gym._util.checks import brief
from aoci_gym.traces.levels import categories, check_choices, find_edges, look_alikes
from aoci_gym.traces.trace import MAX_ROWS, MIN_ROWS, Trace, fit_length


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
) -> Trace:
    """Read a log into levels. Whatever is left None is detected, or refused if it is ambiguous.

    Args:
        log: A delimited text file, or one reading for each slot, with NaN or None where missing.
        column: The readings' column, by name or by its number from 1.
        levels: How many levels numbers are cut into. Defaults to 8.
        binning: "width" for levels of equal width, or "quantile" for equally common ones.
        edges: The least value of each level but the first, in place of `levels` and `binning`.
        categorical: Give every distinct number a level of its own, as text always gets.
        fit_share: Take the edges from this first share of the log only.
        time_column: The timestamps' column, or "none" to take each row as a slot.
        missing: More spellings of a missing reading, beside blanks, NA, NaN and null.
        date_order: "dmy", "mdy" or "ymd".
        delimiter: The character between columns.
        decimal: "." or ",".
        encoding: The file's encoding, such as "cp1251".
    """
    check_choices(levels, binning, edges)
    spellings = [str(each) for each in ([missing] if np.isscalar(missing) else missing)]
    if isinstance(log, str | os.PathLike):
        from aoci_gym.traces.logfile import read_log

        dialect = (date_order, delimiter, decimal, encoding)
        try:
            values, line = read_log(
                Path(log), column, time_column, categorical, spellings, *dialect
            )
        except ValueError as error:
            raise ValueError(f"{log}: {error}") from None
        breaks, slot, notes = line.breaks, line.slot, line.notes
    else:
        values = _as_readings(log, categorical, spellings)
        breaks, slot, notes = np.zeros(len(values), dtype=bool), None, []

    numeric = values.dtype.kind == "f"
    if numeric:  # a marker such as -999 is missing however it is written
        markers = [float(each) for each in spellings if re.fullmatch(r"[+-]?\d+(\.\d*)?", each)]
        absent = ~np.isfinite(values) | np.isin(values, markers)
    else:
        absent = np.array([value is None for value in values], dtype=bool)
    stretches, values = np.cumsum(breaks | absent)[~absent], values[~absent]
    if absent.any():
        notes.append(f"Missing values: {absent.sum():,}. Each is treated as a gap.")
    fitted = values[: fit_length(len(values), fit_share)]
    if len(fitted) < MIN_ROWS:
        raise ValueError(
            f"{len(fitted)} readings are too few to fit on, with {absent.sum():,} missing: "
            f"give at least {MIN_ROWS}"
        )

    if not numeric:
        codes, labels = categories(values)
        notes.append(f"The readings are categories, so each of the {len(labels)} is a level.")
        return Trace(codes, stretches, None, labels, slot, (*notes, *look_alikes(labels)))
    cuts = find_edges(fitted, levels, binning) if edges is None else np.array(edges, dtype=float)
    if levels and len(cuts) + 1 < levels:
        notes.append(f"Some edges coincide, so there are {len(cuts) + 1} levels.")
    return Trace(
        np.digitize(values, cuts), stretches, tuple(cuts.tolist()), None, slot, tuple(notes)
    )


OPTIONS = tuple(inspect.signature(read).parameters)[1:]


def _as_readings(log: Any, categorical: bool, missing: list[str]) -> np.ndarray:
    if hasattr(log, "__len__") and len(log) > MAX_ROWS:
        raise ValueError(f"the log has {len(log):,} rows and the limit is {MAX_ROWS:,}: use a part")
    log = log.tolist() if np.ma.isMaskedArray(log) else log
    array = np.asarray(log, dtype=None if hasattr(log, "dtype") else object)
    if array.ndim != 1:
        raise ValueError(f"a log must be a file or a flat sequence of readings, not {brief(log)}")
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
