"""A logger's period, from the steps between its times."""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.option_names import format_options
from aoci_gym.table_io.tolerance import is_mostly_true

GAP_SLOTS = 1.5  # a longer step is a gap
ROUNDING = 1e-3  # a step within this share of a limit lies on it, since times are floats

_CLOCK_TICKS = (0.001, 0.01, 0.1, 1, 60)  # what a time is commonly rounded to
_MIN_EXTRA_TICKS = 10  # before they count as a pattern
_MAX_TURN = 20  # of steps from one extra tick to the next. Rarer ones are lost rows
_SAME_PERIOD = 0.01  # a mean within this share of the median is taken for jitter around it

_BLOCK_STEPS = 10
_JITTER = 0.2  # steps that differ by less than this share are alike
_STEADY_SHARE = 0.8  # of a block's steps, and of a log's blocks
_MIN_RATE_SHARE = 0.05  # of the blocks, or of their time
_MIN_RATE_RATIO = 1.15


class Period(NamedTuple):
    """How often a logger writes.

    Attributes:
        length: The mean step outside gaps, or the median where that says the same.
        longest_step: A longer one is a gap.
        tick: The clock's tick, if steps of two were taken for rounding and not for gaps.
    """

    length: float
    longest_step: float
    tick: float | None


def find_period(steps: np.ndarray, *, has_blanks: bool) -> Period:
    """Returns the period that these positive steps show.

    The median alone would do for exact times. But a loop of 1.6 s that is stamped in whole seconds
    has steps of 1 and 2 only. `has_blanks` says that rows without a reading explain the long ones.
    """
    median = median_step(steps)
    tick = median if not has_blanks and _has_regular_extra_ticks(steps, median) else None
    longest = (GAP_SLOTS * median + (tick or 0)) * (1 + ROUNDING)
    mean = steps[steps <= longest].mean()
    # The mean of two rates is one that the logger never had.
    keeps_median = abs(mean - median) <= _SAME_PERIOD * median or two_rates(steps) is not None
    return Period(median if keeps_median else float(f"{mean:.3g}"), longest, tick)


def _has_regular_extra_ticks(steps: np.ndarray, median: float) -> bool:
    """Returns whether most steps are one tick of the clock, and steps of two come at even turns.

    Rounding puts them there, all through the log. Lost rows would leave them at random.
    """
    turns = np.diff(np.flatnonzero(np.isclose(steps, 2 * median, rtol=ROUNDING)))
    is_tick = np.isclose(median, _CLOCK_TICKS, rtol=ROUNDING).any()
    if not is_tick or len(turns) < _MIN_EXTRA_TICKS or turns.sum() < _STEADY_SHARE * len(steps):
        return False
    usual = np.median(turns)
    return 2 <= usual <= _MAX_TURN and is_mostly_true(abs(turns - usual) <= max(1, _JITTER * usual))


def two_rates(steps: np.ndarray) -> tuple[float, float] | None:
    """Returns the shortest and the longest period of a steady logger, or None if it has but one."""
    steps = abs(steps[steps != 0])
    blocks = steps[: len(steps) // _BLOCK_STEPS * _BLOCK_STEPS].reshape(-1, _BLOCK_STEPS)
    if len(blocks) < 2:
        return None
    is_usual = abs(blocks / np.median(blocks, axis=1, keepdims=True) - 1) < _JITTER
    is_steady = is_usual.mean(axis=1) >= _STEADY_SHARE
    if is_steady.sum() < max(2, _STEADY_SHARE * (len(blocks) - 1)):  # a change may unsettle one
        return None
    periods = np.sort(blocks[is_steady].mean(axis=1, where=is_usual[is_steady]))
    quick = periods[int(_MIN_RATE_SHARE * len(periods))]
    slow = periods[periods.cumsum().searchsorted((1 - _MIN_RATE_SHARE) * periods.sum())]
    if slow < _MIN_RATE_RATIO * quick:
        return None
    return float(steps[abs(steps - quick).argmin()]), float(steps[abs(steps - slow).argmin()])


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
