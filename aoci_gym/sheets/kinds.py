"""What a cell holds: a "date", a "time" of day, a "number", "text", or nothing."""

import re
from collections import Counter

from aoci_gym.sheets.numbers import NUMBER, is_absent

TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DATES = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?",
    r"\d\d?[-/.]\d\d?[-/.]\d{2,4}",
    r"\d{8}T\d{4,6}",
    rf"\d\d?[- ]{_MONTH}[- ,]+\d{{2,4}}",
    rf"{_MONTH} +\d\d?,? \d+",
)
_PATTERNS = {
    "date": re.compile(rf"([a-z]{{3,9}},? )?({'|'.join(_DATES)})([T ,:Z+-].*)?", re.IGNORECASE),
    "time": re.compile(TIME_OF_DAY),
    "number": NUMBER,
}


def kind_of(cell: str) -> str:
    if is_absent(cell):
        return ""
    return next((kind for kind, pattern in _PATTERNS.items() if pattern.fullmatch(cell)), "text")


def column_kinds(rows: list[list[str]]) -> list[str]:
    """What each column mostly holds, judged on the later rows, which are below any title."""
    body = rows[len(rows) // 2 :]
    counts = [
        Counter(filter(None, (kind_of(row[index]) for row in body if index < len(row))))
        for index in range(usual_width(body))
    ]
    return [max(count, key=count.__getitem__, default="") for count in counts]


def usual_width(rows: list[list[str]]) -> int:
    return max(Counter(map(len, rows)).items(), key=lambda pair: pair[::-1], default=(0, 0))[0]
