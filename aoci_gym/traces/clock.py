"""Timestamps: reading them, and finding the slots, gaps and jumps in them."""

import warnings
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries.api import guess_datetime_format

from aoci_gym._checks import brief, one_of

_DAY = 86_400
_DAY_AND_MONTH = r"^(\d{1,2})([./-])(\d{1,2})[./-]\d{2}(?:\d{2})?(?!\d)"
_TIME_OF_DAY = r"\d{1,2}:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?"


class Timeline(NamedTuple):
    rows: np.ndarray  # the rows to keep, oldest first
    breaks: np.ndarray  # for each of them, whether it starts a new stretch
    slot: float | None
    notes: list[str]


def seconds(cells: pd.Series, date_order: str | None) -> np.ndarray:
    """Dates or times of day as seconds from the first. The index holds line numbers."""
    if date_order is not None:
        one_of("date order", date_order, ("dmy", "mdy", "ymd"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each guess that it is asked to make
        only_times = cells.head(50).str.fullmatch(_TIME_OF_DAY).all()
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
    date_order = date_order or _date_order(cells)
    if date_order == "ymd":
        stamps = pd.to_datetime(cells, format="ISO8601", errors="coerce", utc=True)
        if not stamps.isna().any():
            return stamps
    cells = cells.str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    order = {"dayfirst": date_order == "dmy", "yearfirst": date_order == "ymd"}
    pattern = guess_datetime_format(cells.iloc[0], dayfirst=order["dayfirst"]) or "mixed"
    stamps = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True, **order)
    if (odd := stamps.isna()).any():  # such as a spreadsheet's midnight, written as a bare date
        rest = pd.to_datetime(cells[odd], format="mixed", errors="coerce", utc=True, **order)
        stamps = pd.concat([stamps[~odd], rest]).sort_index()
    return stamps


def _date_order(cells: pd.Series) -> str:
    if not cells.head(50).str.match(_DAY_AND_MONTH).any():
        return "ymd"
    parts = cells.str.slice(0, 11).drop_duplicates().str.extract(_DAY_AND_MONTH).dropna()
    first, second = parts[0].astype(int), parts[2].astype(int)
    day_first, month_first = (first > 12).any() or (parts[1] == ".").all(), (second > 12).any()
    if day_first != month_first:
        return "dmy" if day_first else "mdy"
    if first.nunique() == second.nunique() == 1:
        return "dmy"  # within one day, either reading gives the same spacing
    raise ValueError(
        f"line {cells.index[0]}: {brief(cells.iloc[0])} could have the day or the month first, "
        "and the other dates do not settle it: pass --date-order dmy or --date-order mdy"
    )


def timeline(times: np.ndarray, in_seconds: bool) -> Timeline:
    """Put the rows in order, drop repeats, and mark where the next row is not the next slot."""
    rows, notes = np.arange(len(times)), []
    forward, backward = (np.diff(times) > 0).sum(), (np.diff(times) < 0).sum()
    if backward > forward:
        rows = rows[::-1]
        notes.append("The newest row came first, so the order was reversed.")
    if min(forward, backward) > max(2, len(times) // 10):
        rows = np.argsort(times, kind="stable")
        notes = ["The rows were out of order, so they were sorted by time."]

    steps = np.diff(times[rows])
    if (steps == 0).mean() > 0.5:
        raise ValueError(
            f"{(steps == 0).sum():,} of {len(times):,} rows repeat the time before them: keep one "
            "sensor's rows, or pass --time-column none to take every row as a slot"
        )
    slot = float(np.quantile(steps[steps > 0], 0.5, method="lower"))

    def span(length: float) -> str:
        return str(timedelta(seconds=float(length))) if in_seconds else f"{length:g}"

    notes.append(f"A slot is {span(slot)}, the median step.")
    repeats = np.abs(steps) < slot / 2
    if repeats.any():
        rows = rows[np.append(True, ~repeats)]
        steps = np.diff(times[rows])
        notes.append(f"Repeated times: {repeats.sum():,}. The first row of each was kept.")
    gaps, jumps = steps > 1.5 * slot, steps < 0
    if gaps.any():
        notes.append(
            f"Gaps: {gaps.sum():,}, the longest {span(steps.max())}. The fit counts no transition "
            "across one, and the replay skips it."
        )
    if jumps.any():
        notes.append(
            f"Jumps back of the clock: {jumps.sum():,}, the largest {span(-steps.min())}. The rows "
            "keep their order, and each jump is treated as a gap."
        )
    if gaps.mean() + repeats.mean() > 0.2:
        notes.append("The steps are irregular: resample the log to one rate before trusting this.")
    return Timeline(rows, np.append(False, gaps | jumps), slot if in_seconds else None, notes)
