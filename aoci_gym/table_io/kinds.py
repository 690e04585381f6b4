"""What kind of value a cell or a column holds."""

import re
from collections.abc import Iterable
from statistics import multimode
from typing import Literal

Kind = Literal["date", "time", "number", "text", "empty"]
"""A "date" may include a time of day. A "time" is a time of day alone."""

DATE_OR_TIME = ("date", "time")

BLANK_SPELLINGS = {"", "na", "n/a", "#n/a", "nan", "null"}
# In a column of text, these further spellings may be real categories.
_MISSING_NUMBER_SPELLINGS = BLANK_SPELLINGS | {"none", "-", "--", "?"}

# Digits with any punctuation that a locale gives them.
NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][+-]?\d+)?")

AM_OR_PM = r"[ap]\.?(?:m\.?)?"
_CLOCK = rf"\d\d?([:h]\d\d|[:h]\d\d?:\d\d?([.,:]\d+)?)(\s?{AM_OR_PM})?"
# A zone, or the end of an interval, may follow.
_TIME_OF_DAY = re.compile(rf"{_CLOCK}(z|[+-]\d\d:?\d\d| ?- ?{_CLOCK})?", re.IGNORECASE)

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATE_FORMS = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",  # 2031-03-17
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",  # 17.03.2031
    r"\d{8}[T_ -]\d\d:?\d\d(:?\d\d)?",  # 20310317T1945
    rf"\d\d?[- /]{_MONTH}[- ,/]+\d{{2,4}}",  # 17 Mar 2031
    rf"{_MONTH} +\d\d?,? \d+",  # March 17, 2031
)
# A weekday may come first, and a time of day may follow.
DATE = re.compile(rf"([a-z]{{3,9}},? )?({'|'.join(_DATE_FORMS)})([T ,:Z_+-].*)?", re.IGNORECASE)


def is_missing_number(cell: str) -> bool:
    """Returns whether the cell, in a column of numbers, stands for a missing one."""
    return cell.lower() in _MISSING_NUMBER_SPELLINGS


def cell_kind(cell: str) -> Kind:
    """Returns what a stripped cell looks like. It is not checked to be a valid date or number."""
    if is_missing_number(cell):
        return "empty"
    if DATE.fullmatch(cell):
        return "date"
    if _TIME_OF_DAY.fullmatch(cell):
        return "time"
    if NUMBER.fullmatch(cell):
        return "number"
    return "text"


def most_common_kind(cells: Iterable[str]) -> Kind:
    """Returns the kind of most of the filled cells. A tie goes to the kind that comes first."""
    kinds = [kind for kind in map(cell_kind, cells) if kind != "empty"]
    return multimode(kinds)[0] if kinds else "empty"


def column_kinds(rows: list[list[str]]) -> list[Kind]:
    """Returns the kind of each column in the later half of the rows, which is below any title."""
    body = rows[len(rows) // 2 :]
    return [
        most_common_kind(row[index] for row in body if index < len(row))
        for index in range(most_common_width(body))
    ]


def most_common_width(rows: list[list[str]]) -> int:
    """Returns the number of cells that most rows have. A tie goes to the larger number."""
    return max(multimode(len(row) for row in rows), default=0)


def filled_width(kinds: list[Kind]) -> int:
    """Returns the number of columns up to the last one that is not empty."""
    return max((index + 1 for index, kind in enumerate(kinds) if kind != "empty"), default=0)
