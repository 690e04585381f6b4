"""Cells into numbers, whichever way they are punctuated."""

import re
import unicodedata

import numpy as np
import pandas as pd

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.table_io.kinds import BLANKS, NUMBER, is_absent, mostly

_GROUPING = r"['’\s]"
_WITH_UNIT = re.compile(r"[+\-−]?[\d.,]+\s*((?:[Dd]eg |[°%] )?[^\d\s.,]{1,8}(?:(?<=m)[23])?)")


def is_blank(cells: pd.Series) -> np.ndarray:
    return cells.str.lower().isin(BLANKS).to_numpy()


def unit(cells: pd.Series) -> str:
    """What follows every number in a column such as 20.1 °C, or nothing."""
    split = [_WITH_UNIT.fullmatch(cell) for cell in _spread(cells)]
    units = {each[1] for each in split if each}
    return units.pop() if len(units) == 1 and mostly([bool(each) for each in split]) else ""


def _spread(cells: pd.Series) -> list[str]:
    return [cell for cell in cells.iloc[:: len(cells) // 1000 + 1] if not is_absent(cell)]


def are_labels(cells: pd.Series) -> bool:
    """Whether most of a column is words rather than numbers."""
    spread = _spread(cells)
    return sum(NUMBER.fullmatch(cell) is None for cell in spread) > len(spread) / 2


def parse(cells: pd.Series, delimiter: str, decimal: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Floats, with NaN where there is none, and which of those cells hold something else."""
    decimal = (
        check_choice("decimal mark", decimal, (".", ",")) if decimal else _decimal(cells, delimiter)
    )
    values, unreadable = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    if decimal == "." and "_" not in "".join(cells.tolist()):  # Python reads 2_1 as 21
        try:
            return cells.to_numpy(dtype=object).astype(float), unreadable
        except ValueError:
            pass
    for row, cell in enumerate(cells.tolist()):
        try:
            if not is_absent(cell):
                values[row] = _number(cell, decimal)
        except ValueError:
            unreadable[row] = True
    return values, unreadable


def _number(cell: str, decimal: str) -> float:
    group = "," if decimal == "." else "."
    cell = re.sub(_GROUPING, group, unicodedata.normalize("NFKC", cell).replace("−", "-"))
    if (group in cell or "_" in cell) and not re.fullmatch(
        rf"[+-]?\d{{1,3}}([{group}]\d{{3}})+([{decimal}]\d*)?", cell
    ):
        raise ValueError(cell)
    return float(cell.replace(group, "").replace(decimal, "."))


def _decimal(cells: pd.Series, delimiter: str) -> str:
    """The mark that the cells prove. Only 1,234 and 1.234 prove nothing."""
    if delimiter != ";" and "," not in "".join(cells.tolist()):
        return "."
    doubtful = None
    for line, cell in cells.items():
        marks = re.findall("[.,]", cell) if NUMBER.fullmatch(cell) else []
        if len(marks) > 1 and len(set(marks)) == 1:
            return "," if marks[0] == "." else "."
        if marks and not re.fullmatch(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return marks[-1]
        if marks and doubtful is None:
            doubtful = f"line {line}: {short_repr(cell)} could have a decimal or a thousands mark"
    if doubtful:
        raise ValueError(f"{doubtful}: pass --decimal . or --decimal ,")
    return "."
