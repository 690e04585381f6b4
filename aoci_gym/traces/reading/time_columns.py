"""Which columns hold the time, and what part of it each holds."""

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import DATE_OR_TIME
from aoci_gym.table_io.sheet import Sheet, has_time_word, normalize_name
from aoci_gym.table_io.tolerance import MAX_BAD_SHARE, is_mostly_true
from aoci_gym.traces.reading.dates import is_compact_dates, is_dotted_times
from aoci_gym.traces.reading.time_counts import is_count_name, stated_unit, unix_time_unit
from aoci_gym.traces.reading.time_parts import (
    CLOCK_FIELDS,
    DATE_FIELDS,
    TimeParts,
    add_clock_fields,
    find_date_fields,
    has_distinct_times,
)

_TIME_AFTER_MIDNIGHT = r"[1-9]\d?:|:0?[1-9]"
_TIME_OR_DATE_IN_ANY_SCRIPT = r"\d:\d\d|(?:19|20)\d\d\D{1,2}\d\d?\D{1,2}\d"
_MIN_STEPS_TO_SUSPECT = 10


def find_time_parts(
    sheet: Sheet, time_column: str | int | None, value_column: int | None
) -> TimeParts:
    """Returns the columns that the user gave for the time, or else the only ones that fit.

    Args:
        sheet: The log.
        time_column: The option of `traces.read`.
        value_column: The readings' column, if it is known. It cannot also be the time.
    """
    if time_column is not None:
        return _parse_time_column_option(sheet, str(time_column), value_column)
    guesses = guess_time_parts(sheet, value_column)
    if len(guesses) > 1:
        columns = sorted({index for parts in guesses for index in parts.values()})
        raise ValueError(
            f"{sheet.describe(columns)} could each be the time: pass {option_name('time_column')}"
        )
    return guesses[0] if guesses else {}


def guess_time_parts(sheet: Sheet, value_column: int | None) -> list[TimeParts]:
    """Returns the equally likely ways in which the sheet may give the time.

    The first of these forms that the sheet has is taken: whole timestamps, several dates, a
    written time of day with any date, fields that tell the rows apart, a count, and any fields.
    """
    columns = sheet.columns_of_kind("date", "time", "number", "text")
    columns = [index for index in columns if index != value_column]
    dates, times_of_day, numbers = _group_columns(sheet, columns)

    timestamps = [index for index in dates if _has_times_of_day(sheet, index)]
    if timestamps:
        return [{"date": index} for index in timestamps]
    if len(dates) > 1:
        punctuated = [index for index in dates if sheet.kinds[index] == "date"]  # not 20310317
        return [{"date": index} for index in punctuated or dates]

    date_parts = {"date": dates[0]} if dates else find_date_fields(sheet, numbers)
    if times_of_day:
        return [date_parts | {"time": index} for index in times_of_day]

    parts = add_clock_fields(sheet, numbers, date_parts)
    if len(parts) == 1 and not dates:  # an hour alone is too little to go by
        parts = {}
    if has_distinct_times(sheet, parts):
        return [parts]

    unused = [index for index in numbers if index not in parts.values()]
    is_only_column = len(columns) == 1 and value_column is None
    counts = _find_counts(sheet, unused, needs_name=is_only_column)
    if counts:
        return [{"count": index} for index in counts]
    return [parts] if parts else []


def overlooked_time_warnings(sheet: Sheet, value_column: int) -> list[str]:
    """Returns a warning if a column looks like the time, for a sheet in which none was found."""
    for index in range(len(sheet.kinds)):
        if index != value_column and _is_possible_time(sheet, index):
            return [
                f"The rows were taken in the file's order, but {sheet.describe([index])} may be "
                f"the time. Pass {format_options(time_column=sheet.name_or_number(index))}, or "
                f"{format_options(time_column='none')}."
            ]
    return []


def _parse_time_column_option(sheet: Sheet, option: str, value_column: int | None) -> TimeParts:
    """Returns the parts in "none", in one column, or in columns with commas between them."""
    if option.lower() == "none":
        return {}
    is_one_name = normalize_name(option) in map(normalize_name, sheet.names)  # even with a comma
    names = [option] if is_one_name else option.split(",")
    columns = [sheet.find_column(name.strip()) for name in names]
    if value_column in columns:
        raise ValueError(
            f"{sheet.describe([value_column])} cannot be both the time and the readings"
        )
    written_parts = [_written_part(sheet, index) for index in columns]
    if len(columns) == 1:
        default = "count" if sheet.kinds[columns[0]] == "number" else "date"
        return {written_parts[0] or default: columns[0]}

    # Columns of plain numbers take the fields that are left, from the largest down.
    fields = iter(CLOCK_FIELDS if "date" in written_parts else DATE_FIELDS + CLOCK_FIELDS)
    parts: TimeParts = {}
    for index, written_part in zip(columns, written_parts, strict=True):
        part = written_part or next(fields, None)
        if part is None or part in parts:
            raise ValueError(
                f"{option_name('time_column')} {short_repr(option)} must list the parts of one "
                "time, from the date or the year down to the second"
            )
        parts[part] = index
    return parts


def _group_columns(sheet: Sheet, columns: list[int]) -> tuple[list[int], list[int], list[int]]:
    """Returns those of the columns that hold dates, times of day, and other numbers."""
    dates = []
    times_of_day = []
    numbers = []
    for index in columns:
        part = _written_part(sheet, index)
        if part == "date":
            dates.append(index)
        elif part == "time":
            times_of_day.append(index)
        elif sheet.kinds[index] == "number":
            numbers.append(index)
    # Exports repeat the bounds of their query, or their own date, in every row.
    varying_dates = [index for index in dates if sheet.sample(index).nunique() > 1]
    return varying_dates or dates[:1], times_of_day, numbers


def _written_part(sheet: Sheet, index: int) -> str | None:
    """Returns "date" or "time" if the column's cells are written as one, and otherwise None."""
    kind = sheet.kinds[index]
    sample = sheet.sample(index)
    if kind in ("date", "number") and is_dotted_times(sample):
        return "time"
    if kind in DATE_OR_TIME:
        return kind
    if kind == "number" and is_compact_dates(sample):
        # Readings may have eight digits too, so the name or the order must agree.
        is_ordered = len(sheet.kinds) > 1 and _is_monotonic(sheet.sample_numbers(index))
        if has_time_word(sheet.names[index]) or is_ordered:
            return "date"
    return None


def _has_times_of_day(sheet: Sheet, index: int) -> bool:
    """Returns whether any of a column's dates has a time other than 00:00."""
    return bool(sheet.sample(index).str.contains(_TIME_AFTER_MIDNIGHT).any())


def _find_counts(sheet: Sheet, columns: list[int], *, needs_name: bool) -> list[int]:
    """Returns the columns that are named as a count of time, or else those that hold Unix times,
    or else those whose name has both a word for time and a unit, such as "Time in seconds".

    With `needs_name`, only the first kind is returned.
    """
    named = []
    unix_times = []
    with_unit = []
    for index in columns:
        values = sheet.sample_numbers(index)
        is_unix_time = unix_time_unit(values) is not None
        is_ordered = _is_monotonic(values)
        if is_count_name(sheet.names[index]) and (is_ordered or is_unix_time):
            named.append(index)
        elif is_unix_time and is_ordered and np.ptp(values) > 0:
            unix_times.append(index)
        elif _is_rising(values) and _is_named_as_time(sheet, index) and _has_unit(sheet, index):
            with_unit.append(index)
    return named if named or needs_name else unix_times or with_unit


def _is_named_as_time(sheet: Sheet, index: int) -> bool:
    return has_time_word(sheet.full_name(index)) or "elapsed" in sheet.full_name(index).casefold()


def _is_rising(values: np.ndarray) -> bool:
    """Returns whether nearly every step rises, as a clock's do and a motor's run time's do not."""
    return is_mostly_true(np.diff(values) > 0)


def _has_unit(sheet: Sheet, index: int) -> bool:
    return stated_unit(sheet.names[index], sheet.units[index]) is not None


def _is_monotonic(values: np.ndarray) -> bool:
    """Returns whether nearly all changes go one way, as a clock's do and a temperature's do not."""
    steps = np.diff(values)
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    return bool(min(rises, falls) <= MAX_BAD_SHARE * (rises + falls))


def _is_possible_time(sheet: Sheet, index: int) -> bool:
    """Returns whether the column may be a time that was not understood."""
    if sheet.kinds[index] == "number":
        # With rising numbers the file's order is right, so they matter only if their name does.
        values = sheet.sample_numbers(index)
        is_bare_unit = sheet.names[index].isalpha() and _has_unit(sheet, index)
        has_name = _is_named_as_time(sheet, index) or is_bare_unit
        is_clock = _is_rising(-values) or (has_name and _is_rising(values))
        return len(values) > _MIN_STEPS_TO_SUSPECT and is_clock
    sample = sheet.sample(index)
    if has_time_word(sheet.names[index]) and sample.nunique() > 2:
        return True
    return is_mostly_true(sample.str.contains(_TIME_OR_DATE_IN_ANY_SCRIPT))
