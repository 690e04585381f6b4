"""Warnings about readings that may be markers of missing ones, or a running total."""

import re
from itertools import product

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.traces.reading.readings import MAX_RESET_SHARE, is_numeric

_MIN_READINGS = 20  # fewer are too few to judge
_MAX_MARKERS_AT_EACH_END = 2
_MIN_VALUES_OF_A_SCALE = 5  # fewer distinct ones are settings, which may be spaced in any way
_MISSING_STATES = ("unavailable", "unknown", "undefined", "undef")
_COMMON_MARKER = re.compile(r"-?99+(\.9+)?|-127|85")  # the last two are a DS18B20's errors


def suspicious_value_warnings(values: np.ndarray, *, diff: bool) -> list[str]:
    """Returns a warning for each way in which the readings may not be what they seem."""
    if not is_numeric(values):
        return _missing_state_warnings(values) + _unique_label_warnings(values)
    known = values[~np.isnan(values)]
    if len(known) < _MIN_READINGS:
        return []
    warnings = []
    markers = _find_markers(known)
    others = known[~np.isin(known, markers)]
    if markers:
        texts = [f"{marker:.15g}" for marker in markers]
        warnings.append(
            f"{len(known) - len(others):,} of the readings are {' or '.join(texts)}, far from the "
            f"others, which lie from {others.min():g} to {others.max():g}. If that marks a missing "
            f"reading, pass {format_options(missing=texts)}."
        )
    if not diff:
        warnings += _running_total_warnings(others)
    return warnings


def _missing_state_warnings(labels: np.ndarray) -> list[str]:
    """Returns a warning for each category such as "unavailable"."""
    return [
        f"{label!r} is a level. If it marks a missing reading, pass "
        f"{format_options(missing=label)}."
        for label in dict.fromkeys(labels.tolist())
        if str(label).lower() in _MISSING_STATES
    ]


def _unique_label_warnings(labels: np.ndarray) -> list[str]:
    """Returns a warning if no category recurs, as when each is a whole line with its time."""
    if len(labels) < _MIN_READINGS or len(set(labels.tolist())) < len(labels):
        return []
    return [
        f"No two readings are the same category. If {short_repr(labels[-1])} is no reading, pass "
        f"another {option_name('column')} or {option_name('delimiter')}."
    ]


def _running_total_warnings(values: np.ndarray) -> list[str]:
    """Returns a warning if the values change often, and hardly ever fall or never rise."""
    steps = np.diff(values)
    rises = (steps > 0).sum()
    falls = (steps < 0).sum()
    is_one_way = falls <= MAX_RESET_SHARE * rises or rises == 0
    if not is_one_way or max(rises, falls) < _MIN_READINGS:
        return []
    return [
        f"The readings rise {rises:,} times and fall {falls:,} times. If they are a running "
        f"total, pass {format_options(diff=True)} to take the steps between them."
    ]


def _find_markers(readings: np.ndarray) -> list[float]:
    """Returns the most values at the two ends of the range that all lie far from the rest."""
    values, counts = np.unique(readings, return_counts=True)
    end_sizes = product(range(_MAX_MARKERS_AT_EACH_END + 1), repeat=2)
    for n_lowest, n_highest in sorted(end_sizes, key=sum, reverse=True):
        rest = values[n_lowest : max(0, len(values) - n_highest)]
        if len(rest) < 2:
            continue
        ends = [*range(n_lowest), *range(len(values) - n_highest, len(values))]
        if all(_is_marker(values[end], counts[end], len(readings), rest) for end in ends):
            return values[ends].tolist()
    return []


def _is_marker(value: float, count: int, n_readings: int, rest: np.ndarray) -> bool:
    """Returns whether a value that occurs `count` times is too far from the sorted `rest`.

    The more it looks like a marker, by recurring or by its digits, the less far it has to be.
    """
    low = rest[0].item()
    high = rest[-1].item()
    distance = max(low - float(value), float(value) - high) / (high - low)  # in ranges of the rest
    if len(rest) < _MIN_VALUES_OF_A_SCALE:
        return distance > 20
    if value == 0 and count > n_readings / 5:  # a machine that is often off
        return False
    if count == 1:
        return distance > 3
    is_negative_among_positives = value < 0 <= low
    if is_negative_among_positives or _COMMON_MARKER.fullmatch(f"{value:.15g}"):
        return distance > (0.1 if value < 0 else 0.5)
    return distance > 1
