"""One reading for each slot, before it is cut into levels, and what may be wrong with them."""

import re
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

_ENOUGH_TO_DOUBT = 20  # readings
_NO_STATE = ("unavailable", "unknown", "undefined", "undef")
_RARE = 0.1  # the share of a running total's steps that may be resets


class Readings(NamedTuple):
    values: np.ndarray  # floats with NaN, or text with None, where one is missing
    breaks: np.ndarray  # whether each starts a new stretch
    notes: list[str]
    warnings: list[str]
    column: str | None = None
    slot_seconds: float | None = None
    span: tuple[str, str] | None = None
    skipped: float = 0  # how many slots fell in gaps


def in_file_order(values: np.ndarray, blank: np.ndarray, hold: bool) -> Readings:
    """Each row is a slot."""
    if hold:
        values = values[np.maximum.accumulate(np.where(blank, 0, np.arange(len(values))))]
    notes = [f"Empty rows that hold the reading before: {blank.sum():,}."] * hold
    return Readings(values, np.zeros(len(values), dtype=bool), notes, [])


def are_missing(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind == "f":
        return np.isnan(values)
    return np.array([value is None for value in values], dtype=bool)


def without_markers(values: np.ndarray, missing: Sequence[str]) -> np.ndarray:
    """A marker such as -999 is missing however it is written, and so is infinity."""
    number = r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?"
    markers = [float(each.replace(",", ".")) for each in missing if re.fullmatch(number, each)]
    return np.where(np.isinf(values) | np.isin(values, markers), np.nan, values)


def differenced(readings: Readings) -> Readings:
    """The step to each reading from the one before. One across a gap is not a slot's step."""
    values = readings.values
    if values.dtype.kind != "f":
        raise ValueError("--diff needs numbers, and the readings are categories: drop one of them")
    # Rounded to the readings' own precision, so that equal steps share a level.
    digits = 13 - int(np.log10(np.nanmax(np.abs(values), initial=1)))
    steps = np.where(readings.breaks[1:], np.nan, np.diff(values).round(digits))
    notes = [*readings.notes, "The steps between readings are used."]
    if 0 < (falls := steps < 0).sum() <= _RARE * (steps > 0).sum():
        steps[falls] = np.nan
        notes.append(f"Falls of the total: {falls.sum():,}. Each is taken as a reset, and missing.")
    return readings._replace(values=steps, breaks=readings.breaks[1:], notes=notes)


def doubts(values: np.ndarray, diff: bool) -> list[str]:
    """Warnings about readings that may not be what they seem."""
    if values.dtype.kind != "f":
        return [
            f"{label!r} is a level. If it marks a missing reading, pass --missing {label}."
            for label in dict.fromkeys(values.tolist())
            if str(label).lower() in _NO_STATE
        ]
    known = values[~np.isnan(values)]
    if len(known) < _ENOUGH_TO_DOUBT:
        return []
    markers = _markers(known)
    others, warnings = known[~np.isin(known, markers)], []
    if markers:
        texts = [f"{marker:.15g}" for marker in markers]
        warnings.append(
            f"{len(known) - len(others):,} of the readings are {' or '.join(texts)}, far from the "
            f"others, which lie from {others.min():g} to {others.max():g}. If that marks a missing "
            f"reading, pass {' '.join(f'--missing {text}' for text in texts)}."
        )
    rises, falls = (np.diff(others) > 0).sum(), (np.diff(others) < 0).sum()
    is_total = falls <= _RARE * rises or not rises
    if is_total and max(rises, falls) >= _ENOUGH_TO_DOUBT and not diff:
        warnings.append(
            f"The readings rise {rises:,} times and fall {falls:,} times. If they are a running "
            "total, pass --diff to take the steps between them."
        )
    return warnings


def _markers(known: np.ndarray) -> list[float]:
    """Up to two values at each end that stand apart from the rest."""
    values, counts = np.unique(known, return_counts=True)
    for below, above in sorted(product(range(3), repeat=2), key=sum, reverse=True):
        rest = values[below : max(0, len(values) - above)]
        ends = [*range(below), *range(len(values) - above, len(values))]
        if len(rest) > 1 and all(
            _stands_apart(values[i], counts[i], len(known), rest) for i in ends
        ):
            return values[ends].tolist()
    return []


def _stands_apart(value: float, count: int, total: int, rest: np.ndarray) -> bool:
    low, high = rest[0].item(), rest[-1].item()
    distance = max(low - float(value), float(value) - high) / (high - low)
    if len(rest) < 5:  # a few settings, which may be spaced in any way
        return distance > 20
    if value == 0 and count > total / 5:  # a machine that is often off
        return False
    is_usual_marker = value < 0 <= low or re.fullmatch(r"-?99+(\.9+)?|-127|85", f"{value:.15g}")
    if is_usual_marker and count > 1:
        return distance > 0.1 and (value < 0 or distance > 0.5)
    return distance > (1 if count > 1 else 3)
