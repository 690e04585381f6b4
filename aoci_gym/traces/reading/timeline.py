"""Which row of a log stands for each slot, and where gaps and jumps of the clock break the run."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.traces.reading.durations import format_duration
from aoci_gym.traces.reading.row_order import has_mostly_repeated_times, order_rows
from aoci_gym.traces.reading.steps import GAP_SLOTS, ROUNDING, find_period, median_step

_MAX_DELAY_SLOTS = 0.05  # a row that comes so soon after a slot's time still counts for it
_ROUNDING_SLOTS = 1e-9


class Timeline(NamedTuple):
    """The rows of a log as slots.

    Attributes:
        rows: The row of each slot, the oldest first.
        times: The time of each slot.
        breaks: Whether each slot follows a gap or a jump back of the clock.
        slot: The length of a slot.
        gap_slots: How many slots fell in each gap.
        notes: What was done to the rows.
        is_irregular: Whether over a fifth of the rows were dropped or follow a break.
        tick: That of the `Period`.
    """

    rows: np.ndarray
    times: np.ndarray
    breaks: np.ndarray
    slot: float
    gap_slots: np.ndarray
    notes: list[str]
    is_irregular: bool = False
    tick: float | None = None


def build_timeline(times: np.ndarray, *, in_seconds: bool, has_blanks: bool) -> Timeline:
    """Returns a timeline whose slot is the logger's period, without any extra rows in a slot."""
    rows, notes = order_rows(times)
    steps = np.diff(times[rows])
    if has_mostly_repeated_times(times[rows]):
        raise ValueError(
            f"{(steps == 0).sum():,} of {len(times):,} rows repeat the time before them: pick one "
            f"sensor with {option_name('where')}, keep one row a slot with {option_name('slot')}, "
            f"or pass {format_options(time_column='none')} to take every row as a slot"
        )
    median = median_step(steps[steps > 0])
    min_step = median / 2 * (1 - ROUNDING)
    if (np.abs(steps) < min_step).any():
        rows = rows[_thin_out(times[rows], median, min_step)]
        steps = np.diff(times[rows])
    slot, longest_step, tick = find_period(steps[steps > 0], has_blanks=has_blanks)
    slot_text = format_duration(slot, in_seconds=in_seconds)
    notes.append(f"A slot is {slot_text}, the usual step outside gaps.")

    timeline = _mark_breaks(rows, times[rows], slot, longest_step, notes, in_seconds=in_seconds)
    irregular_rows = int(timeline.breaks.sum()) + len(times) - len(rows)
    return timeline._replace(is_irregular=irregular_rows > len(times) / 5, tick=tick)


def resample_timeline(
    times: np.ndarray, slot: float, *, in_seconds: bool, hold: bool, max_slots: int
) -> Timeline:
    """Returns a timeline with one row for each slot of a given length.

    That is what a sensor would read that woke so often, and so readings are never averaged. Slots
    are counted from the first row, and afresh after each jump back of the clock.

    Args:
        times: The time of each row.
        slot: The length of a slot.
        in_seconds: Whether those are in seconds.
        hold: Whether every slot takes the last row by its time. Otherwise it takes the nearest
            row, and is a gap if no row lies within half a slot.
        max_slots: The most slots that holding may make.
    """
    rows, notes = order_rows(times)
    runs = _split_at_jumps_back(rows, times, slot)
    slot_text = format_duration(slot, in_seconds=in_seconds)
    if hold:
        count = sum((times[run[-1]] - times[run[0]]) / slot + 1 for run in runs)
        if count > max_slots:
            raise ValueError(
                f"holding makes {count:,.0f} slots of {slot_text}, and the limit is "
                f"{max_slots:,}: pass a longer {option_name('slot')}"
            )

    pick_rows = _pick_latest_rows if hold else _pick_nearest_rows
    rows_by_run = []
    slot_times_by_run = []
    for run in runs:
        start = times[run[0]]
        picked, slot_numbers = pick_rows((times[run] - start) / slot)
        rows_by_run.append(run[picked])
        slot_times_by_run.append(start + slot * slot_numbers)
    rows = np.concatenate(rows_by_run)

    if hold:
        longest = format_duration(np.bincount(rows).max() * slot, in_seconds=in_seconds)
        notes.append(f"A slot is {slot_text}, and takes the last reading by its time.")
        notes.append(f"The longest that a reading is held is {longest}.")
    else:
        notes.append(f"A slot is {slot_text}, and takes the reading nearest its time.")
    slot_times = np.concatenate(slot_times_by_run)
    return _mark_breaks(rows, slot_times, slot, GAP_SLOTS * slot, notes, in_seconds=in_seconds)


def _thin_out(times: np.ndarray, slot: float, min_step: float) -> np.ndarray:
    """Returns whether each time is kept, so that the kept ones are about a slot apart.

    A time goes if it is within `min_step` of the last one kept, or if the next fits better.
    """
    is_kept = np.zeros(len(times), dtype=bool)
    last_kept = -math.inf
    for row, (time, next_time) in enumerate(pairwise([*times.tolist(), math.inf])):
        due = last_kept + slot
        is_followed_closely = last_kept < time < next_time < time + min_step
        has_better = is_followed_closely and abs(next_time - due) < abs(time - due)
        if abs(time - last_kept) >= min_step and not has_better:
            is_kept[row] = True
            last_kept = time
    return is_kept


def _split_at_jumps_back(rows: np.ndarray, times: np.ndarray, slot: float) -> list[np.ndarray]:
    """Returns the runs of rows between jumps back of over half a slot, each sorted by time."""
    starts = np.flatnonzero(np.diff(times[rows]) < -slot / 2) + 1
    return [run[np.argsort(times[run], kind="stable")] for run in np.split(rows, starts)]


def _pick_latest_rows(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the last row by each slot's time, and the numbers of those slots.

    `positions` are the rows' sorted times, in slots from the first.
    """
    slot_numbers = np.arange(math.ceil(positions[-1] - _MAX_DELAY_SLOTS) + 1)
    # A row just after a slot's time stands for it, unless a slot has several rows to choose from.
    is_sparse = len(positions) < 2 or np.median(np.diff(positions)) > 0.5
    delay = _MAX_DELAY_SLOTS if is_sparse else _ROUNDING_SLOTS
    return np.searchsorted(positions, slot_numbers + delay, side="right") - 1, slot_numbers


def _pick_nearest_rows(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the nearest row to each slot that has one, and the numbers of those slots.

    `positions` are the rows' sorted times, in slots from the first.
    """
    nearest_slot = np.ceil(positions - 0.5)  # a tie goes to the earlier slot
    distance = np.abs(positions - nearest_slot)
    order = np.lexsort((distance, nearest_slot))  # by slot, and within one by distance
    slot_numbers, firsts = np.unique(nearest_slot[order], return_index=True)
    return order[firsts], slot_numbers


def _mark_breaks(
    rows: np.ndarray,
    slot_times: np.ndarray,
    slot: float,
    longest_step: float,
    notes: list[str],
    *,
    in_seconds: bool,
) -> Timeline:
    """Returns the timeline of these rows, with notes on its gaps and jumps after the `notes`."""
    steps = np.diff(slot_times)
    is_gap = steps > longest_step
    is_jump_back = steps <= 0
    notes = list(notes)
    if is_gap.any():
        longest = format_duration(steps.max(), in_seconds=in_seconds)
        notes.append(
            f"Gaps: {is_gap.sum():,}, the longest {longest}. The fit counts no transition across "
            "one, and the replay skips it."
        )
    if is_jump_back.any():
        largest = format_duration(-steps.min(), in_seconds=in_seconds)
        notes.append(
            f"Jumps back of the clock: {is_jump_back.sum():,}, the largest {largest}. The rows "
            "keep their order, and each jump is treated as a gap."
        )
    breaks = np.concatenate([[False], is_gap | is_jump_back])
    gap_slots = steps[is_gap] / slot - 1
    return Timeline(rows, slot_times, breaks, slot, gap_slots, notes)
