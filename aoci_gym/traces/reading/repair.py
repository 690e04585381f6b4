"""Undoing what reboots, power losses and stray delimiters do to a log's rows."""

import re

import numpy as np
import pandas as pd

from aoci_gym._util.option_names import option_name
from aoci_gym.table_io.kinds import AM_OR_PM, DATE_OR_TIME, cell_kind, filled_width
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.table_io.tolerance import check_bad_cells, is_mostly_true

_MIN_ROWS_TO_COMPARE = 10  # to tell whether the last line is cut short
_MAX_ROWS_TO_COMPARE = 100
_ENDS_IN_12_HOUR_TIME = r"(?:^| )(?:0?[1-9]|1[0-2]):[\d:.]+$"


def repair(sheet: Sheet) -> Sheet:
    """Returns the sheet with its damaged rows dropped or blanked, and a note on each kind."""
    sheet = _drop_repeated_headers(sheet)
    sheet = _drop_truncated_last_line(sheet)
    sheet = _drop_truncated_lines(sheet)
    sheet = _blank_overlong_rows(sheet)
    return _join_am_pm_columns(sheet)


def _drop_repeated_headers(sheet: Sheet) -> Sheet:
    """Returns the sheet without the headers that a logger writes again after each reboot.

    Raises:
        ValueError: If such a header has a name in another column than the first header has.
    """
    names = {name for name in sheet.names if cell_kind(name) == "text"}
    if not names:
        return sheet
    spellings = names | {f"{name} " for name in names}  # cells keep their trailing space
    rows, columns = np.nonzero(sheet.cells.isin(spellings).to_numpy())
    found = pd.Series(sheet.cells.to_numpy()[rows, columns], index=rows, dtype=object).str.strip()
    # Each name counts once, since a marker such as MM may be spelt as one and fill many cells.
    names_in_row = found.groupby(level=0).nunique()
    headers = sheet.cells.iloc[names_in_row.index[names_in_row >= min(2, len(names))]]
    if headers.empty:
        return sheet
    for line, header in headers.drop_duplicates().iterrows():
        pairs = zip(header.str.strip(), sheet.names, strict=True)
        if any(cell in names and cell != name for cell, name in pairs):
            raise ValueError(
                f"line {line} is a header with the columns in other places: split the file there"
            )
    note = f"Repeats of the header: {len(headers):,}, the first on line {headers.index[0]}."
    return sheet._replace(cells=sheet.cells.drop(headers.index), notes=[*sheet.notes, note])


def _drop_truncated_last_line(sheet: Sheet) -> Sheet:
    """Returns the sheet without its last line, if the file stops in the middle of a cell."""
    cells = sheet.cells
    if sheet.ends_with_newline or len(cells) < _MIN_ROWS_TO_COMPARE:
        return sheet
    filled_columns = [index for index, cell in cells.iloc[-1].items() if cell.strip()]
    if not filled_columns:
        return sheet
    *earlier_cells, last_cell = cells[filled_columns[-1]].tail(_MAX_ROWS_TO_COMPARE)
    if not _is_truncated(last_cell, {_digit_pattern(cell) for cell in earlier_cells}):
        return sheet
    note = f"Line {cells.index[-1]}, the last, is cut short and was dropped."
    return sheet._replace(cells=cells.iloc[:-1], notes=[*sheet.notes, note])


def _drop_truncated_lines(sheet: Sheet) -> Sheet:
    """Returns the sheet without the rare lines that stop in a number before the last column."""
    cells = sheet.cells
    last_column = max(filled_width(sheet.kinds) - 1, 0)
    is_short = (cells[last_column] == "").to_numpy()
    if not is_short.any() or not is_mostly_true(~is_short):
        return sheet

    is_filled = cells[is_short].ne("")
    last_filled_column = is_filled.iloc[:, ::-1].idxmax(axis=1)  # for each short line
    lines = []
    for index in set(last_filled_column) & set(sheet.columns_of_kind("number")):
        patterns = {_digit_pattern(cell) for cell in cells[index][~is_short].unique()}
        ending_here = last_filled_column.index[last_filled_column == index]
        for line, cell in cells[index][ending_here].items():
            if cell and _is_truncated(cell, patterns):
                lines.append(line)
    if not lines:
        return sheet
    note = f"Lines cut short and dropped: {len(lines):,}. The first is line {min(lines)}."
    return sheet._replace(cells=cells.drop(lines), notes=[*sheet.notes, note])


def _is_truncated(cell: str, patterns: set[str]) -> bool:
    """Returns whether the cell is only the start of its column's patterns, as 2 is of 21.50."""
    own = _digit_pattern(cell)
    return own not in patterns and any(pattern.startswith(own) for pattern in patterns)


def _digit_pattern(cell: str) -> str:
    """Returns the cell with every digit as 0, such as 00.00 for 21.50."""
    return re.sub(r"\d", "0", cell.strip())


def _blank_overlong_rows(sheet: Sheet) -> Sheet:
    """Returns the sheet with those rows emptied in which an extra cell may have moved the others.

    Raises:
        ValueError: If there are more than a few.
    """
    if sheet.extra_cells is None:
        return sheet
    extra_cells = sheet.extra_cells[sheet.cells.index]
    suspects = extra_cells[extra_cells != ""]
    if sheet.kinds[-1] != "text":  # then text after the last column is only a remark
        suspects = suspects[suspects.map(cell_kind) != "text"]
    is_overlong = sheet.cells.index.isin(suspects.index)
    if not is_overlong.any():
        return sheet
    notes = check_bad_cells(
        extra_cells,
        is_overlong,
        note_title="Rows with a cell too many",
        problem=f"makes more than {len(sheet.kinds)} cells: mend it, or pass "
        f"{option_name('delimiter')}",
    )
    cells = sheet.cells.copy()
    cells.loc[is_overlong] = ""
    return sheet._replace(cells=cells, notes=sheet.notes + notes)


def _join_am_pm_columns(sheet: Sheet) -> Sheet:
    """Returns the sheet with each column of AM and PM joined to the times on its left."""
    for index, kind in enumerate(sheet.kinds[:-1]):
        if kind in DATE_OR_TIME and _has_am_pm_in_next_column(sheet, index):
            cells = sheet.cells.copy()
            cells[index] = sheet.column(index) + " " + sheet.column(index + 1)
            kinds = list(sheet.kinds)
            kinds[index + 1] = "empty"  # so that it is not taken for the readings
            sheet = sheet._replace(cells=cells, kinds=kinds)
    return sheet


def _has_am_pm_in_next_column(sheet: Sheet, index: int) -> bool:
    if not is_mostly_true(sheet.sample(index + 1).str.fullmatch(AM_OR_PM, case=False)):
        return False
    return is_mostly_true(sheet.sample(index).str.contains(_ENDS_IN_12_HOUR_TIME))
