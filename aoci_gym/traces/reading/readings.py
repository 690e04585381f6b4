"""One reading for each slot, before it is cut into levels.

An array of values holds floats, with NaN where one is missing, or text, with None.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoci_gym._util.option_names import option_name

MAX_RESET_SHARE = 0.1  # a running total falls at most this often, for each time that it rises

_NUMERIC_MARKER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")
_SIGNIFICANT_DIGITS = 13  # that survive the subtraction of two readings


class Readings(NamedTuple):
    """A log's readings. The fields that are not listed here are those of `Trace`.

    Attributes:
        values: The reading in each slot.
        breaks: Whether each slot follows a gap or a jump back of the clock.
        notes: What was done about the log's flaws.
        warnings: What may have been misread.
        skipped_slots: How many slots fell in gaps.
    """

    values: np.ndarray
    breaks: np.ndarray
    notes: list[str]
    warnings: list[str]
    column: str | None = None
    slot_seconds: float | None = None
    span: tuple[str, str] | None = None
    skipped_slots: float = 0
    times: np.ndarray | None = None
    has_dates: bool = False
    row_counts: dict[str, int] | None = None


def is_numeric(values: np.ndarray) -> bool:
    """Returns whether the values are numbers, rather than categories."""
    return values.dtype.kind == "f"


def is_missing(values: np.ndarray) -> np.ndarray:
    """Returns whether each value is NaN or None."""
    if is_numeric(values):
        return np.isnan(values)
    return np.array([value is None for value in values], dtype=bool)


def mask_markers(values: np.ndarray, missing: Sequence[str]) -> np.ndarray:
    """Returns the numbers with NaN for infinity, and for any that equals a marker such as -999."""
    markers = [float(text.replace(",", ".")) for text in missing if _NUMERIC_MARKER.fullmatch(text)]
    return np.where(np.isinf(values) | np.isin(values, markers), np.nan, values)


def readings_in_row_order(values: np.ndarray, is_blank: np.ndarray, *, hold: bool) -> Readings:
    """Returns a slot for each value. With `hold`, a blank takes the value before it."""
    notes = []
    if hold:
        last_filled_row = np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(values))))
        values = values[last_filled_row]
        notes.append(f"Empty rows that hold the reading before: {is_blank.sum():,}.")
    return Readings(values, breaks=np.zeros(len(values), dtype=bool), notes=notes, warnings=[])


def take_differences(readings: Readings) -> Readings:
    """Returns the step to each reading from the one before.

    A step is missing if it crosses a break, or is one of the rare falls of a running total.
    """
    values = readings.values
    if not is_numeric(values):
        raise ValueError(
            f"{option_name('diff')} needs numbers, and the readings are categories: drop it, or "
            "choose numbers"
        )
    # Rounded to the readings' own precision, so that equal steps share a level.
    decimals = _SIGNIFICANT_DIGITS - int(np.log10(np.nanmax(np.abs(values), initial=1)))
    breaks = readings.breaks[1:]
    steps = np.where(breaks, np.nan, np.diff(values).round(decimals))
    notes = [*readings.notes, "The steps between readings are used."]
    falls = (steps < 0).sum()
    rises = (steps > 0).sum()
    if 0 < falls <= MAX_RESET_SHARE * rises:
        steps[steps < 0] = np.nan
        notes.append(f"Falls of the total: {falls:,}. Each is taken as a reset, and missing.")
    times = None if readings.times is None else readings.times[1:]
    return readings._replace(values=steps, breaks=breaks, notes=notes, times=times)
