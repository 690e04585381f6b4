"""Text into a grid of cells: finding the delimiter, the header and where the data begins."""

import csv
import io
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from aoci_gym._checks import brief
from aoci_gym.sheets.decoding import read_text
from aoci_gym.sheets.numbers import NUMBER, is_absent

_SAMPLE_LINES = 300
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\\.?"
_KINDS = {
    "date": re.compile(
        r"([a-z]{3,9},? )?(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d{8}T\d{4,6}"
        rf"|\d\d?[- ]{_MONTH}[- ,]+\d{{2,4}}|{_MONTH} +\d\d?,? \d+)([T ,:Z+-].*)?",
        re.IGNORECASE,
    ),
    "time": re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AP]M)?", re.IGNORECASE),
    "number": NUMBER,
}


class Sheet(NamedTuple):
    names: list[str]  # empty where there is no header
    kinds: list[str]  # "date", "time", "number", "text", or empty for an empty column
    cells: pd.DataFrame  # text, indexed by line number
    delimiter: str
    notes: list[str]

    def column(self, index: int) -> pd.Series:
        return self.cells[index].str.strip()


def simplified(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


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
    kinds = _kinds(list(rows.values()))
    header, first = _find_header(rows, kinds, heading)
    names = rows[header] if header else []
    width = max(len(names), len(kinds))
    cells = _grid(text, delimiter, first, width)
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
        if _usual_width(list(_split(body, delimiter).values())) > 1:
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
    if _usual_width(spaced) > 1 and all(_kind(row[-1]) == "number" for row in spaced):
        return "," if _usual_width(list(_split(body, ",").values())) > 1 else " "
    return ","


def _usual_width(rows: list[list[str]]) -> int:
    return max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1], default=(0, 0))[0]


def _kind(cell: str) -> str:
    if is_absent(cell):
        return ""
    return next((kind for kind, pattern in _KINDS.items() if pattern.fullmatch(cell)), "text")


def _kinds(rows: list[list[str]]) -> list[str]:
    """What each column mostly holds, judged below any title."""
    body = rows[len(rows) // 2 :]
    counts = [
        Counter(filter(None, (_kind(row[index]) for row in body if index < len(row))))
        for index in range(_usual_width(body))
    ]
    return [max(count, key=count.__getitem__, default="") for count in counts]


def _find_header(
    rows: dict[int, list[str]], kinds: list[str], heading: str | int | None
) -> tuple[int | None, int]:
    """The line of the header, if any, and the line on which the data begins."""
    typed = [index for index, kind in enumerate(kinds) if kind not in ("", "text")]

    def is_data(line: int) -> bool:
        row = _padded(rows[line], len(kinds))
        if not typed:  # among words, data is what recurs
            return any(row[-1] == other[-1] for n, other in rows.items() if n != line)
        # A date, or else a number, in its column. A fault elsewhere is for the caller to report.
        keys = [index for index in typed if kinds[index] != "number"]
        found = [_kind(row[index]) == kinds[index] for index in keys or typed]
        return any(found) if keys else any(found) and "text" not in (_kind(row[i]) for i in typed)

    first = next(filter(is_data, rows), min(rows))
    if heading is not None and not str(heading).isdecimal():
        wanted = simplified(str(heading))
        named = [line for line, row in rows.items() if wanted in map(simplified, row)]
        if named:
            header = max((line for line in named if line < first), default=named[0])
            return header, max(first, header + 1) if typed else header + 1
    filled = sum(map(bool, kinds))
    above = [line for line in rows if line < first and len(rows[line]) >= filled]
    full = [line for line in above if sum(map(bool, rows[line])) >= max(filled - 1, min(filled, 2))]
    return max(full or [line for line in above if not rows[line][0]], default=None), first


def _grid(text: str, delimiter: str, first: int, width: int) -> pd.DataFrame:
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
    leading = grid[0].str.strip()
    keep = ~leading.str.startswith("# ")
    blank = leading.index[leading == ""]
    keep[blank] = grid.loc[blank].map(str.strip).ne("").any(axis=1).astype(bool)
    grid = grid[keep]
    if (spill := grid[width] != "").any():
        raise _too_wide(spill.idxmax(), width)
    return grid.drop(columns=width)


def _too_wide(line: int, width: int) -> ValueError:
    return ValueError(f"line {line} has more than {width} cells: mend it, or pass --delimiter")


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))
