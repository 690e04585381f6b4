"""Lengths of time, as users give them and as messages show them.

A length is in seconds if `in_seconds` is true, and otherwise in the log's own unnamed unit.
"""

import math
import warnings
from datetime import timedelta

import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import option_name


def parse_slot(slot: str | float | timedelta, *, in_seconds: bool) -> float:
    """Returns the length of a duration such as "15min", or of a number for times with no unit."""
    try:
        length = float(slot)  # type: ignore[arg-type]
        has_unit = False
    except (TypeError, ValueError):
        length = _duration_to_seconds(slot)
        has_unit = True
    if has_unit != in_seconds or not 0 < length < math.inf:
        wanted = "duration such as 30s, 15min or 2h" if in_seconds else "number, as the times are"
        raise ValueError(
            f"{option_name('slot')} must be a positive {wanted}, not {short_repr(slot)}"
        )
    return length


def _duration_to_seconds(duration: object) -> float:
    """Returns the seconds in a duration, or NaN if pandas cannot read it."""
    # Case matters in ISO 8601's PT15M, and a last M may mean months, which pandas refuses.
    if isinstance(duration, str) and not duration.endswith("M") and not duration.startswith("P"):
        duration = duration.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of spellings that pandas means to drop
            return pd.Timedelta(duration) / pd.Timedelta(seconds=1)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def format_duration(length: float, *, in_seconds: bool) -> str:
    """Returns the length for a note, such as 0:15:00."""
    if in_seconds and length < timedelta.max.total_seconds():
        return str(timedelta(seconds=float(length)))
    return f"{length:g}"


def format_slot_option(length: float, *, in_seconds: bool) -> str:
    """Returns a round value for the option `slot` of about this length, such as 15min."""
    if not in_seconds:
        return f"{length:g}"
    min_units_to_round = 3
    for unit, seconds in (("h", 3600), ("min", 60)):
        if length >= min_units_to_round * seconds or length % seconds == 0:
            return f"{length / seconds:.0f}{unit}"
    return f"{length:.0f}s" if length >= min_units_to_round else f"{length:.2g}s"
