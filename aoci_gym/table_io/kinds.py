"""What a cell holds: a "date", a "time" of day, a "number", "text", or nothing."""

import re
from collections.abc import Iterable
from statistics import multimode

import numpy as np
from numpy.typing import ArrayLike

FEW = 0.05  # the share of a column that may be damaged
BLANKS = {"", "na", "n/a", "#n/a", "nan", "null"}
# Digits with any punctuation that a locale gives them.
NUMBER = re.compile(r"[+\-−]?(\d[\d.,'’\s]*|[.,]\d+)([eE][+-]?\d+)?")
_NO_NUMBER = BLANKS | {"none", "-", "--", "?"}
HALF_OF_DAY = r"[ap]\.?(?:m\.?)?"
_CLOCK = rf"\d\d?([:h]\d\d|[:h]\d\d?:\d\d?([.,:]\d+)?)(\s?{HALF_OF_DAY})?"
_TIME_OF_DAY = rf"{_CLOCK}(z|[+-]\d\d:?\d\d| ?- ?{_CLOCK})?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATES = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",
    r"\d{8}[T_ -]\d\d:?\d\d(:?\d\d)?",
    rf"\d\d?[- /]{_MONTH}[- ,/]+\d{{2,4}}",
    rf"{_MONTH} +\d\d?,? \d+",
)
DATE = re.compile(rf"([a-z]{{3,9}},? )?({'|'.join(_DATES)})([T ,:Z_+-].*)?", re.IGNORECASE)
_PATTERNS = {"date": DATE, "time": re.compile(_TIME_OF_DAY, re.IGNORECASE), "number": NUMBER}


def mostly(truths: ArrayLike) -> bool:
    """Whether there are any, and all but a few hold."""
    return bool(np.size(truths) and np.mean(np.asarray(truths, dtype=bool)) >= 1 - FEW)


def is_absent(cell: str) -> bool:
    """Whether this, in a column of numbers, stands for a missing one."""
    return cell.lower() in _NO_NUMBER


def kind_of(cell: str) -> str:
    if is_absent(cell):
        return ""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(cell)), "text")


def commonest_kind(cells: Iterable[str]) -> str:
    return next(iter(multimode(filter(None, map(kind_of, cells)))), "")


def column_kinds(rows: list[list[str]]) -> list[str]:
    """What each column mostly holds, judged on the later rows, which are below any title."""
    body = rows[len(rows) // 2 :]
    return [
        commonest_kind(row[index] for row in body if index < len(row))
        for index in range(usual_width(body))
    ]


def usual_width(rows: list[list[str]]) -> int:
    return max(multimode(map(len, rows)), default=0)
