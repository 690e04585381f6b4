"""A log file into one reading for each slot."""

from pathlib import Path

import numpy as np
import pandas as pd

from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.read import read_sheet
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.traces.reading.durations import format_duration, format_slot_option, parse_slot
from aoci_gym.traces.reading.options import FileOptions
from aoci_gym.traces.reading.readings import Readings, is_missing, readings_in_row_order
from aoci_gym.traces.reading.repair import repair
from aoci_gym.traces.reading.row_ledger import RowLedger
from aoci_gym.traces.reading.row_order import find_copied_rows, has_mostly_repeated_times
from aoci_gym.traces.reading.sensors import (
    check_single_sensor,
    select_rows,
    several_sensors_warnings,
)
from aoci_gym.traces.reading.steps import shortest_usual_step, two_rates
from aoci_gym.traces.reading.time_columns import find_time_parts, overlooked_time_warnings
from aoci_gym.traces.reading.time_parts import TimeParts
from aoci_gym.traces.reading.timeline import Timeline, build_timeline, resample_timeline
from aoci_gym.traces.reading.times import Times, parse_times
from aoci_gym.traces.reading.value_column import (
    ValueColumn,
    guess_value_column,
    parse_value_column,
)
from aoci_gym.traces.trace import MAX_BYTES, MAX_ROWS, MIN_ROWS

_MAX_DROPPED_SHARE = 0.1  # of the time, without a warning
_MAX_STRAY_BLANKS = 0.025  # of the rows


def read_log_file(path: Path, options: FileOptions) -> Readings:
    """Returns the file's readings in time order, with all the notes and warnings on it."""
    sheet, ledger = _read_rows(path, options)
    notes = list(sheet.notes)
    warnings = []

    value_index = None if options.column is None else sheet.find_column(options.column)
    time_parts = find_time_parts(sheet, options.time_column, value_index)
    used_columns = set(time_parts.values()) | {sheet.find_column(name) for name in options.where}
    if value_index is not None:
        used_columns.add(value_index)

    times = None
    if time_parts:
        times = parse_times(
            sheet, time_parts, date_order=options.date_order, decimal=options.decimal
        )
        check_single_sensor(sheet, used_columns, times.elapsed)
        time_columns = sheet.describe(time_parts.values())
        if _is_incomplete_guess(time_parts, times, options):
            times = None
            warnings.append(
                f"Most rows share their time in {time_columns}, so they were taken in the file's "
                f"order. Pass {option_name('time_column')} with all its parts, or "
                f"{format_options(time_column='none')}."
            )
        else:
            notes += [f"The time is in {time_columns}.", *times.notes]

    if value_index is None:
        value_index = guess_value_column(sheet, used_columns)
        used_columns.add(value_index)
        notes.append(f"The readings are in {sheet.describe([value_index])}.")
    column = parse_value_column(sheet, value_index, options)
    notes += column.notes
    warnings += several_sensors_warnings(sheet, used_columns, column.values)

    if times is not None:
        readings = _readings_in_time_order(column, times, options, sheet.cells.index, ledger)
    elif options.slot is not None:
        raise ValueError(
            f"{option_name('slot')} needs the time of each row: pass {option_name('time_column')}"
        )
    else:
        notes.append("No time column is used, so each row is one slot.")
        if options.time_column is None and not time_parts:
            warnings += overlooked_time_warnings(sheet, value_index)
        readings = readings_in_row_order(column.values, column.is_blank, hold=options.hold)
        has_value = ~is_missing(readings.values)  # a blank that holds a reading has one
        ledger.keep(sheet.cells.index[has_value | ~column.is_blank], "blank")
        ledger.keep(sheet.cells.index[has_value], "missing")
    return readings._replace(
        notes=[*notes, ledger.note(), *readings.notes],
        warnings=warnings + readings.warnings,
        column=column.name,
        row_counts=ledger.counts(),
    )


def _read_rows(path: Path, options: FileOptions) -> tuple[Sheet, RowLedger]:
    """Returns the file's repaired rows that `options.where` selects. Too few are refused."""
    sheet = read_sheet(
        path,
        MAX_ROWS,
        MAX_BYTES,
        delimiter=options.delimiter,
        decimal=options.decimal,
        encoding=options.encoding,
        expected_name=options.column,
    )
    ledger = RowLedger(sheet.cells.index, sheet.unreadable_rows)
    sheet = repair(sheet)
    ledger.keep(sheet.cells.index, "damaged")
    sheet = select_rows(sheet, options.where)
    ledger.keep(sheet.cells.index, "not_selected")
    if len(sheet.cells) < MIN_ROWS:
        raise ValueError(f"it has {len(sheet.cells)} rows of data: give it at least {MIN_ROWS}")
    return sheet, ledger


def _is_incomplete_guess(parts: TimeParts, times: Times, options: FileOptions) -> bool:
    """Returns whether the time was guessed from fields of numbers, and seems to lack one."""
    if options.time_column is not None or options.slot is not None:
        return False
    is_only_fields = set(parts).isdisjoint({"date", "time", "count"})
    return is_only_fields and has_mostly_repeated_times(times.elapsed)


def _readings_in_time_order(
    column: ValueColumn, times: Times, options: FileOptions, lines: pd.Index, ledger: RowLedger
) -> Readings:
    """Returns one reading for each slot of the log's timeline. `lines` number the rows."""
    usable = _find_usable_rows(column, times, options, lines, ledger)
    elapsed = times.elapsed[usable]
    if options.is_resampled:
        timeline = _resample(elapsed, options, in_seconds=times.in_seconds)
    else:
        has_blanks = bool(column.is_blank.mean() > _MAX_STRAY_BLANKS)
        timeline = build_timeline(elapsed, in_seconds=times.in_seconds, has_blanks=has_blanks)
    rows = usable[timeline.rows]
    has_own_time = ~np.isin(elapsed, times.elapsed[rows])
    ledger.keep(lines[np.append(rows, usable[has_own_time])], "repeated")
    ledger.keep(lines[rows], "thinned")
    ledger.keep(lines[~is_missing(column.values)], "missing")

    notes = list(timeline.notes)
    warnings = []
    if timeline.tick is not None:
        tick = format_options(slot=format_slot_option(timeline.tick, in_seconds=times.in_seconds))
        warnings.append(
            "Double steps come at even turns, so they were taken for the rounded times of a slower "
            f"loop. If a reading is lost at each, pass {tick}."
        )
    rates = None if options.is_resampled else two_rates(np.diff(elapsed))
    if rates is not None:
        warnings.append(_rate_change_warning(*rates, timeline, in_seconds=times.in_seconds))
    elif _is_one_outage(timeline):
        notes.append(
            "One gap is most of the dropped time. That looks like an outage, or a clock that was "
            "set, and needs no option."
        )
    elif timeline.is_irregular or _dropped_share(timeline) > _MAX_DROPPED_SHARE:
        slot = timeline.slot if options.is_resampled else shortest_usual_step(elapsed)
        slot_option = format_slot_option(slot, in_seconds=times.in_seconds)
        warnings.append(_dropped_time_warning(timeline, slot_option))
    return Readings(
        column.values[rows],
        timeline.breaks,
        notes,
        warnings,
        slot_seconds=timeline.slot if times.in_seconds else None,
        span=times.span(rows),
        skipped_slots=float(timeline.gap_slots.sum()),
        times=timeline.times + (times.origin or 0),
        has_dates=times.origin is not None,
    )


def _find_usable_rows(
    column: ValueColumn, times: Times, options: FileOptions, lines: pd.Index, ledger: RowLedger
) -> np.ndarray:
    """Returns the rows that may stand for a slot."""
    is_usable = np.isfinite(times.elapsed)
    ledger.keep(lines[is_usable], "no_time")
    is_usable &= ~find_copied_rows(times.elapsed, column.values)
    ledger.keep(lines[is_usable], "copied")
    if is_usable.sum() < MIN_ROWS:
        raise ValueError(
            f"only {is_usable.sum()} rows have a time: pass {format_options(time_column='none')}"
        )

    # A blank row may record an event between two readings, so it counts as no row at all.
    is_usable &= ~column.is_blank
    ledger.keep(lines[is_usable], "blank")
    # Holding needs the rows that say that the sensor was down, since it must stop at them.
    if options.slot is not None and not options.hold:
        is_usable &= ~is_missing(column.values)
    ledger.keep(lines[is_usable], "missing")
    if is_usable.sum() < 2:
        raise ValueError(
            f"only {is_usable.sum()} rows have a reading: pass another {option_name('column')}"
        )
    return np.flatnonzero(is_usable)


def _resample(elapsed: np.ndarray, options: FileOptions, *, in_seconds: bool) -> Timeline:
    """Returns the timeline with the slot that the options give, or else the shortest usual one."""
    if options.slot is None:
        slot = shortest_usual_step(elapsed)
    else:
        slot = parse_slot(options.slot, in_seconds=in_seconds)
    return resample_timeline(
        elapsed, slot, in_seconds=in_seconds, hold=options.hold, max_slots=MAX_ROWS
    )


def _dropped_share(timeline: Timeline) -> float:
    """Returns the share of the timeline's time that fell in gaps."""
    skipped_slots = timeline.gap_slots.sum()
    return float(skipped_slots / (skipped_slots + len(timeline.rows)))


def _is_one_outage(timeline: Timeline) -> bool:
    """Returns whether much time was dropped, but most of it in one gap and little in the others."""
    if timeline.is_irregular or _dropped_share(timeline) <= _MAX_DROPPED_SHARE:
        return False
    gap_slots = np.sort(timeline.gap_slots)
    longest = gap_slots[-1]
    others = gap_slots[:-1]
    share_of_others = _dropped_share(timeline._replace(gap_slots=others))
    return bool(longest > others.sum()) and share_of_others <= _MAX_DROPPED_SHARE


def _rate_change_warning(quick: float, slow: float, timeline: Timeline, *, in_seconds: bool) -> str:
    quick_text, slow_text, slot_text = (
        format_duration(step, in_seconds=in_seconds) for step in (quick, slow, timeline.slot)
    )
    effect = f"Each row was taken as a slot of {slot_text}"
    if quick < timeline.slot / 2:
        effect = f"The quicker rows were thinned out to slots of {slot_text}"
    slot_option = format_options(slot=format_slot_option(slow, in_seconds=in_seconds))
    return (
        f"The rate changes: the rows are {quick_text} apart in one part of the log, and "
        f"{slow_text} in another. {effect}. Pass {slot_option} to read it all at the slower rate."
    )


def _dropped_time_warning(timeline: Timeline, slot_option: str) -> str:
    finding = f"{_dropped_share(timeline):.0%} of the time was dropped as gaps"
    if timeline.is_irregular:
        finding = f"The steps are irregular, and {finding}"
    return (
        f"{finding}. If the logger writes only on change, those are the quiet spells that the AoCI "
        f"measures: pass {format_options(slot=slot_option, hold=True)}. If they are outages, "
        f"holding would invent readings. A longer {option_name('slot')} evens the steps out."
    )
