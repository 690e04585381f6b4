"""How many bad cells a column may have. Real files are seldom perfect."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aoci_gym._util.checks import short_repr

MAX_BAD_SHARE = 0.05


def is_mostly_true(conditions: ArrayLike) -> bool:
    """Returns whether at most `MAX_BAD_SHARE` of the conditions fail. False if there are none."""
    if np.size(conditions) == 0:
        return False
    return bool(np.mean(np.asarray(conditions, dtype=bool)) >= 1 - MAX_BAD_SHARE)


def check_bad_cells(
    cells: pd.Series, is_bad: ArrayLike, *, note_title: str, problem: str
) -> list[str]:
    """Returns a note on the bad cells of a column, or no note if it has none.

    Args:
        cells: The column, indexed by line number.
        is_bad: Whether each cell is bad.
        note_title: What the note calls the bad cells, such as "Unreadable times".
        problem: What the error says after quoting the first bad cell.

    Raises:
        ValueError: If more than `MAX_BAD_SHARE` of the cells are bad.
    """
    bad = cells[np.asarray(is_bad, dtype=bool)]
    if bad.empty:
        return []
    line = bad.index[0]
    cell = short_repr(bad.iloc[0])
    if len(bad) > MAX_BAD_SHARE * len(cells):
        message = f"line {line}: {cell} {problem}"
        if len(bad) > 1:
            message += f". So it is with {len(bad):,} of {len(cells):,} rows"
        raise ValueError(message)
    return [f"{note_title}: {len(bad):,}, taken as missing. The first is {cell} on line {line}."]
