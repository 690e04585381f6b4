"""Logs in long format, where a column says which sensor each row is from."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.sheet import Sheet, normalize_name
from aoci_gym.table_io.tolerance import is_mostly_true
from aoci_gym.traces.reading.readings import is_numeric
from aoci_gym.traces.reading.row_order import count_jumps, order_rows

_MAX_SENSORS = 1000
_MIN_ROWS_PER_SENSOR = 3  # on average
_MIN_SWITCHES = 4  # from one sensor to another
_SENSOR_COLUMN_NAME = re.compile(
    r"(\w+[ .])?(sensor|device|dev|node|mote|station|probe|logger|meter|entity|channel|topic|tag"
    r"|host|mac|serial|metric|variable|parameter|measurement|field|series|site|room|location|id"
    r"|name|ch|addr|address|rom|uuid)( ?(id|name|no|number|type|eui))?"
)


def select_rows(sheet: Sheet, where: Mapping[Any, object]) -> Sheet:
    """Returns the sheet with only the rows that hold each value of `where` in its column.

    If no cell is spelt as the value is, numbers are compared, so that 3 also finds 3.0 and 03.
    """
    for column, value in where.items():
        index = sheet.find_column(column)
        cells = sheet.column(index)
        text = str(value).strip()
        is_match = cells == text
        if not is_match.any():
            is_match = pd.to_numeric(cells, errors="coerce") == pd.to_numeric(text, errors="coerce")
        condition = f"{short_repr(text)} in {sheet.describe([index])}"
        if not is_match.any():
            choices = short_repr(cells.unique().tolist())
            raise ValueError(
                f"no row has {condition}: give {option_name('where')} one of {choices}"
            )
        note = f"Only the rows with {condition} are selected."
        sheet = sheet._replace(cells=sheet.cells[is_match], notes=[*sheet.notes, note])
    return sheet


def check_single_sensor(sheet: Sheet, used_columns: set[int], times: np.ndarray) -> None:
    """Raises ValueError if a column clearly shows that several sensors take turns.

    Its values must interleave in time, and its name or the timing must point to sensors.
    """
    id_columns = _find_id_columns(sheet, used_columns)
    if not id_columns:
        return
    timed_rows = np.flatnonzero(np.isfinite(times))
    by_time = timed_rows[np.argsort(times[timed_rows], kind="stable")]
    as_logged = timed_rows[order_rows(times[timed_rows])[0]]
    jumps = count_jumps(times[timed_rows])
    for index, ids in id_columns.items():
        # Sensors may follow each other in the file, each with the clock set back. But a column of
        # other numbers, such as a battery's, would only mix the two runs of a device that rebooted.
        may_name_sensors = sheet.kinds[index] == "text" or _has_sensor_name(sheet, index)
        changes_only_at_jumps = np.count_nonzero(np.diff(ids[timed_rows])) <= jumps
        order = by_time if may_name_sensors or changes_only_at_jumps else as_logged
        if not _is_interleaved(ids[order]):
            continue
        if _has_sensor_name(sheet, index) or _has_bunched_times(times[order], ids[order]):
            message = f"it holds several sensors: {_where_advice(sheet, index)}"
            if sheet.kinds[index] == "number":
                message += f". If it is part of the time, list it in {option_name('time_column')}"
            raise ValueError(message)


def several_sensors_warnings(sheet: Sheet, used_columns: set[int], values: np.ndarray) -> list[str]:
    """Returns a warning if a column's name, or its bearing on the readings, hints at sensors."""
    for index, ids in _find_id_columns(sheet, used_columns).items():
        is_text = sheet.kinds[index] == "text"
        if _is_smoother_by_id(values, ids, is_text=is_text) or _has_sensor_name(sheet, index):
            return [f"The log may hold several sensors: {_where_advice(sheet, index)}."]
    return []


def _find_id_columns(sheet: Sheet, used_columns: set[int]) -> dict[int, np.ndarray]:
    """Returns the unused columns of a few recurring words or whole numbers, the likeliest first.

    Each column's index maps to an array that has an id, from 0, for the value in each row.
    """
    ids_by_column = {}
    rank_by_column = {}
    for index in sheet.columns_of_kind("text", "number"):
        is_number = sheet.kinds[index] == "number"
        if index in used_columns or (is_number and (sheet.sample_numbers(index) % 1).any()):
            continue
        ids, distinct = pd.factorize(sheet.cells[index])
        count = len(set(distinct) - {""})
        if 2 <= count <= min(_MAX_SENSORS, len(ids) / _MIN_ROWS_PER_SENSOR):
            ids_by_column[index] = ids
            # A sensor's name comes first, then text before numbers, then the fewest values.
            rank_by_column[index] = (not _has_sensor_name(sheet, index), is_number, count)
    ranked = sorted(ids_by_column, key=lambda index: rank_by_column[index])
    return {index: ids_by_column[index] for index in ranked}


def _has_sensor_name(sheet: Sheet, index: int) -> bool:
    return bool(_SENSOR_COLUMN_NAME.fullmatch(normalize_name(sheet.names[index])))


def _is_interleaved(ids: np.ndarray) -> bool:
    """Returns whether the ids switch often, as sensors do. A state such as the weather lasts."""
    rows_of_rarer_ids = len(ids) - np.bincount(ids).max(initial=0)
    switches = np.count_nonzero(np.diff(ids))
    return bool(switches >= max(_MIN_SWITCHES, 0.75 * rows_of_rarer_ids))


def _has_bunched_times(times: np.ndarray, ids: np.ndarray) -> bool:
    """Returns whether rows come in bunches, though the rows of each id are evenly spread."""
    steps_by_id = pd.Series(times).groupby(ids).diff().dropna()
    # A tenth of the step between rows, if the sensors took even turns.
    tiny_step = steps_by_id.median() / (10 * len(np.unique(ids)))
    if not tiny_step > 0:  # it may be NaN
        return False
    tiny_share = (np.diff(times) < tiny_step).mean()
    tiny_share_by_id = (steps_by_id < tiny_step).mean()
    return bool(tiny_share > 0.2 and tiny_share_by_id < 0.05)


def _is_smoother_by_id(values: np.ndarray, ids: np.ndarray, *, is_text: bool) -> bool:
    """Returns whether interleaved numbers change far less within each id than from row to row."""
    if not is_numeric(values) or not _is_interleaved(ids):
        return False
    finite = pd.Series(values).where(np.isfinite(values))
    change_by_id = finite.groupby(ids).diff().abs().mean()
    change_by_row = finite.diff().abs().mean()
    # Two words that strictly alternate are evidence in themselves, so any gain is enough.
    is_alternating = is_text and is_mostly_true(ids[2:] == ids[:-2])
    min_gain = 1 if is_alternating else 3
    return bool(0 < change_by_id < change_by_row / min_gain)


def _where_advice(sheet: Sheet, index: int) -> str:
    """Returns the part of a message that lists a column's values, and shows how to pick one."""
    values = [value for value in sheet.column(index).unique().tolist() if value]
    example = format_options(where={sheet.name_or_number(index): values[0]})
    return f"{sheet.describe([index])} has {short_repr(values)}. Pick one, as with {example}"
