"""Times that are counted in one column of numbers: from 1970, from a start, or in days."""

import re

import numpy as np

from aoci_gym.table_io.sheet import normalize_name
from aoci_gym.table_io.tolerance import is_mostly_true

SECONDS_PER_DAY = 86_400

_SECONDS_PER_UNIT = {
    **dict.fromkeys(["ns", "nanoseconds"], 1e-9),
    **dict.fromkeys(["us", "μs", "micros", "microseconds"], 1e-6),
    **dict.fromkeys(["ms", "msec", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "seconds"], 1),
    **dict.fromkeys(["min", "mins", "minutes"], 60),
    **dict.fromkeys(["h", "hr", "hrs", "hours"], 3600),
}
_COUNT_NAME = re.compile(
    r"(unix|epoch|elapsed|utc)? ?"
    r"(t|ts|(up)?time|date|date ?time|time ?stamp|epoch|unix|elapsed|seconds|millis|zeit)"
    rf" ?([(\[]?({'|'.join(_SECONDS_PER_UNIT)}|utc)[)\]]?)?"
)
_MIN_UNIX_SECONDS = 6e8  # in 1989
_MAX_UNIX_SECONDS = 4e9  # in 2096
_MIN_SPREADSHEET_DAYS = 30_000  # in 1982
_MAX_SPREADSHEET_DAYS = 70_000  # in 2091


def is_count_name(name: str) -> bool:
    """Returns whether the name is that of a counted time, such as "epoch" or "uptime (ms)"."""
    return bool(_COUNT_NAME.fullmatch(normalize_name(name)))


def stated_unit(name: str, unit: str) -> float | None:
    """Returns the seconds in the last unit of time that a column's name and unit mention."""
    words = re.findall(r"[a-zμ]+", f"{normalize_name(name)} {unit.casefold()}")
    for word in reversed(words):
        if word in _SECONDS_PER_UNIT:
            return _SECONDS_PER_UNIT[word]
    return None


def unix_time_unit(counts: np.ndarray) -> float | None:
    """Returns the seconds in one count if the counts are plausible times from 1970, else None."""
    for unit in (1, 1e-3, 1e-6, 1e-9):
        seconds = counts * unit
        if is_mostly_true((seconds > _MIN_UNIX_SECONDS) & (seconds < _MAX_UNIX_SECONDS)):
            return unit
    return None


def is_spreadsheet_days(counts: np.ndarray, name: str) -> bool:
    """Returns whether the counts are a spreadsheet's days from 1900, by their name or step."""
    is_plausible = (counts > _MIN_SPREADSHEET_DAYS) & (counts < _MAX_SPREADSHEET_DAYS)
    if len(counts) < 2 or not is_mostly_true(is_plausible):
        return False
    if "date" in normalize_name(name):
        return True
    # A step such as 0.0104167 is not round as it stands, but as days it is 900 seconds.
    step = float(np.median(np.abs(np.diff(counts))))
    has_three_decimals = _is_near_whole(step * 1000, tolerance=1e-3)
    is_whole_seconds = _is_near_whole(step * SECONDS_PER_DAY, tolerance=0.05)
    return is_whole_seconds and not has_three_decimals


def _is_near_whole(number: float, tolerance: float) -> bool:
    return abs(number - round(number)) < tolerance
