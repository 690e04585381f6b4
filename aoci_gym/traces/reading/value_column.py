"""Which column of a sheet holds the readings, and the numbers or categories in it."""

import re
from statistics import mode
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import NUMBER, is_missing_number
from aoci_gym.table_io.numbers import parse_numbers
from aoci_gym.table_io.sheet import Sheet, is_blank
from aoci_gym.table_io.tolerance import check_bad_cells, is_mostly_true
from aoci_gym.traces.reading.options import FileOptions
from aoci_gym.traces.reading.readings import mask_markers
from aoci_gym.traces.reading.time_columns import guess_time_parts

_SAMPLE_CELLS = 1000
_NUMBER_WITH_UNIT = re.compile(
    r"[+\-−]?[\d.,]+\s*(?P<unit>(?:[Dd]eg |[°%] )?[^\d\s.,]{1,8}(?:(?<=m)[23])?)"
)
# "Temp:" or "T1=". Or a word before a number with decimals, since "zone 2" is a category.
_LABEL = re.compile(r"[^\d\s:=][^:=]*[:=]|[^\d\s]+(?=\s+[+\-−]?\d+[.,]\d)")


class ValueColumn(NamedTuple):
    """The reading in each row of a log.

    Attributes:
        values: Floats with NaN, or text with None, where a reading is missing.
        is_blank: Whether each row was left blank. A blank says nothing, while a marker or an
            unreadable cell says that the sensor was down.
        name: The column's name, with its unit if it has one.
        notes: What was assumed or dropped.
    """

    values: np.ndarray
    is_blank: np.ndarray
    name: str
    notes: list[str]


def guess_value_column(sheet: Sheet, used_columns: set[int]) -> int:
    """Returns the one column that is left beside used ones, times, row numbers and remarks.

    Raises:
        ValueError: If there is not exactly one.
    """
    guesses = guess_time_parts(sheet, value_column=None)
    excluded = used_columns | {index for parts in guesses for index in parts.values()}
    unused = [index for index in sheet.columns_of_kind("number", "text") if index not in excluded]
    candidates = [index for index in unused if not _is_counter_or_remark(sheet, index)] or unused
    if len(candidates) != 1:
        choices = sheet.describe(candidates or range(len(sheet.kinds)))
        raise ValueError(
            f"pass {option_name('column')} with the readings' name or number, from: {choices}. "
            f"If {sheet.delimiter!r} does not divide the columns, pass {option_name('delimiter')}"
        )
    return candidates[0]


def parse_value_column(sheet: Sheet, index: int, options: FileOptions) -> ValueColumn:
    """Returns a column's readings: numbers if most cells are numbers, and otherwise categories."""
    if not options.categorical:
        sheet.refuse_lists(index)
    cells = sheet.column(index)
    notes = []
    label = None if options.categorical else _find_label(cells)
    if label:
        cells = cells.str.removeprefix(label).str.strip()
        notes.append(f"The readings are numbers after {short_repr(label)}.")
    is_marker = cells.isin(options.missing).to_numpy()
    is_left_blank = is_blank(cells) & ~is_marker
    cells = cells.mask(is_marker, "")

    unit = sheet.units[index]
    suffix = None if options.categorical else _find_unit_suffix(cells)
    if suffix:
        unit = suffix
        cells = cells.str.removesuffix(suffix).str.strip()
        notes.append(f"The readings are numbers followed by {suffix!r}.")

    if options.categorical or _is_mostly_text(cells):
        values = cells.to_numpy(dtype=object, copy=True)
        values[is_blank(cells)] = None
    else:
        values, is_unreadable = parse_numbers(
            cells, decimal=options.decimal, delimiter=sheet.delimiter
        )
        notes += check_bad_cells(
            cells[~is_left_blank],
            is_unreadable[~is_left_blank],
            note_title="Unreadable cells",
            problem=f"is not a number like the others: mend it, or pass {option_name('missing')} "
            f"with that text to skip it, {option_name('decimal')} or "
            f"{format_options(categorical=True)}",
        )
        values = mask_markers(values, options.missing)

    name = sheet.full_name(index) or f"column {index + 1}"
    if unit:
        name += f" ({unit})"
    return ValueColumn(values, is_left_blank, name, notes)


def _is_counter_or_remark(sheet: Sheet, index: int) -> bool:
    """Returns whether the column holds numbers that step by one, or text that never varies."""
    if sheet.kinds[index] == "number":
        return bool((np.abs(np.diff(sheet.sample_numbers(index))) == 1).all())
    cells = sheet.cells[index]
    return cells[cells != ""].nunique() <= 1


def _find_label(cells: pd.Series) -> str | None:
    """Returns the one label that nearly every cell begins with, if numbers follow it, or None."""
    sample = _sample_evenly(cells)
    labels = [match[0] for match in map(_LABEL.match, sample) if match]
    label = mode(labels) if labels else ""
    if not label or not is_mostly_true([cell.startswith(label) for cell in sample]):
        return None
    rest = pd.Series([cell.removeprefix(label).strip() for cell in sample], dtype=object)
    return label if _find_unit_suffix(rest) or not _is_mostly_text(rest) else None


def _find_unit_suffix(cells: pd.Series) -> str | None:
    """Returns the one unit that follows nearly every number, as in 20.1 °C, or else None."""
    matches = [_NUMBER_WITH_UNIT.fullmatch(cell) for cell in _sample_evenly(cells)]
    units = {match["unit"] for match in matches if match}
    if len(units) == 1 and is_mostly_true([match is not None for match in matches]):
        return units.pop()
    return None


def _is_mostly_text(cells: pd.Series) -> bool:
    sample = _sample_evenly(cells)
    texts = [cell for cell in sample if not NUMBER.fullmatch(cell)]
    return len(texts) > len(sample) / 2


def _sample_evenly(cells: pd.Series) -> list[str]:
    """Returns up to `_SAMPLE_CELLS` cells from all over the column, less the missing ones."""
    stride = len(cells) // _SAMPLE_CELLS + 1
    return [cell for cell in cells.iloc[::stride] if not is_missing_number(cell)]
