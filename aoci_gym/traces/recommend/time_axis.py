"""The x axis of a log's figure: its dates, its elapsed time, or else its slots."""

from typing import NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes

from aoci_gym.plots.style import style_axes
from aoci_gym.traces.recommend.descriptions import SECONDS_IN, format_duration
from aoci_gym.traces.trace import Trace

_MAX_JUMP_BACK_SHARE = 0.02  # of the log's span. After a longer one, the log would overdraw itself
_MIN_UNITS_IN_SPAN = 3


class TimeAxis(NamedTuple):
    """Where each slot is drawn.

    Attributes:
        positions: The x of each slot.
        label: The axis' label.
        has_dates: Whether the positions are Matplotlib's numbers for dates.
    """

    positions: np.ndarray
    label: str = ""
    has_dates: bool = False

    @property
    def step(self) -> float:
        """The usual distance between two slots."""
        return float(np.median(np.diff(self.positions)))

    def apply(self, axes: Axes, low: float, high: float) -> None:
        """Gives a panel this x axis, from `low` to `high`."""
        style_axes(axes, xlabel=self.label, xlim=(low, high))
        if self.has_dates:
            locator = dates.AutoDateLocator()
            axes.xaxis.set_major_locator(locator)
            axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))


def choose_time_axis(trace: Trace) -> TimeAxis:
    """Returns an axis of the log's own times, or of its slots if it has none that run forward."""
    times = trace.times
    if times is None or -np.diff(times).min() > _MAX_JUMP_BACK_SHARE * np.ptp(times):
        return TimeAxis(np.arange(len(trace)), _slot_label(trace))
    if trace.has_dates:
        positions = dates.date2num(np.datetime64("1970-01-01")) + times / SECONDS_IN["day"]
        return TimeAxis(positions, has_dates=True)
    if trace.slot_seconds is None:
        return TimeAxis(times, "time")
    for unit, seconds in SECONDS_IN.items():
        if np.ptp(times) >= _MIN_UNITS_IN_SPAN * seconds:
            return TimeAxis(times / seconds, f"time ({unit}s)")
    return TimeAxis(times, "time (seconds)")


def _slot_label(trace: Trace) -> str:
    label = "slots"
    if trace.slot_seconds:
        label += f" of {format_duration(1, trace.slot_seconds)}"
    if trace.dropped_share > 0:
        label += ", with the gaps closed"
    return label
