"""A file into a grid of cells: finding the delimiter, and splitting at it."""

import csv
import io
import re
from pathlib import Path

import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.decoding import decode, read_bytes
from aoci_gym.table_io.headers import find_header
from aoci_gym.table_io.kinds import (
    NUMBER,
    column_kinds,
    commonest_kind,
    kind_of,
    mostly,
    usual_width,
)
from aoci_gym.table_io.records import are_records, record_grid
from aoci_gym.table_io.sheet import Sheet, check_cells
from aoci_gym.table_io.workbooks import is_workbook, workbook_text

_SAMPLE_LINES = 300


def read_sheet(
    path: Path,
    max_rows: int,
    max_bytes: int,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    heading: str | int | None = None,
) -> Sheet:
    """`heading` is a name expected in the header, which helps to find it."""
    data, max_lines = read_bytes(path, max_bytes), max_rows + _SAMPLE_LINES
    if is_workbook(data):
        (text, notes), delimiter = workbook_text(data, max_lines, max_bytes), "\t"
    else:
        text, notes = decode(data, encoding)
    del data
    if text.count("\n") > max_lines:
        raise ValueError(f"it is too long, as the limit is {max_rows:,} rows: use a part")
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
    if are_records(lines):
        sheet = _from_records(text, max_bytes)
    else:
        sheet = _from_delimited(text, lines, max_bytes, delimiter, decimal, heading)
    return sheet._replace(notes=notes + sheet.notes)


def _from_records(text: str, max_bytes: int) -> Sheet:
    cells, notes = record_grid(text, max_bytes)
    names, cells.columns = list(cells), range(cells.shape[1])
    kinds = [commonest_kind(each[each != ""].head(_SAMPLE_LINES)) for _, each in cells.items()]
    return Sheet(names, [""] * len(names), kinds, cells, ",", notes)


def _from_delimited(
    text: str,
    lines: list[str],
    max_bytes: int,
    delimiter: str | None,
    decimal: str | None,
    heading: str | int | None,
) -> Sheet:
    if lines[0].startswith("```"):  # copied from a page with its code fence
        text, *lines = (re.sub("(?m)^```.*", "", each) for each in (text, *lines))
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    delimiter = delimiter or _delimiter(lines, decimal)
    if len(delimiter) != 1:
        raise ValueError(f"--delimiter must be one character, tab or space, not {delimiter!r}")

    rows = _split(lines, delimiter)
    if not rows:
        raise ValueError("it holds no data")
    kinds = column_kinds(list(rows.values()))
    names, units, first, notes = find_header(rows, kinds, heading, delimiter)
    width = max(len(names), len(kinds))
    check_cells(text.count("\n"), width, max_bytes)
    if width == 1:  # this is how a missing value differs from an empty row
        text = re.sub('(?m)^""$', "NA", text)
    unfinished = text[text.rfind("\n") + 1 :]
    if unfinished.count('"') % 2 and text.count('"') % 2:
        text += '"'
    grid, joined = _grid(text, delimiter, first, width)
    if joined:
        notes.append(f"Quotes join {joined:,} line(s) to earlier ones. Check for a stray quote.")
    names, units, kinds = ((each + [""] * width)[:width] for each in (names, units, kinds))
    overflow = grid.pop(width)
    return Sheet(names, units, kinds, grid, delimiter, notes, overflow, not unfinished)


def _split(lines: list[str], delimiter: str) -> dict[int, list[str]]:
    """The rows that hold anything, by line number."""
    rows = {}
    for number, line in enumerate(lines, start=1):
        try:
            row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {number} is not delimited text ({error}): mend it") from None
        if any(cell.strip() for cell in row):
            rows[number] = [cell.strip() for cell in row]
    return rows


def _delimiter(lines: list[str], decimal: str | None) -> str:
    data = [line.strip() for line in lines if line.strip()]
    body = data[len(data) // 2 :]
    for delimiter in "\t;|":
        if usual_width(list(_split(body, delimiter).values())) > 1:
            return delimiter
    if body and all(re.fullmatch(r"[+-]?\d+(,\d+)?", line) for line in body):
        # 21,5 is one number, unless a header names two columns.
        words = [line for line in data if not NUMBER.fullmatch(line)]
        if decimal == "," or (words and "," not in words[-1]):
            return ";"
        if not words and not decimal and (pair := next((x for x in body if "," in x), None)):
            raise ValueError(
                f"{short_repr(pair)} could be one number or two: pass --decimal , or --delimiter ,"
            )
    spaced = [line.split() for line in body]
    if usual_width(spaced) > 1 and mostly([kind_of(row[-1]) == "number" for row in spaced]):
        return "," if usual_width(list(_split(body, ",").values())) > 1 else " "
    return ","


def _grid(text: str, delimiter: str, first: int, width: int) -> tuple[pd.DataFrame, int]:
    """The cells from line `first` on, with one more column, and the line breaks within quotes."""
    # A first row of the full width keeps pandas from taking the width from the data.
    ruler = delimiter.join("x" * (width + 1)) + "\n"
    body = "".join(text.split("\n", first - 1)[first - 1 :])
    try:
        grid = pd.read_csv(
            io.StringIO(ruler + body),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            names=range(width + 1),
            usecols=range(width + 1),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        raise ValueError(f"a quote is never closed ({error}): mend it") from None
    grid.index += first - 1
    joined = max(0, body.rstrip().count("\n") + bool(body.strip()) - len(grid))
    leading = grid[0].str.strip()
    keep = ~leading.str.startswith("# ")
    blank = leading.index[leading == ""]
    keep[blank] = grid.loc[blank].map(str.strip).ne("").any(axis=1).astype(bool)
    return grid[keep], joined
