"""A logger's period, from the steps between its times."""

import numpy as np

from aoci_gym._util.option_names import format_options
from aoci_gym.table_io.tolerance import is_mostly_true

GAP_SLOTS = 1.5  # a longer step is a gap

_CLOCK_TICKS = (0.001, 0.01, 0.1, 1, 60)  # what a time is commonly rounded to
_MIN_EXTRA_TICKS = 10  # before they count as a pattern
_SAME_PERIOD = 0.01  # a mean within this share of the median is taken for jitter around it

_BLOCK_STEPS = 10
_SAME_RATE = 0.2  # steps that differ by less than this share
_STEADY_SHARE = 0.8  # of a block's steps, and of a log's blocks
_MIN_RATE_SHARE = 0.05  # of the blocks


def period_and_longest_step(steps: np.ndarray) -> tuple[float, float]:
    """Returns the mean of the positive steps outside gaps, and the longest step that is no gap.

    The median alone would do for exact times. But a loop of 1.6 s that is stamped in whole seconds
    has steps of 1 and 2 only.
    """
    median = median_step(steps)
    longest = GAP_SLOTS * median + (median if _has_regular_extra_ticks(steps, median) else 0)
    mean = steps[steps <= longest].mean()
    period = median if abs(mean - median) <= _SAME_PERIOD * median else float(f"{mean:.3g}")
    return period, longest


def _has_regular_extra_ticks(steps: np.ndarray, median: float) -> bool:
    """Returns whether most steps are one tick of the clock, and steps of two come at even turns.

    Rounding puts them there. Lost rows would leave them at random.
    """
    turns = np.diff(np.flatnonzero(np.isclose(steps, 2 * median, rtol=1e-3)))
    if median not in _CLOCK_TICKS or len(turns) < _MIN_EXTRA_TICKS:
        return False
    usual = np.median(turns)
    return is_mostly_true(abs(turns - usual) <= max(1, _SAME_RATE * usual))


def two_rates(times: np.ndarray) -> tuple[float, float] | None:
    """Returns the shortest and the longest period of a steady logger, or None if it has but one."""
    steps = abs(np.diff(times))
    steps = steps[steps > 0]
    blocks = steps[: len(steps) // _BLOCK_STEPS * _BLOCK_STEPS].reshape(-1, _BLOCK_STEPS)
    if len(blocks) < 2:
        return None
    periods = np.median(blocks, axis=1)
    is_usual = abs(blocks / periods[:, None] - 1) < _SAME_RATE
    steady = periods[is_usual.mean(axis=1) >= _STEADY_SHARE]
    if len(steady) < max(2, _STEADY_SHARE * (len(blocks) - 1)):  # the change may unsettle one
        return None
    ends = np.quantile(steady, [_MIN_RATE_SHARE, 1 - _MIN_RATE_SHARE], method="nearest")
    quick, slow = (median_step(steady[abs(steady / end - 1) < _SAME_RATE]) for end in ends)
    return (quick, slow) if slow > (1 + _SAME_RATE) * quick else None


def median_step(steps: np.ndarray) -> float:
    """Returns the median, rounded, since a difference of two times is noisy in its last digits."""
    return float(f"{np.quantile(steps, 0.5, method='lower'):.9g}")


def shortest_usual_step(times: np.ndarray) -> float:
    """Returns the period of a logger that skips most of its rows: the median of the short steps."""
    steps = np.diff(np.unique(times))
    if len(steps) == 0:
        raise ValueError(f"every row has the same time: pass {format_options(time_column='none')}")
    first_decile = np.quantile(steps, 0.1, method="lower")
    return median_step(steps[steps <= 1.5 * first_decile])
