"""Finding a time that is spread over columns of numbers, such as year, month, day and hour."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym.table_io.sheet import SAMPLE_ROWS, Sheet, normalize_name
from aoci_gym.table_io.tolerance import MAX_BAD_SHARE, is_mostly_true

TimeParts = dict[str, int]
"""The column of each part of the time. It is empty for a log without times.

A part is one of `DATE_FIELDS` or `CLOCK_FIELDS`, or else:

- "date": a written date, with or without a time of day.
- "time": a written time of day.
- "count": a number of seconds, or of any other unit, that stands alone.
"""

DATE_FIELDS = ("year", "month", "day")
CLOCK_FIELDS = ("hour", "minute", "second")
_LARGER_FIELD = {"minute": "hour", "second": "minute"}


class _FieldRule(NamedTuple):
    names: str  # a regular expression
    low: int
    high: int
    allows_fractions: bool = False


_FIELD_RULES = {
    "year": _FieldRule("y|yy|yyyy|yr|year|jahr|ann[ée]e|a[ñn]o", 0, 2100),
    "month": _FieldRule("m|mm|mo|mon|mnth|month|monat|mois|mes", 1, 12),
    "day": _FieldRule(
        "d|dd|dy|day|day of (month|year)|doy|jday|julian day|tag|jour|d[ií]a", 1, 366
    ),
    "hour": _FieldRule(
        "h|hh|hr|hours?|hour ending|hhmm(ss)?|time|(uhr)?zeit|stunde|heure|hora",
        0,
        240_000,  # as hhmmss
        allows_fractions=True,
    ),
    "minute": _FieldRule("m|mi|mm|mn|mins?|minutes?|minuto", 0, 59),
    "second": _FieldRule(
        "s|ss|secs?|seconds?|sekunde|seconde|segundo", 0, 60, allows_fractions=True
    ),
}
_COMMENT_MARK_OR_UNIT = re.compile(r"^#| ?[(\[].*")


def find_date_fields(sheet: Sheet, columns: list[int]) -> TimeParts:
    """Returns those of the columns that hold the year, the month and the day.

    Two are enough if their names say so. Otherwise all three must stand side by side.
    """
    parts: TimeParts = {}
    for field in DATE_FIELDS:
        index = _find_named_field(sheet, columns, field, parts)
        if index is not None:
            parts[field] = index
    if len(parts) >= 2:
        return parts
    for index in columns:
        parts = {"year": index, "month": index + 1, "day": index + 2}
        if _is_date_by_values(sheet, columns, parts):
            return parts
    return {}


def add_clock_fields(sheet: Sheet, columns: list[int], parts: TimeParts) -> TimeParts:
    """Returns `parts` with those of the columns added that hold the hour, minute and second."""
    is_by_position = "year" in parts and not _is_named_field(sheet, parts["year"], "year")
    for field in CLOCK_FIELDS:
        index = _find_named_field(sheet, columns, field, parts)
        if index is None and is_by_position:
            next_column = max(parts.values()) + 1
            if next_column in columns and _has_field_values(sheet, next_column, field):
                index = next_column
        if index is None:
            if field == "hour":
                break
            continue
        # "min" may be a minimum and "hr" a heart rate, so they count only if the time needs them.
        has_full_name = normalize_name(sheet.names[index]) == field
        is_all_zero = not sheet.sample_numbers(index).any()
        if has_full_name or is_all_zero or _is_needed(sheet, parts, field, index):
            parts = parts | {field: index}
    return parts


def has_distinct_times(sheet: Sheet, parts: TimeParts) -> bool:
    """Returns whether these parts are enough to tell nearly all of the first rows apart."""
    if not parts:
        return False
    is_repeat = sheet.cells[list(parts.values())].head(SAMPLE_ROWS).duplicated()
    return bool(is_repeat.mean() <= MAX_BAD_SHARE)


def _is_needed(sheet: Sheet, parts: TimeParts, field: str, index: int) -> bool:
    """Returns whether the times repeat without this field, or step far more evenly with it.

    Rows that are 90 seconds apart all differ in their minutes, but by 1 and 2 in turn.
    """
    if not has_distinct_times(sheet, parts):
        return True
    larger_field = _LARGER_FIELD.get(field)
    if larger_field not in parts:
        return False
    cells = sheet.cells[[parts[larger_field], index]].head(SAMPLE_ROWS)
    larger, smaller = cells.apply(pd.to_numeric, errors="coerce").dropna().to_numpy().T
    cycle = 24 if larger_field == "hour" else 60
    steps_without = np.diff(larger) % cycle
    steps_with = np.diff(larger + smaller / 60) % cycle
    return len(steps_with) > 0 and _unevenness(steps_with) < _unevenness(steps_without) / 2


def _unevenness(steps: np.ndarray) -> float:
    """Returns the steps' mean distance from their median. A gap counts as a distance of only 1."""
    return float(np.minimum(np.abs(steps - np.median(steps)), 1).mean())


def _find_named_field(sheet: Sheet, columns: list[int], field: str, parts: TimeParts) -> int | None:
    """Returns the first column not yet in `parts` whose name and values suit the field."""
    for index in columns:
        if index not in parts.values() and _is_named_field(sheet, index, field):
            return index
    return None


def _is_named_field(sheet: Sheet, index: int, field: str) -> bool:
    """Returns whether both the column's name and its values suit the field."""
    name = _COMMENT_MARK_OR_UNIT.sub("", normalize_name(sheet.names[index]))
    if not re.fullmatch(_FIELD_RULES[field].names, name):
        return False
    return _has_field_values(sheet, index, field)


def _has_field_values(sheet: Sheet, index: int, field: str) -> bool:
    """Returns whether nearly all of the column's numbers are possible for the field."""
    rule = _FIELD_RULES[field]
    values = sheet.sample_numbers(index)
    is_possible = (rule.low <= values) & (values <= rule.high)
    if not rule.allows_fractions:
        is_possible &= values % 1 == 0
    return is_mostly_true(is_possible)


def _is_date_by_values(sheet: Sheet, columns: list[int], parts: TimeParts) -> bool:
    """Returns whether the parts are among the columns and hold a date, whatever their names."""
    for field, index in parts.items():
        if index not in columns or not _has_field_values(sheet, index, field):
            return False
    years = sheet.sample_numbers(parts["year"])
    return is_mostly_true(years >= 1900) and is_mostly_true(np.diff(years) == 0)
