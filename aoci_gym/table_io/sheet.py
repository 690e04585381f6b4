"""A file's cells, and its columns by name."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import option_name
from aoci_gym.table_io.kinds import BLANK_SPELLINGS, Kind

LAYOUT_LINES = 300  # the format, the delimiter, the header and the kinds are judged on these
SAMPLE_ROWS = 2000  # what a column means is judged on these
_BYTES_PER_CELL = 4  # turns a limit on bytes into one on cells

_TIME_WORD = re.compile(r"time|date|stamp|zeit|datum|fecha|^ts?$", re.IGNORECASE)


class Sheet(NamedTuple):
    """A grid of text. Columns are indexed from 0 in the code, and numbered from 1 for users.

    Attributes:
        names: Each column's name, or "" where it has none.
        upper_names: Where names take two lines, the part of each on the upper one. Otherwise "".
        units: Each column's unit from a second header line, or "".
        kinds: What each column mostly holds.
        cells: The rows of data, indexed by line number.
        delimiter: The character between cells. A space stands for any run of white space.
        notes: Sentences for the user on what was guessed or skipped.
        extra_cells: For delimited text, each row's cell after the last column, or "".
        ends_with_newline: False if the writer may have stopped within the last line.
        unreadable_rows: How many rows of data are not among the cells, as they could not be parsed.
    """

    names: list[str]
    upper_names: list[str]
    units: list[str]
    kinds: list[Kind]
    cells: pd.DataFrame
    delimiter: str
    notes: list[str]
    extra_cells: pd.Series | None = None
    ends_with_newline: bool = True
    unreadable_rows: int = 0

    def column(self, index: int) -> pd.Series:
        """Returns a column's stripped cells, indexed by line number."""
        return self.cells[index].str.strip()

    def columns_of_kind(self, *kinds: Kind) -> list[int]:
        """Returns the indices of the columns that hold any of these kinds."""
        return [index for index, kind in enumerate(self.kinds) if kind in kinds]

    def sample(self, index: int) -> pd.Series:
        """Returns the filled cells among a column's first `SAMPLE_ROWS`, stripped."""
        return pd.Series(self._sample_list(index), dtype=object)

    def sample_numbers(self, index: int) -> np.ndarray:
        """Returns the finite numbers in a column's sample, taking any comma as a decimal one."""
        texts = [cell.replace(",", ".") for cell in self._sample_list(index)]
        values = pd.to_numeric(texts, errors="coerce").astype(float)
        return values[np.isfinite(values)]

    def _sample_list(self, index: int) -> list[str]:
        # A list, since every column of a wide file is sampled and a Series is slow to make.
        stripped = map(str.strip, self.cells[index].to_numpy()[:SAMPLE_ROWS])
        return [cell for cell in stripped if cell]

    def find_column(self, column: str | int) -> int:
        """Returns the index of the column that a user means.

        An exact name is tried first, then a name in any case and spacing, then a number from 1.
        A name of two lines also answers to either of them.

        Raises:
            ValueError: If no column matches, or several do.
        """
        text = str(column)
        indices = range(len(self.names))
        matches = [index for index in indices if text in self._spellings(index)]
        if not matches:
            wanted = normalize_name(text)
            matches = [i for i in indices if wanted in map(normalize_name, self._spellings(i))]
        if len(matches) > 1:
            raise ValueError(
                f"{self.describe(matches)} share the name {short_repr(text)}: "
                "give the number of one"
            )
        if matches:
            return matches[0]
        if text.isdecimal() and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        for index in indices:
            if text.startswith(f"{self.names[index]}."):
                self.refuse_lists(index)
        raise ValueError(self._unknown_column_message(text))

    def refuse_lists(self, index: int) -> None:
        """Raises ValueError if the column's cells are JSON lists, as a batch of readings is."""
        sample = self._sample_list(index)
        if sum(cell.startswith(("[{", '["')) for cell in sample) > len(sample) / 2:
            raise ValueError(
                f"in {self.describe([index])}, each line holds a list of readings: rewrite the "
                "file with one reading on each line"
            )

    def _spellings(self, index: int) -> set[str]:
        """Returns the texts that name a column."""
        return {self.full_name(index), self.names[index], self.upper_names[index]} - {""}

    def _unknown_column_message(self, text: str) -> str:
        """Returns a message that lists the columns, and suggests the closest name."""
        indices = range(len(self.names))
        message = f"unknown column {short_repr(text)}."
        closest = get_close_matches(text, [self.full_name(index) for index in indices], n=1)
        if closest:
            message += f" Did you mean {short_repr(closest[0])}?"
        if any(self.names):
            message += f" Give a name or a number from: {self.describe(indices)}"
        else:
            message += f" There is no header, so give a number from 1 to {len(indices)}"
        if len(indices) == 1:
            message += f". If there are more columns, pass {option_name('delimiter')}"
        return message

    def full_name(self, index: int) -> str:
        """Returns a column's name, with both parts if it takes two lines, or "" if it has none."""
        return f"{self.upper_names[index]} {self.names[index]}".strip()

    def name_or_number(self, index: int) -> str:
        """Returns what a user would type for this column."""
        return self.full_name(index) or str(index + 1)

    def describe(self, indices: Iterable[int]) -> str:
        """Returns these columns as a message lists them, such as "column 1, column 2 'temp'"."""
        descriptions = []
        for index in indices:
            description = f"column {index + 1}"
            if self.full_name(index):
                description += f" {short_repr(self.full_name(index))}"
            descriptions.append(description)
        return ", ".join(descriptions)


def is_blank(cells: pd.Series) -> np.ndarray:
    """Returns whether each stripped cell is empty, or a usual spelling of that, such as NA."""
    return cells.str.lower().isin(BLANK_SPELLINGS).to_numpy()


def check_cell_count(rows: int, columns: int, max_bytes: int) -> None:
    """Raises ValueError if a grid of this shape would be too large.

    Short rows are padded to the widest, so even a small file can make a vast grid.
    """
    max_cells = max_bytes // _BYTES_PER_CELL
    if rows * columns > max_cells:
        raise ValueError(
            f"it has {rows:,} rows of {columns:,} columns and the limit is {max_cells:,} "
            "cells: keep the columns that you need"
        )


def normalize_name(name: str) -> str:
    """Returns the name in lower case, with one space for each run of spaces and underscores."""
    return " ".join(name.casefold().replace("_", " ").split())


def has_time_word(name: str) -> bool:
    """Returns whether the name suggests a column of dates or times."""
    return _TIME_WORD.search(name) is not None
