"""Which column of a sheet holds the readings."""

import numpy as np

from aoci_gym.table_io.sheet import Sheet
from aoci_gym.traces.reading import time_columns


def given(sheet: Sheet, column: str | int | None) -> int | None:
    """Without a header a name says nothing, and the one column that fits is taken."""
    if column is None or (not any(sheet.names) and not str(column).isdecimal()):
        return None
    return sheet.find(column)


def the_only_one(sheet: Sheet, taken: set[int]) -> int:
    """The column that is left beside those `taken`, times, row numbers and remarks."""
    times = {index for parts in time_columns.guesses(sheet, None) for index in parts.values()}
    others = [
        index
        for index, kind in enumerate(sheet.kinds)
        if kind in ("number", "text") and index not in taken | times
    ]
    others = [index for index in others if not _is_aside(sheet, index)] or others
    if len(others) != 1:
        raise ValueError(
            f"pass --column with the readings' name or number, from: "
            f"{sheet.describe(others or range(len(sheet.kinds)))}. "
            f"If {sheet.delimiter!r} does not divide the columns, pass --delimiter"
        )
    return others[0]


def _is_aside(sheet: Sheet, index: int) -> bool:
    if sheet.kinds[index] == "number":
        return bool((np.abs(np.diff(sheet.numbers(index))) == 1).all())
    return sheet.cells[index][sheet.cells[index] != ""].nunique() <= 1
