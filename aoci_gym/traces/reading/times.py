"""The time of each row, from the columns that hold its parts."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import DATE_OR_TIME
from aoci_gym.table_io.numbers import parse_numbers
from aoci_gym.table_io.sheet import Sheet, is_blank
from aoci_gym.table_io.tolerance import MAX_BAD_SHARE, check_bad_cells, is_mostly_true
from aoci_gym.traces.reading.dates import parse_dates, parse_times_of_day
from aoci_gym.traces.reading.time_counts import (
    SECONDS_PER_DAY,
    is_spreadsheet_days,
    stated_unit,
    unix_time_unit,
)
from aoci_gym.traces.reading.time_parts import DATE_FIELDS, TimeParts

_SPREADSHEET_DAYS_TO_1970 = 25_569  # spreadsheets count from the end of 1899
_MAX_NUMBER = 1e30  # a larger one is no time, and could overflow
_LEAP_YEAR = 2000
_COMMON_YEAR = 2001
_FIRST_SHORT_YEAR_OF_1900S = 70  # 69 is 2069, and 70 is 1970


class Times(NamedTuple):
    """The time of each row of a log.

    Attributes:
        elapsed: Each row's time, or NaN if it has none.
        in_seconds: False if `elapsed` is in a unit that the log does not name.
        origin: The seconds from 1970 at which `elapsed` is 0, or None if the log has no dates.
        notes: What was assumed or dropped.
    """

    elapsed: np.ndarray
    in_seconds: bool
    origin: float | None
    notes: list[str]

    def span(self, rows: np.ndarray) -> tuple[str, str]:
        """Returns the earliest and the latest time of these rows, as text."""
        return self._format(self.elapsed[rows].min()), self._format(self.elapsed[rows].max())

    def _format(self, elapsed: float) -> str:
        """Returns a date and time, or else hours, minutes and seconds, or else a bare number."""
        if self.origin is not None:
            return str(np.datetime64(round(self.origin + elapsed), "s")).replace("T", " ")
        if not self.in_seconds:
            return f"{elapsed:.15g}"
        sign = "-" if round(elapsed) < 0 else ""
        minutes, second = divmod(round(abs(elapsed)), 60)
        hour, minute = divmod(minutes, 60)
        return f"{sign}{hour}:{minute:02}:{second:02}"


def parse_times(
    sheet: Sheet, parts: TimeParts, *, date_order: str | None, decimal: str | None
) -> Times:
    """Returns the time of each row. A few unreadable times become NaN, and more are refused."""
    cells = {part: sheet.column(index) for part, index in parts.items()}
    numbers = {}
    for part, column in cells.items():
        if part not in DATE_OR_TIME:
            values, _ = parse_numbers(column, decimal=decimal, delimiter=sheet.delimiter)
            numbers[part] = np.where(np.abs(values) < _MAX_NUMBER, values, np.nan)
    if "count" in parts:
        index = parts["count"]
        times = _times_from_counts(numbers["count"], sheet.names[index], sheet.units[index])
    else:
        times = _times_from_parts(cells, numbers, date_order)
    return _discard_bad_times(times, list(cells.values()))


def _discard_bad_times(times: Times, columns: list[pd.Series]) -> Times:
    """Returns the times with NaN for outliers too, and with notes on those that are bad."""
    is_bad = ~np.isfinite(times.elapsed)
    is_far = np.zeros_like(is_bad)
    if times.origin is not None and not is_bad.all():
        is_far = _is_outlier(times.elapsed)
    is_bad |= is_far
    first_column, *other_columns = columns
    is_filled = ~is_blank(first_column)
    texts = first_column
    if other_columns and is_bad.any():  # a message quotes the whole time
        texts = first_column.str.cat(other_columns, sep=" ")
    if is_far[np.argmax(is_bad & is_filled)]:  # an error quotes the first bad time
        problem = "is years from the other times, as an unset clock is: delete such rows, or pass"
    else:
        problem = f"is not a date or time: mend it, or pass another {option_name('time_column')} or"
    notes = check_bad_cells(
        texts[is_filled],
        is_bad[is_filled],
        note_title="Unreadable times",
        problem=f"{problem} {format_options(time_column='none')}",
    )
    if is_far.any():
        notes.append(f"Times years from the rest, as an unset clock's are: {is_far.sum():,}.")
    elapsed = np.where(is_bad, np.nan, times.elapsed)
    return times._replace(elapsed=elapsed, notes=times.notes + notes)


def _is_outlier(seconds: np.ndarray) -> np.ndarray:
    """Returns whether each time is far from all the rest, as a clock's is before it is set."""
    low, high = np.nanquantile(seconds, [MAX_BAD_SHARE, 1 - MAX_BAD_SHARE], method="nearest")
    margin = max(10 * (high - low), 365 * SECONDS_PER_DAY)
    return (seconds < low - margin) | (seconds > high + margin)


def _times_from_counts(counts: np.ndarray, name: str, unit_text: str) -> Times:
    """Returns the counts as Unix times, as durations, as a spreadsheet's days, or as they are."""
    known = counts[np.isfinite(counts)]
    unit = stated_unit(name, unit_text)
    unix_unit = unix_time_unit(known)
    if unix_unit is not None and unit in (None, unix_unit):
        origin = np.quantile(known, 0.5, method="lower")
        seconds = ((counts - origin) * unix_unit).round(6)
        return Times(seconds, in_seconds=True, origin=origin * unix_unit, notes=[])
    if unit is not None:
        return Times(counts * unit, in_seconds=True, origin=None, notes=[])
    if is_spreadsheet_days(known, name):
        seconds = ((counts - _SPREADSHEET_DAYS_TO_1970) * SECONDS_PER_DAY).round()
        note = "The times are a spreadsheet's days from 1900."
        return Times(seconds, in_seconds=True, origin=0, notes=[note])
    return Times(counts, in_seconds=False, origin=None, notes=[])


def _times_from_parts(
    cells: dict[str, pd.Series], numbers: dict[str, np.ndarray], date_order: str | None
) -> Times:
    """Returns the sum of a date and a time of day, of which either may be absent."""
    seconds = _seconds_of_day(cells, numbers)
    if "date" in cells:
        dates = parse_dates(cells["date"], date_order)
    elif any(field in numbers for field in DATE_FIELDS):
        dates = _dates_from_fields(numbers)
    else:
        return Times(_unwrap(seconds, SECONDS_PER_DAY), in_seconds=True, origin=None, notes=[])
    if dates.isna().all():
        return Times(np.full(len(dates), np.nan), in_seconds=True, origin=None, notes=[])

    origin = dates.dropna().iloc[0]
    elapsed = (dates - origin).dt.total_seconds().to_numpy() + seconds
    notes = []
    if "date" not in cells and "year" not in numbers:
        elapsed = _unwrap_new_year(elapsed, days_in_year=366 if origin.is_leap_year else 365)
        notes.append("The dates have no year, so one was made up.")
    return Times(elapsed, in_seconds=True, origin=origin.timestamp(), notes=notes)


def _seconds_of_day(cells: dict[str, pd.Series], numbers: dict[str, np.ndarray]) -> np.ndarray:
    """Returns the seconds that the parts add to the date, or NaN where one is impossible."""
    minute = numbers.get("minute", 0)
    second = numbers.get("second", 0)
    is_valid = (minute < 60) & (second < 61)  # with room for a leap second
    seconds = np.where(is_valid, 60 * minute + second, np.nan)
    if "hour" in numbers:
        seconds = seconds + _hours_to_seconds(numbers["hour"])
    if "time" in cells:
        seconds = seconds + parse_times_of_day(cells["time"]).to_numpy()
    return seconds


def _hours_to_seconds(hours: np.ndarray) -> np.ndarray:
    """Returns the seconds in times of day such as 19, 19.75, 19.45, 1945 or 194500."""
    known = hours[np.isfinite(hours)]
    if is_mostly_true(known <= 24):
        if not _has_minutes_as_decimals(known):
            return np.where(hours <= 24, (hours * 3600).round(), np.nan)
        hhmmss = (hours * 10_000).round()
    elif is_mostly_true(known <= 2400):
        hhmmss = hours * 100
    else:
        hhmmss = hours
    hour = hhmmss // 10_000
    minute = hhmmss // 100 % 100
    second = hhmmss % 100
    is_valid = (hour <= 24) & (minute < 60) & (second < 60)
    return np.where(is_valid, 3600 * hour + 60 * minute + second, np.nan)


def _has_minutes_as_decimals(hours: np.ndarray) -> bool:
    """Returns whether 19.45 means 19:45: all decimals are minutes, and not only .25 and .5."""
    hundredths = set((hours * 100).round(6) % 100)
    return hundredths <= set(range(60)) and not hundredths <= {0, 25, 50}


def _dates_from_fields(numbers: dict[str, np.ndarray]) -> pd.Series:
    """Returns the dates, or NaT where impossible. Without a month, the day is that of the year."""
    day = numbers.get("day", 1)
    month = numbers.get("month", 1)
    has_leap_day = np.any((month == 2) & (day == 29))
    year = numbers.get("year", _LEAP_YEAR if has_leap_day else _COMMON_YEAR)
    century = np.select([year < _FIRST_SHORT_YEAR_OF_1900S, year < 100], [2000, 1900], default=0)
    years, months, days = np.broadcast_arrays(year + century, month, day)

    day_of_month = days if "month" in numbers else 1
    fields = pd.DataFrame({"year": years, "month": months, "day": day_of_month})
    # pandas adds the fields up as digits, so one that is too long would spill into the next.
    is_in_range = (fields > 0) & fields.le([9999, 12, 31])
    is_valid = is_in_range.all(axis=1) & (days <= 366)
    dates = pd.to_datetime(fields.where(is_valid, 1).astype(int), errors="coerce", utc=True)
    days_after = pd.to_timedelta(np.where(is_valid, days - day_of_month, 0), unit="D")
    return (dates + days_after).where(is_valid)


def _unwrap_new_year(seconds: np.ndarray, days_in_year: int) -> np.ndarray:
    """Returns times without a year so that they run on past New Year, if that can be told."""
    year = days_in_year * SECONDS_PER_DAY
    steps = np.abs(np.diff(seconds[np.isfinite(seconds)]))
    # New Year is a step of nearly a year. One of half a year is shuffled rows, or a long gap.
    is_unclear = (year / 2 < steps) & (steps < 0.9 * year)
    return seconds if is_unclear.any() else _unwrap(seconds, year)


def _unwrap(seconds: np.ndarray, period: int) -> np.ndarray:
    """Returns the times so that they run on, where they started again after each period."""
    is_known = np.isfinite(seconds)
    unwrapped = seconds.copy()
    unwrapped[is_known] = np.unwrap(seconds[is_known], period=period)
    return unwrapped
