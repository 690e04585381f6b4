"""The order of a log's rows, and the rows that it holds twice."""

import numpy as np
import pandas as pd

from aoci_gym.table_io.tolerance import is_mostly_true
from aoci_gym.traces.reading.steps import median_step


def order_rows(times: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """Returns the rows from the oldest to the newest, and a note if that is not the file's order.

    Rows are not sorted across a few jumps back, as those come from a clock that was set.
    """
    jumps = count_jumps(times)
    is_shuffled = jumps > max(2, len(times) // 10)
    if is_shuffled or (jumps > 0 and _is_joined_out_of_order(times, jumps)):
        note = "The rows were out of order, so they were sorted by time."
        return np.argsort(times, kind="stable"), [note]
    rows = np.arange(len(times))
    if np.sign(np.diff(times)).sum() < 0:
        return rows[::-1], ["The newest row came first, so the order was reversed."]
    return rows, []


def count_jumps(times: np.ndarray) -> int:
    """Returns how many steps go against the way that most go."""
    steps = np.diff(times)
    return int(min((steps > 0).sum(), (steps < 0).sum()))


def _is_joined_out_of_order(times: np.ndarray, jumps: int) -> bool:
    """Returns whether sorting closes every jump, and moves only a few long blocks of rows.

    That holds for exports that were joined in the wrong order. After a clock is set back, sorting
    would interleave the rows.
    """
    steps = np.abs(np.diff(times))
    slot = median_step(steps[steps > 0])
    order = np.argsort(times, kind="stable")
    uneven_before = (np.abs(steps - slot) > slot / 2).sum()
    uneven_after = (np.abs(np.diff(times[order]) - slot) > slot / 2).sum()
    block_boundaries = (np.abs(np.diff(order)) != 1).sum()
    return bool(uneven_after <= uneven_before - jumps and block_boundaries <= 3 * jumps)


def find_copied_rows(times: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Returns whether each row is a copy of an earlier one, as overlapping exports leave.

    A clock that is set back repeats times but not readings, so then no row counts as a copy.
    """
    rows = pd.DataFrame({"time": times, "value": values})
    has_earlier_time = rows["time"].duplicated().to_numpy() & np.isfinite(times)
    has_earlier_time[1:] &= np.diff(times) != 0  # the timeline deals with repeats in a row
    no_copies = np.zeros(len(times), dtype=bool)
    if not has_earlier_time.any():
        return no_copies
    is_copy = has_earlier_time & rows.duplicated().to_numpy()
    is_varied = rows["value"][is_copy].nunique() > 2  # a steady reading would agree by chance
    return is_copy if is_varied and is_mostly_true(is_copy[has_earlier_time]) else no_copies


def has_mostly_repeated_times(times: np.ndarray) -> bool:
    """Returns whether most rows have the same time as the row before."""
    return bool((np.diff(times) == 0).mean() > 0.5)
