"""The slots, gaps and jumps in a log's times."""

import math
import warnings
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.kinds import mostly

_JITTER = 0.05  # the share of a slot by which a row may be late for it


class Timeline(NamedTuple):
    rows: np.ndarray  # the row of each slot, oldest first
    breaks: np.ndarray  # for each of them, whether it starts a new stretch
    slot: float
    skipped: float  # how many slots fell in gaps
    notes: list[str]
    is_irregular: bool = False


def slot_length(slot: Any, in_seconds: bool) -> float:
    """A duration such as "15min" in seconds, or a bare number where the times have no unit."""
    try:
        length, has_unit = float(slot), False
    except (TypeError, ValueError):
        length, has_unit = _seconds(slot), True
    if has_unit != in_seconds or not 0 < length < math.inf:
        wanted = "duration such as 30s, 15min or 2h" if in_seconds else "number, as the times are"
        raise ValueError(f"--slot must be a positive {wanted}, not {short_repr(slot)}")
    return length


def _seconds(duration: Any) -> float:
    if isinstance(duration, str) and not duration.endswith("M") and not duration.startswith("P"):
        duration = duration.lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of spellings that pandas means to drop
            return pd.Timedelta(duration) / pd.Timedelta(seconds=1)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def mostly_repeat(times: np.ndarray) -> bool:
    return bool((np.diff(times) == 0).mean() > 0.5)


def are_copies(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The rows that overlapping exports hold twice. A clock that is set back repeats only times."""
    rows = pd.DataFrame({"time": times, "value": values})
    again = rows["time"].duplicated().to_numpy() & np.isfinite(times)
    again[1:] &= np.diff(times) != 0
    copies = again & rows.duplicated().to_numpy() if again.any() else again
    # A steady reading would agree by chance.
    return copies & (mostly(copies[again]) and rows["value"][copies].nunique() > 2)


def shortest_usual_step(times: np.ndarray) -> float:
    """The tick of a logger that skips most of its ticks."""
    steps = np.diff(np.unique(times))
    if not len(steps):
        raise ValueError("every row has the same time: pass --time-column none")
    return _median(steps[steps <= 1.5 * np.quantile(steps, 0.1, method="lower")])


def timeline(times: np.ndarray, in_seconds: bool) -> Timeline:
    """Put the rows in order, drop repeats, and mark where the next row is not the next slot."""
    rows, notes = _in_order(times)
    steps = np.diff(times[rows])
    if mostly_repeat(times[rows]):
        raise ValueError(
            f"{(steps == 0).sum():,} of {len(times):,} rows repeat the time before them: pick one "
            "sensor with --where, keep one row a slot with --slot, or pass --time-column none to "
            "take every row as a slot"
        )
    slot = _median(steps[steps > 0])
    notes.append(f"A slot is {_span(slot, in_seconds)}, the median step.")
    if (np.abs(steps) < slot / 2).any():
        rows = rows[_spaced(times[rows], slot / 2)]
        notes.append(f"Repeated times: {len(times) - len(rows):,}. The first row of each was kept.")
    line = _with_breaks(rows, np.diff(times[rows]), slot, in_seconds, notes)
    uneven = int(line.breaks.sum()) + len(times) - len(rows)
    return line._replace(is_irregular=uneven > len(times) / 5)


def resampled(
    times: np.ndarray, in_seconds: bool, slot: float, hold: bool, max_slots: int
) -> Timeline:
    """One row for each slot, as a sensor that woke so often would read, and so never a mean.

    Slots are counted from the first row, and afresh after each jump back of the clock.
    """
    rows, notes = _in_order(times)
    runs = np.split(rows, np.flatnonzero(np.diff(times[rows]) < -slot / 2) + 1)
    runs = [run[np.argsort(times[run], kind="stable")] for run in runs]
    places = [(times[run] - times[run[0]]) / slot for run in runs]
    if hold and (count := sum(each[-1] + 1 for each in places)) > max_slots:
        raise ValueError(
            f"holding makes {count:,.0f} slots of {_span(slot, in_seconds)}, and the limit is "
            f"{max_slots:,}: pass a longer --slot"
        )
    picks = [(_latest if hold else _nearest)(each) for each in places]
    rows = np.concatenate([run[picked] for run, (picked, _) in zip(runs, picks, strict=True)])
    ticks = [times[run[0]] + slot * numbers for run, (_, numbers) in zip(runs, picks, strict=True)]
    which = "last reading by its time" if hold else "reading nearest its time"
    notes.append(f"A slot is {_span(slot, in_seconds)}, and takes the {which}.")
    if hold:
        longest = _span(np.bincount(rows).max() * slot, in_seconds)
        notes.append(f"The longest that a reading is held is {longest}.")
    return _with_breaks(rows, np.diff(np.concatenate(ticks)), slot, in_seconds, notes)


def _latest(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    numbers = np.arange(math.ceil(places[-1] - _JITTER) + 1)
    # A row just after a slot's time stands for it, unless rows come faster than that.
    jitter = _JITTER if len(places) < 2 or np.median(np.diff(places)) > 0.5 else 1e-9
    return np.searchsorted(places, numbers + jitter, side="right") - 1, numbers


def _nearest(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    numbers = np.ceil(places - 0.5)
    order = np.lexsort((np.abs(places - numbers), numbers))
    numbers, firsts = np.unique(numbers[order], return_index=True)
    return order[firsts], numbers


def _in_order(times: np.ndarray) -> tuple[np.ndarray, list[str]]:
    forward, backward = (np.diff(times) > 0).sum(), (np.diff(times) < 0).sum()
    jumps = min(forward, backward)
    if jumps > max(2, len(times) // 10) or (jumps and _pieces_join_up(times, jumps)):
        note = "The rows were out of order, so they were sorted by time."
        return np.argsort(times, kind="stable"), [note]
    if backward > forward:
        note = "The newest row came first, so the order was reversed."
        return np.arange(len(times))[::-1], [note]
    return np.arange(len(times)), []


def _pieces_join_up(times: np.ndarray, jumps: int) -> bool:
    """As exports do that were joined in the wrong order, and a clock that was set back does not."""
    order, steps = np.argsort(times, kind="stable"), np.abs(np.diff(times))
    slot = _median(steps[steps > 0])
    before, after = ((abs(each - slot) > slot / 2).sum() for each in (steps, np.diff(times[order])))
    return bool(after <= before - jumps and (np.abs(np.diff(order)) != 1).sum() <= 3 * jumps)


def _with_breaks(
    rows: np.ndarray, steps: np.ndarray, slot: float, in_seconds: bool, notes: list[str]
) -> Timeline:
    gaps, jumps = steps > 1.5 * slot, steps <= 0
    if gaps.any():
        notes.append(
            f"Gaps: {gaps.sum():,}, the longest {_span(steps.max(), in_seconds)}. The fit counts "
            "no transition across one, and the replay skips it."
        )
    if jumps.any():
        notes.append(
            f"Jumps back of the clock: {jumps.sum():,}, the largest "
            f"{_span(-steps.min(), in_seconds)}. The rows keep their order, and each jump is "
            "treated as a gap."
        )
    skipped = float((steps[gaps] / slot - 1).sum())
    return Timeline(rows, np.append(False, gaps | jumps), slot, skipped, notes)


def _median(steps: np.ndarray) -> float:
    # Rounded, since a difference of two times is noisy in its last digits.
    return float(f"{np.quantile(steps, 0.5, method='lower'):.9g}")


def _span(length: float, in_seconds: bool) -> str:
    is_duration = in_seconds and length < timedelta.max.total_seconds()
    return str(timedelta(seconds=float(length))) if is_duration else f"{length:g}"


def _spaced(times: np.ndarray, least: float) -> np.ndarray:
    """Which times are at least this far from the last one kept."""
    kept, last = np.zeros(len(times), dtype=bool), -np.inf
    for row, time in enumerate(times.tolist()):
        if abs(time - last) >= least:
            kept[row], last = True, time
    return kept
