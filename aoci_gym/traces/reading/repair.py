"""What reboots, power losses and glitches do to a log. A little is excused, and told."""

import re

import pandas as pd

from aoci_gym.table_io.kinds import HALF_OF_DAY, kind_of, mostly
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.table_io.tolerance import excuse

_RECENT_ROWS = 100


def repaired(sheet: Sheet) -> Sheet:
    """Less repeated headers and lines that were cut short, and with overlong rows blank."""
    cells, notes = sheet.cells, list(sheet.notes)
    if len(again := _headers_again(sheet)):
        cells = cells.drop(again)
        notes.append(f"Repeats of the header: {len(again):,}, the first on line {again[0]}.")
    if not sheet.finished and _ends_cut_short(cells):
        notes.append(f"Line {cells.index[-1]}, the last, is cut short and was dropped.")
        cells = cells.iloc[:-1]
    if len(cut := _cut_short_within(cells, sheet.kinds)):
        cells = cells.drop(cut)
        notes.append(f"Lines cut short and dropped: {len(cut):,}. The first is line {cut[0]}.")
    if sheet.overflow is not None:
        overflow = sheet.overflow[cells.index]
        # A word after a number is a remark. Anything else may have pushed the cells along.
        filled = overflow[overflow != ""]
        pushed = filled if sheet.kinds[-1] == "text" else filled[filled.map(kind_of) != "text"]
        long = cells.index.isin(pushed.index)
        fault = f"makes more than {len(sheet.kinds)} cells: mend it, or pass --delimiter"
        notes += excuse(overflow, long, "Rows with a cell too many", fault)
        if long.any():
            cells = cells.copy()
            cells.loc[long] = ""
    return _with_whole_times(sheet._replace(cells=cells, notes=notes))


def _with_whole_times(sheet: Sheet) -> Sheet:
    """AM or PM in a column of its own goes back to the time on its left."""
    for index, kind in enumerate(sheet.kinds[:-1]):
        if (
            kind in ("date", "time")
            and mostly(sheet.sample(index + 1).str.fullmatch(HALF_OF_DAY, case=False))
            and mostly(sheet.sample(index).str.contains(r"(?:^| )(?:0?[1-9]|1[0-2]):[\d:.]+$"))
        ):
            cells, kinds = sheet.cells.copy(), list(sheet.kinds)
            cells[index] = sheet.column(index) + " " + sheet.column(index + 1)
            kinds[index + 1] = ""
            sheet = sheet._replace(cells=cells, kinds=kinds)
    return sheet


def _headers_again(sheet: Sheet) -> pd.Index:
    names = [name for name in sheet.names if kind_of(name) == "text"]
    if not names:
        return sheet.cells.index[:0]
    spellings = [*names, *(f"{name} " for name in names)]
    rows = sheet.cells[sheet.cells.isin(spellings).sum(axis=1) >= min(2, len(names))]
    for line, row in rows.drop_duplicates().iterrows():
        if any(
            cell in names and cell != name
            for cell, name in zip(row.str.strip(), sheet.names, strict=True)
        ):
            raise ValueError(
                f"line {line} is a header with the columns in other places: split the file there"
            )
    return rows.index


def _ends_cut_short(cells: pd.DataFrame) -> bool:
    """Whether the last cell is only the beginning of what its column holds, as 2 is of 21.50."""
    filled = [index for index in cells if cells[index].iloc[-1:].str.strip().any()]
    if len(cells) < 10 or not filled:
        return False
    *others, last = cells[filled[-1]].tail(_RECENT_ROWS)
    return _is_a_stump(last, set(map(_shape, others)))


def _cut_short_within(cells: pd.DataFrame, kinds: list[str]) -> list[int]:
    """The rare lines that stop before their last column, at a stump of a number."""
    last = max((index for index, kind in enumerate(kinds) if kind), default=0)
    short = (cells[last] == "").to_numpy()
    if not short.any() or not mostly(~short):
        return []
    ends = cells[short].ne("").iloc[:, ::-1].idxmax(axis=1)
    cut = []
    for index in set(ends) & {index for index, kind in enumerate(kinds) if kind == "number"}:
        shapes = set(map(_shape, cells[index][~short].unique()))
        stumps = cells[index][ends.index[ends == index]]
        cut += [line for line, cell in stumps.items() if cell and _is_a_stump(cell, shapes)]
    return sorted(cut)


def _is_a_stump(cell: str, shapes: set[str]) -> bool:
    own = _shape(cell)
    return own not in shapes and any(shape.startswith(own) for shape in shapes)


def _shape(cell: str) -> str:
    return re.sub(r"\d", "0", cell.strip())
