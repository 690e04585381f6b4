"""Comparing the names of columns."""

import re

_TIME_WORD = re.compile(r"time|date|stamp|zeit|datum|fecha|^ts?$", re.IGNORECASE)


def normalize_name(name: str) -> str:
    """Returns the name in lower case, with one space for each run of spaces and underscores."""
    return " ".join(name.casefold().replace("_", " ").split())


def has_time_word(name: str) -> bool:
    """Returns whether the name suggests a column of dates or times."""
    return _TIME_WORD.search(name) is not None
