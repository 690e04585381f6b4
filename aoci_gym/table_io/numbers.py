"""Cells into numbers, whichever way they are punctuated."""

import re
import unicodedata

import numpy as np
import pandas as pd

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import NUMBER, is_missing_number

_OTHER_THOUSANDS_MARKS = re.compile(r"['’\s]")
_AMBIGUOUS_NUMBER = re.compile(r"[+\-−]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234


def parse_numbers(
    cells: pd.Series, *, decimal: str | None, delimiter: str | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each cell's number or NaN, and whether each is unreadable rather than missing.

    Args:
        cells: A stripped column, indexed by line number.
        decimal: "." or ",". It is detected if None.
        delimiter: The file's delimiter, which helps to detect the decimal mark.

    Raises:
        ValueError: If the decimal mark is not given, and the cells leave it ambiguous.
    """
    if decimal:
        check_choice(option_name("decimal"), decimal, (".", ","))
    else:
        decimal = _detect_decimal_mark(cells, delimiter)

    is_unreadable = np.zeros(len(cells), dtype=bool)
    if decimal == "." and not _has_character(cells, "_"):  # Python reads 2_1 as 21
        try:
            return cells.to_numpy(dtype=object).astype(float), is_unreadable
        except ValueError:
            pass  # not all are plain numbers, so the slower loop is needed
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells.tolist()):
        if is_missing_number(cell):
            continue
        try:
            values[row] = _parse_number(cell, decimal)
        except ValueError:
            is_unreadable[row] = True
    return values, is_unreadable


def _parse_number(cell: str, decimal: str) -> float:
    """Returns the cell's number. Raises ValueError unless its thousands are grouped in threes."""
    thousands = "," if decimal == "." else "."
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    cell = _OTHER_THOUSANDS_MARKS.sub(thousands, cell)
    if thousands in cell or "_" in cell:
        grouped = rf"[+-]?\d{{1,3}}([{thousands}]\d{{3}})+([{decimal}]\d*)?"
        if not re.fullmatch(grouped, cell):
            raise ValueError(cell)
    return float(cell.replace(thousands, "").replace(decimal, "."))


def _detect_decimal_mark(cells: pd.Series, delimiter: str | None) -> str:
    """Returns the decimal mark of the first cell that can be read in only one way."""
    # Semicolons go with decimal commas, so among them 1.234 is ambiguous too.
    if delimiter != ";" and not _has_character(cells, ","):
        return "."
    first_ambiguous = None
    for line, cell in cells.items():
        marks = re.findall("[.,]", cell) if NUMBER.fullmatch(cell) else []
        if not marks:
            continue
        if len(marks) > 1 and len(set(marks)) == 1:  # a repeated mark groups thousands
            return "," if marks[0] == "." else "."
        if not _AMBIGUOUS_NUMBER.fullmatch(cell):
            return marks[-1]
        if first_ambiguous is None:
            first_ambiguous = f"line {line}: {short_repr(cell)}"
    if first_ambiguous:
        raise ValueError(
            f"{first_ambiguous} could have a decimal or a thousands mark: "
            f"pass {format_options(decimal='.')} or {format_options(decimal=',')}"
        )
    return "."


def _has_character(cells: pd.Series, character: str) -> bool:
    return character in "".join(cells.tolist())
