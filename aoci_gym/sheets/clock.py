"""The slots, gaps and jumps in a log's times."""

from datetime import timedelta
from typing import NamedTuple

import numpy as np


class Timeline(NamedTuple):
    rows: np.ndarray  # the rows to keep, oldest first
    breaks: np.ndarray  # for each of them, whether it starts a new stretch
    slot: float | None
    notes: list[str]


def timeline(times: np.ndarray, in_seconds: bool) -> Timeline:
    """Put the rows in order, drop repeats, and mark where the next row is not the next slot."""
    rows, notes = np.arange(len(times)), []
    forward, backward = (np.diff(times) > 0).sum(), (np.diff(times) < 0).sum()
    if backward > forward:
        rows = rows[::-1]
        notes.append("The newest row came first, so the order was reversed.")
    if min(forward, backward) > max(2, len(times) // 10):
        rows = np.argsort(times, kind="stable")
        notes = ["The rows were out of order, so they were sorted by time."]

    steps = np.diff(times[rows])
    if (steps == 0).mean() > 0.5:
        raise ValueError(
            f"{(steps == 0).sum():,} of {len(times):,} rows repeat the time before them: keep one "
            "sensor's rows, or pass --time-column none to take every row as a slot"
        )
    slot = float(np.quantile(steps[steps > 0], 0.5, method="lower"))

    def span(length: float) -> str:
        return str(timedelta(seconds=float(length))) if in_seconds else f"{length:g}"

    notes.append(f"A slot is {span(slot)}, the median step.")
    if (np.abs(steps) < slot / 2).any():
        rows = rows[_spaced(times[rows], slot / 2)]
        steps = np.diff(times[rows])
        notes.append(f"Repeated times: {len(times) - len(rows):,}. The first row of each was kept.")
    gaps, jumps = steps > 1.5 * slot, steps < 0
    if gaps.any():
        notes.append(
            f"Gaps: {gaps.sum():,}, the longest {span(steps.max())}. The fit counts no transition "
            "across one, and the replay skips it."
        )
    if jumps.any():
        notes.append(
            f"Jumps back of the clock: {jumps.sum():,}, the largest {span(-steps.min())}. The rows "
            "keep their order, and each jump is treated as a gap."
        )
    if gaps.sum() + len(times) - len(rows) > len(times) / 5:
        notes.append("The steps are irregular: resample the log to one rate before trusting this.")
    return Timeline(rows, np.append(False, gaps | jumps), slot if in_seconds else None, notes)


def _spaced(times: np.ndarray, least: float) -> np.ndarray:
    """Which times are at least this far from the last one kept."""
    kept, last = np.zeros(len(times), dtype=bool), -np.inf
    for row, time in enumerate(times.tolist()):
        if abs(time - last) >= least:
            kept[row], last = True, time
    return kept
