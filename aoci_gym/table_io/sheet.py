"""A file's cells, and its columns by name."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr, unknown_choice_message
from aoci_gym.table_io.headers import simplified

_SAMPLE_ROWS = 2000


class Sheet(NamedTuple):
    names: list[str]  # empty where there is no header
    units: list[str]  # from a second header line
    kinds: list[str]  # "date", "time", "number", "text", or empty for an empty column
    cells: pd.DataFrame  # text, indexed by line number
    delimiter: str
    notes: list[str]
    overflow: pd.Series | None = None  # by line, the cell that follows the last column
    finished: bool = True  # whether the last line has its end

    def column(self, index: int) -> pd.Series:
        return self.cells[index].str.strip()

    def sample(self, index: int) -> pd.Series:
        """Enough of the first filled cells to judge a column by."""
        return pd.Series(self._first_filled(index), dtype=object)

    def numbers(self, index: int) -> np.ndarray:
        """Those of the sample that are numbers, read roughly."""
        texts = [cell.replace(",", ".") for cell in self._first_filled(index)]
        values = pd.to_numeric(texts, errors="coerce").astype(float)
        return values[np.isfinite(values)]

    def _first_filled(self, index: int) -> list[str]:
        # As a list, since every column of a wide file is judged and a Series is slow to make.
        return list(filter(None, map(str.strip, self.cells[index].to_numpy()[:_SAMPLE_ROWS])))

    def find(self, column: str | int) -> int:
        """By its exact name, by its name in any case and spacing, or by its number from 1."""
        text = str(column)
        for spelling in (str, simplified):
            found = [i for i, name in enumerate(self.names) if spelling(name) == spelling(text)]
            if len(found) > 1:
                raise ValueError(f"{self.describe(found)} share a name: give the number of one")
            if found:
                return found[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        raise ValueError(
            unknown_choice_message("column", text, [self.handle(i) for i in range(len(self.names))])
        )

    def handle(self, index: int) -> str:
        """What a user would type for this column."""
        return self.names[index] or str(index + 1)

    def describe(self, indices: Iterable[int]) -> str:
        return ", ".join(
            f"column {i + 1} {short_repr(self.names[i]) if self.names[i] else ''}".strip()
            for i in indices
        )


def check_cells(rows: int, columns: int, max_bytes: int) -> None:
    """Short rows are padded to the widest, so a small file can make a vast grid."""
    if rows * columns > max_bytes // 4:
        raise ValueError(
            f"it has {rows:,} rows of {columns:,} columns and the limit is {max_bytes // 4:,} "
            "cells: keep the columns that you need"
        )
