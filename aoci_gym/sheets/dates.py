"""Dates and times of day into seconds. The index of a column of cells holds line numbers."""

import warnings

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from aoci_gym._util.checks import brief, one_of
from aoci_gym.sheets.kinds import TIME_OF_DAY

_DAY = 86_400
_THREE_FIELDS = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{2}(?:\d{2})?)(?!\d)"
_COMPACT = r"(?:19|20)\d\d(?:0\d|1[0-2])[0-3]\d(?:[0-2]\d[0-5]\d(?:[0-5]\d)?)?"


def are_compact(cells: pd.Series) -> bool:
    """Whether these numbers are really dates, such as 202401311200."""
    return bool(cells.head(50).str.fullmatch(_COMPACT).all())


def seconds(cells: pd.Series, date_order: str | None) -> np.ndarray:
    """The time from the first cell to each."""
    if date_order is not None:
        one_of("date order", date_order, ("dmy", "mdy", "ymd"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each guess that it is asked to make
        only_times = cells.head(50).str.fullmatch(TIME_OF_DAY).all()
        stamps = _parse("2000-01-01 " + cells if only_times else cells, date_order)
    if stamps.isna().any():
        line = stamps.isna().idxmax()
        raise ValueError(
            f"line {line}: {brief(cells[line])} is not a date or time. Mend it, or pass "
            "--time-column with another column or none"
        )
    elapsed = (stamps - stamps.iloc[0]).dt.total_seconds().to_numpy()
    return np.unwrap(elapsed, period=_DAY) if only_times else elapsed


def _parse(cells: pd.Series, date_order: str | None) -> pd.Series:
    order = _order(cells, date_order) if cells.head(50).str.match(_THREE_FIELDS).any() else None
    if order is None:  # a four-digit year comes first, or the month is a word
        stamps = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
        if not stamps.isna().any():
            return stamps
    # A zone's abbreviation names no one offset, so the times are taken as they stand.
    cells = cells.str.replace(r" [A-Z]{3,5}$", "", regex=True)
    cells = cells.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    hints = {"dayfirst": order == "dmy", "yearfirst": order == "ymd"}
    pattern = order != "ymd" and guess_datetime_format(cells.iloc[0], dayfirst=order == "dmy")
    stamps = pd.to_datetime(cells, format=pattern or "mixed", errors="coerce", utc=True, **hints)
    if (odd := stamps.isna()).any():  # such as a spreadsheet's midnight, written as a bare date
        rest = pd.to_datetime(cells[odd], format="mixed", errors="coerce", utc=True, **hints)
        stamps = pd.concat([stamps[~odd], rest]).sort_index()
    return stamps


def _order(cells: pd.Series, given: str | None) -> str:
    """The order of the fields in dates such as 01/02/24."""
    days = cells.str.slice(0, 11).drop_duplicates().str.extract(_THREE_FIELDS).dropna()
    first, second, third = (days[index].astype(int) for index in (0, 2, 3))
    months = {"dmy": second, "mdy": first}
    # A year is the slowest field, so a two-digit one that runs fastest may well be a day.
    changes = [field.diff().ne(0).sum() for field in (first, second, third)]
    if given == "ymd" or (third.max() < 32 and changes[2] > max(changes[:2])):
        months["ymd"] = second
    possible = [order for order, month in months.items() if month.max() <= 12]
    if given in possible:
        return str(given)
    if given or not possible:
        line = months[given or "dmy"].idxmax()
        raise ValueError(
            f"line {line}: {brief(cells[line])} is not a date in the order {given or 'dmy'}: "
            "mend it, or pass another --date-order"
        )
    if possible == ["dmy", "mdy"] and (
        (days[1] == ".").all() or first.nunique() * second.nunique() == 1
    ):
        return "dmy"  # dots mean the day first, and within one day the order does not matter
    if len(possible) > 1:
        raise ValueError(
            f"line {cells.index[0]}: {brief(cells.iloc[0])} can be read in several orders, and the "
            f"other dates do not settle it: pass --date-order {' or '.join(possible)}"
        )
    return possible[0]
