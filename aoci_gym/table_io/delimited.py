"""Delimited text into a `Sheet`."""

import io
import re
from typing import TypeVar

import pandas as pd

from aoci_gym.table_io.delimiters import choose_delimiter, split_lines
from aoci_gym.table_io.headers import find_header
from aoci_gym.table_io.kinds import column_kinds
from aoci_gym.table_io.sheet import Sheet, check_cell_count

_Item = TypeVar("_Item")

_CODE_FENCE = re.compile("(?m)^```.*")
_EXCEL_DELIMITER_LINE = re.compile(r'"?sep=(.)"?')


def parse_delimited(
    text: str,
    first_lines: list[str],
    max_bytes: int,
    *,
    delimiter: str | None,
    decimal: str | None,
    expected_name: str | int | None,
) -> Sheet:
    """Returns the cells of the text, whose layout is found from its `first_lines`.

    The other arguments are those of `read_sheet`.
    """
    if first_lines[0].startswith("```"):  # copied from a web page
        text = _CODE_FENCE.sub("", text)
        first_lines = [_CODE_FENCE.sub("", line) for line in first_lines]
    if declaration := _EXCEL_DELIMITER_LINE.fullmatch(first_lines[0]):
        delimiter = delimiter or declaration[1]
        first_lines = ["", *first_lines[1:]]
    delimiter = choose_delimiter(first_lines, given=delimiter, decimal=decimal)

    rows = split_lines(first_lines, delimiter)
    if not rows:
        raise ValueError("it holds no data")
    kinds = column_kinds(list(rows.values()))
    header = find_header(first_lines, rows, kinds, delimiter, expected_name)
    width = max(len(header.names), len(kinds))
    check_cell_count(text.count("\n"), width, max_bytes)

    if width == 1:  # a pair of quotes is a missing value, and must not be skipped as an empty row
        text = re.sub('(?m)^""$', "NA", text)
    ends_with_newline = text.endswith("\n")
    if _has_open_quote_on_last_line(text):
        text += '"'
    # One column more shows which rows are too long.
    cells, notes = _read_cells(text, delimiter, header.first_data_line, width + 1)
    extra_cells = cells.pop(width)
    return Sheet(
        names=_pad(header.names, width, ""),
        upper_names=_pad(header.upper_names, width, ""),
        units=_pad(header.units, width, ""),
        kinds=_pad(kinds, width, "empty"),
        cells=cells,
        delimiter=delimiter,
        notes=header.notes + notes,
        extra_cells=extra_cells,
        ends_with_newline=ends_with_newline,
    )


def _has_open_quote_on_last_line(text: str) -> bool:
    """Returns whether the text stops within a quoted cell that began on its last line."""
    last_line = text[text.rfind("\n") + 1 :]
    return last_line.count('"') % 2 == 1 and text.count('"') % 2 == 1


def _read_cells(
    text: str, delimiter: str, first_line: int, width: int
) -> tuple[pd.DataFrame, list[str]]:
    """Returns `width` cells of each row from `first_line` on, and a note if quotes join lines."""
    # A first row of the full width keeps pandas from taking the width from the data.
    dummy_row = delimiter.join(["x"] * width) + "\n"
    lines_above = first_line - 1
    body = "".join(text.split("\n", lines_above)[lines_above:])
    try:
        cells = pd.read_csv(
            io.StringIO(dummy_row + body),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            names=range(width),
            usecols=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        raise ValueError(f"a quote is never closed ({error}): mend it") from None
    cells.index += lines_above

    notes = []
    line_count = body.rstrip().count("\n") + 1 if body.strip() else 0
    joined = line_count - len(cells)
    if joined > 0:
        notes.append(f"Quotes join {joined:,} line(s) to earlier ones. Check for a stray quote.")
    return _drop_comments_and_empty_rows(cells), notes


def _drop_comments_and_empty_rows(cells: pd.DataFrame) -> pd.DataFrame:
    first_column = cells[0].str.strip()
    keep = ~first_column.str.startswith("# ")
    # Stripping every cell is slow, so only the rows that begin empty are looked into.
    maybe_empty = first_column.index[first_column == ""]
    keep[maybe_empty] = cells.loc[maybe_empty].map(str.strip).ne("").any(axis=1).astype(bool)
    return cells[keep]


def _pad(items: list[_Item], width: int, filler: _Item) -> list[_Item]:
    return items + [filler] * (width - len(items))
