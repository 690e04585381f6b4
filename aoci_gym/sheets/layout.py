"""Text into a grid of cells: finding the delimiter, and splitting at it."""

import csv
import io
import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from aoci_gym._util.checks import brief
from aoci_gym.sheets.decoding import read_text
from aoci_gym.sheets.headers import find_header
from aoci_gym.sheets.kinds import column_kinds, kind_of, usual_width
from aoci_gym.sheets.numbers import NUMBER

_SAMPLE_LINES = 300


class Sheet(NamedTuple):
    names: list[str]  # empty where there is no header
    kinds: list[str]  # "date", "time", "number", "text", or empty for an empty column
    cells: pd.DataFrame  # text, indexed by line number
    delimiter: str
    notes: list[str]

    def column(self, index: int) -> pd.Series:
        return self.cells[index].str.strip()


def read_sheet(
    path: Path,
    max_rows: int,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    heading: str | int | None = None,
) -> Sheet:
    """`heading` is a name expected in the header, which helps to find it."""
    text, notes = read_text(path, encoding)
    if (count := text.count("\n")) > max_rows + _SAMPLE_LINES:
        raise ValueError(f"it has {count:,} lines and the limit is {max_rows:,} rows: use a part")
    lines = text.split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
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
    names, first = find_header(rows, kinds, heading)
    width = max(len(names), len(kinds))
    if width == 1:  # this is how a missing value differs from an empty row
        text = re.sub('(?m)^""$', "NA", text)
    cells, joined = _grid(text, delimiter, first, width)
    if not names:
        notes.append(f"There is no header: the data begins on line {first}.")
    if joined:
        notes.append(f"Quotes join {joined:,} line(s) to earlier ones. Check for a stray quote.")
    return Sheet(_padded(names, width), _padded(kinds, width), cells, delimiter, notes)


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
                f"{brief(pair)} could be one number or two: pass --decimal , or --delimiter ,"
            )
    spaced = [line.split() for line in body]
    if usual_width(spaced) > 1 and all(kind_of(row[-1]) == "number" for row in spaced):
        return "," if usual_width(list(_split(body, ",").values())) > 1 else " "
    return ","


def _grid(text: str, delimiter: str, first: int, width: int) -> tuple[pd.DataFrame, int]:
    """The cells from line `first` on, and how many line breaks fell within quotes."""
    # A first row one cell wider than the data lets a trailing delimiter pass, and shows any more.
    ruler = delimiter.join("x" * (width + 1)) + "\n"
    body = text.split("\n", first - 1)[-1]
    try:
        grid = pd.read_csv(
            io.StringIO(ruler + body),
            sep=r"\s+" if delimiter == " " else delimiter,
            header=None,
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        ).iloc[1:]
    except pd.errors.ParserError as error:
        wide = re.search(r"in line (\d+)", str(error))
        if wide is None:
            raise ValueError(f"a quote is never closed ({error}): mend it") from None
        raise _too_wide(int(wide[1]) + first - 2, width) from None
    grid.index += first - 1
    joined = max(0, body.rstrip().count("\n") + 1 - len(grid))
    leading = grid[0].str.strip()
    keep = ~leading.str.startswith("# ")
    blank = leading.index[leading == ""]
    keep[blank] = grid.loc[blank].map(str.strip).ne("").any(axis=1).astype(bool)
    grid = grid[keep]
    if (spill := grid[width] != "").any():
        raise _too_wide(spill.idxmax(), width)
    return grid.drop(columns=width), joined


def _too_wide(line: int, width: int) -> ValueError:
    return ValueError(f"line {line} has more than {width} cells: mend it, or pass --delimiter")


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
