"""A log file into readings in time order."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aoci_gym.table_io import numbers, tolerance
from aoci_gym.table_io.delimited import read_sheet
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.traces.reading import repair, sensors, time_columns, timeline, value_column
from aoci_gym.traces.reading.readings import Readings, are_missing, in_file_order, without_markers
from aoci_gym.traces.reading.times import Times, read_times
from aoci_gym.traces.trace import MAX_BYTES, MAX_ROWS, MIN_ROWS

_MUCH_TIME = 0.1


class Request(NamedTuple):
    """The options of `traces.read` that bear on the file."""

    column: str | int | None
    time_column: str | int | None
    where: Mapping[Any, Any]
    slot: Any
    hold: bool
    categorical: bool
    missing: Sequence[str]
    date_order: str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None


def read_log(path: Path, asked: Request) -> Readings:
    dialect = (asked.delimiter, asked.decimal, asked.encoding)
    sheet = repair.repaired(read_sheet(path, MAX_ROWS, MAX_BYTES, *dialect, asked.column))
    sheet = sensors.select(sheet, asked.where)
    if len(sheet.cells) < MIN_ROWS:
        raise ValueError(f"it has {len(sheet.cells)} rows of data: give it at least {MIN_ROWS}")
    index = value_column.given(sheet, asked.column)
    parts = time_columns.find(sheet, asked.time_column, index)
    taken = {*parts.values(), *map(sheet.find, asked.where), *([] if index is None else [index])}
    notes, warnings = list(sheet.notes), []

    times = read_times(sheet, parts, asked.date_order, asked.decimal) if parts else None
    if times:
        sensors.refuse_several(sheet, taken, times.elapsed)
        is_guess = asked.time_column is None and not {"date", "time", "count"} & set(parts)
        if is_guess and asked.slot is None and timeline.mostly_repeat(times.elapsed):
            times = None
            warnings.append(
                f"Most rows share their time in {sheet.describe(parts.values())}, so they were "
                "taken in the file's order. Pass --time-column with all its parts, or with none."
            )
        else:
            notes += [f"The time is in {sheet.describe(parts.values())}.", *times.notes]
    if index is None:
        index = value_column.the_only_one(sheet, taken)
        notes.append(f"The readings are in {sheet.describe([index])}.")
    values, blank, unit = _values(sheet, index, asked, notes)
    warnings += sensors.suspect_several(sheet, taken | {index}, values)

    if times:
        readings = _in_time_order(values, blank, times, asked)
    elif asked.slot is not None:
        raise ValueError("--slot needs the time of each row: pass --time-column")
    else:
        notes.append("No time column is used, so each row is one slot.")
        if asked.time_column is None and not parts:
            warnings += time_columns.overlooked(sheet, index)
        readings = in_file_order(values, blank, asked.hold)
    return readings._replace(
        notes=notes + readings.notes,
        warnings=warnings + readings.warnings,
        column=(sheet.names[index] or f"column {index + 1}") + f" ({unit})" * bool(unit),
    )


def _values(
    sheet: Sheet, index: int, asked: Request, notes: list[str]
) -> tuple[np.ndarray, np.ndarray, str]:
    """The readings, which of them were left blank, and their unit. It adds to the notes."""
    cells = sheet.column(index)
    marked = cells.isin(asked.missing).to_numpy()
    blank = numbers.is_blank(cells) & ~marked
    cells, unit = cells.mask(marked, ""), sheet.units[index]
    if not asked.categorical and (suffix := numbers.unit(cells)):
        cells, unit = cells.str.removesuffix(suffix).str.strip(), suffix
        notes.append(f"The readings are numbers followed by {unit!r}.")
    if asked.categorical or numbers.are_labels(cells):
        values = cells.to_numpy(dtype=object, copy=True)
        values[numbers.is_blank(cells)] = None
        return values, blank, unit
    values, unreadable = numbers.parse(cells, sheet.delimiter, asked.decimal)
    fault = (
        "is not a number like the others: mend it, or pass --missing with that text to skip it, "
        "--decimal or --categorical"
    )
    notes += tolerance.excuse(cells[~blank], unreadable[~blank], "Unreadable cells", fault)
    return without_markers(values, asked.missing), blank, unit


def _in_time_order(values: np.ndarray, blank: np.ndarray, times: Times, asked: Request) -> Readings:
    resample = asked.slot is not None or asked.hold
    copies = timeline.are_copies(times.elapsed, values)
    notes = [f"Copies of earlier rows: {copies.sum():,}. They were dropped."] * bool(copies.any())
    usable = np.isfinite(times.elapsed) & ~copies
    if usable.sum() < MIN_ROWS:
        raise ValueError(f"only {usable.sum()} rows have a time: pass --time-column none")
    if resample:  # a blank says nothing, while a marker says that the sensor was down
        usable &= ~blank if asked.hold else ~are_missing(values)
        if usable.sum() < 2:
            raise ValueError(f"only {usable.sum()} rows have a reading: pass another --column")
    rows = np.flatnonzero(usable)
    elapsed, warnings = times.elapsed[rows], []
    if not resample:
        line = timeline.timeline(elapsed, times.in_seconds)
    else:
        given = asked.slot is not None and timeline.slot_length(asked.slot, times.in_seconds)
        slot = given or timeline.shortest_usual_step(elapsed)
        line = timeline.resampled(elapsed, times.in_seconds, slot, asked.hold, MAX_ROWS)
    rows = rows[line.rows]

    lost = line.skipped + (0 if resample else blank[rows].sum())
    share = lost / (line.skipped + len(rows))
    if share > _MUCH_TIME or line.is_irregular:
        tick = line.slot if resample else timeline.shortest_usual_step(elapsed)
        warnings.append(
            f"{'The steps are irregular, and ' * line.is_irregular}{share:.0%} of the time was "
            "dropped as gaps. If the logger writes only on change, those are the quiet spells "
            f"that the AoCI measures: pass --slot {_as_flag(tick, times.in_seconds)} --hold. "
            "Otherwise a longer --slot evens the steps out."
        )
    slot_seconds = line.slot if times.in_seconds else None
    readings = Readings(values[rows], line.breaks, notes + line.notes, warnings)
    return readings._replace(slot_seconds=slot_seconds, span=times.span(rows), skipped=line.skipped)


def _as_flag(length: float, in_seconds: bool) -> str:
    """A round slot of about this length."""
    if not in_seconds:
        return f"{length:g}"
    for size, unit in ((3600, "h"), (60, "min")):
        if length >= 3 * size or length % size == 0:
            return f"{length / size:.0f}{unit}"
    return f"{length:.0f}s" if length >= 3 else f"{length:.2g}s"
