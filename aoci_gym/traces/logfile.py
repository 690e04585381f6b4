"""A log file into readings in time order."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from aoci_gym.sheets import clock, columns, dates, numbers
from aoci_gym.sheets.layout import read_sheet
from aoci_gym.traces.trace import MAX_ROWS, MIN_ROWS


def read_log(
    path: Path,
    column: str | int | None,
    time_column: str | int | None,
    categorical: bool,
    missing: Sequence[str],
    date_order: str | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> tuple[np.ndarray, clock.Timeline]:
    """The kept rows' readings, as floats with NaN or as text with None where one is missing."""
    sheet = read_sheet(path, MAX_ROWS, delimiter, decimal, encoding, heading=column)
    if len(sheet.cells) < MIN_ROWS:
        raise ValueError(f"it has {len(sheet.cells)} rows of data: give it at least {MIN_ROWS}")
    value, time, notes = columns.choose(sheet, column, time_column)
    notes = [*sheet.notes, *notes]

    cells = sheet.column(value)
    cells = cells.mask(cells.isin(list(missing)), "")
    if not categorical and (unit := numbers.unit(cells)):
        cells = cells.str.removesuffix(unit).str.strip()
        notes.append(f"The readings are numbers followed by {unit!r}.")
    if categorical or numbers.are_labels(cells):
        values = cells.to_numpy(dtype=object, copy=True)
        values[numbers.is_blank(cells)] = None
    else:
        mend = "pass --missing with that text to skip it, or --categorical"
        values = numbers.parse(cells, sheet.delimiter, decimal, mend)

    if not time:
        notes.append("No time column is used, so each row is one slot.")
        rows = np.arange(len(values))
        return values, clock.Timeline(rows, np.zeros(len(rows), dtype=bool), None, notes)
    stamps = sheet.column(time[0])
    if len(time) == 2:
        stamps = (stamps + " " + sheet.column(time[1])).str.strip()
    timed = ~numbers.is_blank(stamps)
    if timed.sum() < MIN_ROWS:
        raise ValueError(f"only {timed.sum()} rows have a time: pass --time-column none")
    if not timed.all():
        notes.append(f"Rows without a time: {(~timed).sum():,}. They were dropped.")
    dated = sheet.kinds[time[0]] != "number" or dates.are_compact(stamps[timed])
    if dated:
        times = dates.seconds(stamps[timed], date_order)
    else:
        times = numbers.parse(stamps[timed], sheet.delimiter, decimal, "pass --time-column none")
        if np.isnan(times).any():
            raise ValueError(
                f"line {stamps[timed].index[np.isnan(times)][0]} has no usable time: mend it"
            )
    line = clock.timeline(times, dated)
    return values[timed][line.rows], line._replace(notes=notes + line.notes)
