"""The time of each row, from the columns that hold its parts."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym.table_io import numbers
from aoci_gym.table_io.headers import simplified
from aoci_gym.table_io.kinds import FEW, mostly
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.table_io.tolerance import excuse
from aoci_gym.traces.reading import dates
from aoci_gym.traces.reading.time_columns import SECONDS_IN, Parts, epoch_unit

_DAY = 86_400
_SPREADSHEET_1970 = 25_569  # spreadsheets count days from the end of 1899


class Times(NamedTuple):
    elapsed: np.ndarray  # NaN for a row that has none
    in_seconds: bool  # or else in the column's own unit
    origin: float | None  # the seconds from 1970 at which `elapsed` is 0, if there are dates
    notes: list[str]

    def span(self, rows: np.ndarray) -> tuple[str, str]:
        """The earliest and latest times of these rows, as text."""
        first, last = self.elapsed[rows].min(), self.elapsed[rows].max()
        if self.origin is not None:
            stamps = (np.datetime64(round(self.origin + each), "s") for each in (first, last))
            first, last = (str(stamp).replace("T", " ") for stamp in stamps)
            return first, last
        if self.in_seconds:
            return _clock_face(first), _clock_face(last)
        return f"{first:.15g}", f"{last:.15g}"


def read_times(sheet: Sheet, parts: Parts, date_order: str | None, decimal: str | None) -> Times:
    cells = {part: sheet.column(index) for part, index in parts.items()}
    values = {
        part: numbers.parse(column, sheet.delimiter, decimal)[0]
        for part, column in cells.items()
        if part not in ("date", "time")
    }
    values = {part: np.where(np.abs(each) < 1e30, each, np.nan) for part, each in values.items()}
    if "count" in parts:
        times = _counted(values["count"], sheet, parts["count"])
    else:
        times = _assembled(cells, values, date_order)
    first, *others = cells.values()
    blank, lost = numbers.is_blank(first), ~np.isfinite(times.elapsed)
    if times.origin is not None and not lost.all():
        lost |= _are_strays(times.elapsed)
    text = first.str.cat(others, sep=" ") if others and lost.any() else first
    fault = "is not a date or time: mend it, or pass --time-column with another column or none"
    notes = excuse(text[~blank], lost[~blank], "Unreadable times", fault)
    if blank.any():
        notes.append(f"Rows without a time: {blank.sum():,}. They were dropped.")
    return times._replace(elapsed=np.where(lost, np.nan, times.elapsed), notes=times.notes + notes)


def _counted(counts: np.ndarray, sheet: Sheet, index: int) -> Times:
    known, name = counts[np.isfinite(counts)], simplified(sheet.names[index])
    words = re.findall(r"[a-zμ]+", f"{name} {sheet.units[index].casefold()}")
    stated = next((SECONDS_IN[word] for word in reversed(words) if word in SECONDS_IN), None)
    if (unit := epoch_unit(known)) and stated in (None, unit):
        middle = np.quantile(known, 0.5, method="lower")
        return Times(((counts - middle) * unit).round(6), True, middle * unit, [])
    if stated:
        return Times(counts * stated, True, None, [])
    if _are_spreadsheet_days(known, name):
        seconds = ((counts - _SPREADSHEET_1970) * _DAY).round()
        return Times(seconds, True, 0, ["The times are a spreadsheet's days from 1900."])
    return Times(counts, False, None, [])


def _are_spreadsheet_days(counts: np.ndarray, name: str) -> bool:
    """A step such as 0.0104167 is round in no unit but days."""
    if len(counts) < 2 or not mostly((counts > 30_000) & (counts < 70_000)):
        return False
    step = float(np.median(np.abs(np.diff(counts))))
    is_round = abs(step * 1000 - round(step * 1000)) < 1e-3
    return "date" in name or (not is_round and abs(step * _DAY - round(step * _DAY)) < 0.05)


def _assembled(
    cells: dict[str, pd.Series], values: dict[str, np.ndarray], date_order: str | None
) -> Times:
    seconds = 60 * values.get("minute", 0) + values.get("second", 0)
    seconds = np.where(
        (values.get("minute", 0) < 60) & (values.get("second", 0) < 61), seconds, np.nan
    )
    if "hour" in values:
        seconds = seconds + _hours_in_seconds(values["hour"])
    if "time" in cells:
        seconds = seconds + dates.seconds_of_day(cells["time"]).to_numpy()
    if "date" in cells:
        days = dates.stamps(cells["date"], date_order)
    elif {"year", "month", "day"} & set(values):
        days = _days(values)
    else:
        return Times(_unwrapped(seconds, _DAY), True, None, [])
    if days.isna().all():
        return Times(np.full(len(days), np.nan), True, None, [])
    origin = days.dropna().iloc[0]
    elapsed = (days - origin).dt.total_seconds().to_numpy() + seconds
    if "date" in cells or "year" in values:
        return Times(elapsed, True, origin.timestamp(), [])
    year = (365 + origin.is_leap_year) * _DAY
    steps = np.abs(np.diff(elapsed[np.isfinite(elapsed)]))
    if not ((year / 2 < steps) & (steps < 0.9 * year)).any():  # shuffled rows, or a long gap
        elapsed = _unwrapped(elapsed, year)
    return Times(elapsed, True, origin.timestamp(), ["The dates have no year, so one was made up."])


def _unwrapped(seconds: np.ndarray, period: int) -> np.ndarray:
    """Running on past midnight, or past New Year."""
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=period)
    return seconds


def _days(values: dict[str, np.ndarray]) -> pd.Series:
    """Without a month, the day is that of the year."""
    day, month = values.get("day", 1), values.get("month", 1)
    year = values.get("year", 2000 if np.any((month == 2) & (day == 29)) else 2001)
    year = np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))
    within = day if "month" in values else 1
    fields = pd.DataFrame({"year": year + 0 * day * month, "month": month, "day": within})
    # pandas adds the fields up as digits, so one that is too long would spill into the next.
    sound = fields.le([9999, 12, 31]).all(axis=1) & (fields > 0).all(axis=1) & (day <= 366)
    days = pd.to_datetime(fields.where(sound, 1).astype(int), errors="coerce", utc=True)
    later = pd.to_timedelta(np.where(sound, day - within, 0), unit="D")
    return (days + later).where(sound)


def _hours_in_seconds(hours: np.ndarray) -> np.ndarray:
    """A time of day as one number: 19, 19.75, 19.45, 1945 or 194500."""
    known = hours[np.isfinite(hours)]
    if mostly(known <= 24):
        hundredths = set((known * 100).round(6) % 100)
        if hundredths <= {0, 25, 50} or not hundredths <= set(range(60)):
            return np.where(hours <= 24, (hours * 3600).round(), np.nan)
        digits = (hours * 10_000).round()
    else:
        digits = hours * (100 if mostly(known <= 2400) else 1)
    hour, minute, second = digits // 10_000, digits // 100 % 100, digits % 100
    sound = (hour <= 24) & (minute < 60) & (second < 60)
    return np.where(sound, 3600 * hour + 60 * minute + second, np.nan)


def _are_strays(seconds: np.ndarray) -> np.ndarray:
    """Times far from all the rest, as a clock gives before it is set."""
    low, high = np.nanquantile(seconds, [FEW, 1 - FEW], method="nearest")
    margin = max(10 * (high - low), 365 * _DAY)
    return (seconds < low - margin) | (seconds > high + margin)


def _clock_face(seconds: float) -> str:
    minutes, second = divmod(round(abs(seconds)), 60)
    return f"{'-' * (round(seconds) < 0)}{minutes // 60}:{minutes % 60:02}:{second:02}"
