"""A log with its levels, the recommended policy at work, and how far the log is from its chain."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoci_gym._util.colours import BLUE, ORANGE, VERMILION
from aoci_gym.envs.events import DELIVERED, LOST
from aoci_gym.plots.style import TITLE_SIZE, new_figure, plain_text, series_style, style_axes
from aoci_gym.traces.reading.steps import GAP_SLOTS
from aoci_gym.traces.recommend.descriptions import format_edges
from aoci_gym.traces.recommend.study import LogStudy
from aoci_gym.traces.recommend.time_axis import TimeAxis, choose_time_axis
from aoci_gym.traces.scoring import SampledReplay, sample_replay
from aoci_gym.traces.trace import Trace

_UPDATES_IN_WINDOW = 30
_MIN_WINDOW = 60
_MAX_WINDOW = 300
_TYPICAL_RATE = 0.2  # a window's update rate may differ by this share from the whole part's
_MAX_WINDOW_WIDENING = 1.2  # by gaps
_MIN_DRAWN_GAP_SHARE = 0.002  # of the log's span
_MAX_TICKS = 12
_MAX_POINTS = 20_000
_MAX_COLUMN_NAME = 40  # characters
_MAX_LEVEL_NAME = 20


def study_figure(study: LogStudy, title: str, seed: int) -> Figure:
    """Returns the study's four panels. `seed` decides the losses in the panel of updates."""
    figure = new_figure(10, 9.5, title)
    panels = figure.subplot_mosaic(
        [["log", "log"], ["updates", "updates"], ["returns", "costs"]], height_ratios=(1, 1, 1.1)
    )
    time_axis = choose_time_axis(study.trace)
    rule, held_out = study.best.rule, study.trace.levels[study.fitted_slots :]
    table = rule.table(study.model)
    replay = sample_replay(study.model, held_out, table, on_change=rule.is_on_change, seed=seed)
    window = _choose_window(study, time_axis, replay.sent)
    _draw_log(panels["log"], study, time_axis, window)
    _draw_updates(panels["updates"], study, time_axis, window, replay)
    _draw_returns(panels["returns"], study)
    _draw_costs(panels["costs"], study)
    return figure


def _choose_window(study: LogStudy, time_axis: TimeAxis, sent: np.ndarray) -> slice:
    """Returns held-out slots, few enough to tell the updates apart, that are typical.

    Of those that send about as often as the whole held-out part, given in `sent`, they see the most
    levels. Slots with a long gap among them are a last resort, since the gap would fill the panel.
    """
    levels = study.trace.levels
    update_rate = max(study.best.held_out.update_rate, 0.01)  # a rule may never send
    wanted_length = int(np.clip(_UPDATES_IN_WINDOW / update_rate, _MIN_WINDOW, _MAX_WINDOW))
    length = min(study.held_out_slots, wanted_length)
    starts = range(study.fitted_slots, len(levels) - length + 1, length)
    windows = [slice(start, start + length) for start in starts]
    max_width = _MAX_WINDOW_WIDENING * length * time_axis.step
    compact = [window for window in windows if np.ptp(time_axis.positions[window]) <= max_width]
    overall_rate = sent.mean()

    def rank(window: slice) -> tuple[float, int]:
        rate = sent[window.start - study.fitted_slots :][:length].mean()
        oddness = abs(rate / overall_rate - 1) if rate > 0 else math.inf
        return -max(oddness, _TYPICAL_RATE), len(np.unique(levels[window]))

    return max(compact or windows, key=rank)


def _draw_log(axes: Axes, study: LogStudy, time_axis: TimeAxis, window: slice) -> None:
    """Draws the whole log, and shades its held-out part and the window."""
    trace = study.trace
    slots, values = _envelope(trace.levels if trace.readings is None else trace.readings)
    x = time_axis.positions
    axes.plot(*_break_at_gaps(x[slots], values, time_axis.step), color=BLUE, linewidth=0.8)
    axes.axvspan(x[study.fitted_slots], x[-1], color="0.92", zorder=0, label="held out")
    shown = x[window]
    axes.axvspan(shown[0], shown[-1], color=ORANGE, alpha=0.3, linewidth=0, label="shown below")
    time_axis.apply(axes, x.min(), x.max())
    if trace.edges is None:
        _label_levels(axes, trace, 0, trace.n_levels - 1)
    else:
        axes.hlines(
            trace.edges, x.min(), x.max(), "0.4", ":", linewidth=0.8, label="edges of levels"
        )
        name = (trace.column or "reading")[:_MAX_COLUMN_NAME]
        axes.set_ylabel(plain_text(f"steps of {name}" if trace.diff else name))
        axes.grid(visible=False)
    title = f"the log, {' to '.join(trace.span)}" if trace.span else "the log"
    _add_title_and_legend(axes, title)


def _envelope(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the slots and values of a line through each block's least and greatest value.

    This keeps a long log quick to draw, and loses no spike.
    """
    starts = np.arange(0, len(values), math.ceil(len(values) / _MAX_POINTS))
    least = np.minimum.reduceat(values, starts)
    greatest = np.maximum.reduceat(values, starts)
    return starts.repeat(2), np.column_stack([least, greatest]).ravel()


def _break_at_gaps(x: np.ndarray, y: np.ndarray, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the points with a NaN in each gap wide enough to see, so that no line crosses it."""
    min_gap = max(GAP_SLOTS * step, _MIN_DRAWN_GAP_SHARE * np.ptp(x))
    after_gaps = np.flatnonzero(np.diff(x) > min_gap) + 1
    return np.insert(x, after_gaps, x[after_gaps]), np.insert(y.astype(float), after_gaps, np.nan)


def _draw_updates(
    axes: Axes, study: LogStudy, time_axis: TimeAxis, window: slice, replay: SampledReplay
) -> None:
    """Draws the window's levels at the sensor and at the receiver, and each update's fate."""
    levels = study.trace.levels[window]
    x = time_axis.positions[window]
    first = window.start - study.fitted_slots
    received, sent, delivered = (each[first : first + len(levels)] for each in replay)
    axes.step(x, levels, where="mid", color=BLUE, label="at the sensor")
    axes.step(x, received, where="post", color=ORANGE, linestyle="--", label="at the receiver")
    for event, marked, size in ((DELIVERED, delivered, 5), (LOST, sent & ~delivered, 6)):
        axes.plot(
            x[marked],
            levels[marked],
            event.marker,
            color=event.colour,
            markersize=size,
            label=event.name,
        )
    _label_levels(
        axes, study.trace, min(levels.min(), received.min()), max(levels.max(), received.max())
    )
    time_axis.apply(axes, x.min() - time_axis.step / 2, x.max() + time_axis.step / 2)
    _add_title_and_legend(axes, f"the updates of {study.recommended}, with one draw of the losses")


def _draw_returns(axes: Axes, study: LogStudy) -> None:
    aois = np.arange(1, len(study.model_returns))
    axes.plot(aois, study.measured_returns[aois], marker=".", label="measured", **series_style(0))
    axes.plot(aois, study.model_returns[aois], label="fitted chain", **series_style(1))
    style_axes(axes, xlabel="AoI δ (slots)", ylabel="return probability $p_r(δ)$", ylim=(0, 1.02))
    _add_title_and_legend(axes, "the first part")


def _draw_costs(axes: Axes, study: LogStudy) -> None:
    """Draws each candidate's held-out and predicted cost, and the hindsight bound."""
    positions = np.arange(len(study.candidates))
    held_out = [candidate.held_out.average_cost for candidate in study.candidates.values()]
    predicted = [candidate.predicted_cost for candidate in study.candidates.values()]
    axes.barh(positions - 0.2, held_out, height=0.4, color=BLUE, label="held out")
    axes.barh(positions + 0.2, predicted, height=0.4, color=VERMILION, label="predicted")
    axes.axvline(study.lower_bound, color="black", linestyle=":", label="hindsight bound")
    names = [_candidate_label(study, name) for name in study.candidates]
    axes.set_yticks(positions, names, fontsize=9)
    axes.invert_yaxis()
    style_axes(axes, xlabel="cost per slot")
    _add_title_and_legend(axes, "")


def _candidate_label(study: LogStudy, name: str) -> str:
    if name == study.recommended:
        return f"{name}\n(recommended)"
    if study.has_free_readings(name):
        return f"{name}\n(free readings)"
    return name


def _add_title_and_legend(axes: Axes, title: str) -> None:
    """Puts both on the line above the panel, where they hide no data."""
    axes.set_title(title, loc="left", fontsize=TITLE_SIZE)
    axes.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=4,
        frameon=False,
        fontsize=9,
        columnspacing=1,
        handlelength=1.5,
    )


def _label_levels(axes: Axes, trace: Trace, lowest: int, highest: int) -> None:
    """Makes the y axis show these levels, by their labels or their edges."""
    if trace.edges is None:
        names = list(trace.labels or ())
    else:
        edges = format_edges(trace.edges)
        names = [f"below {edges[0]}", *(f"from {edge}" for edge in edges)]
    ticks = range(lowest, highest + 1, (highest - lowest) // _MAX_TICKS + 1)
    tick_labels = [plain_text(names[level][:_MAX_LEVEL_NAME]) for level in ticks]
    axes.set_yticks(ticks, tick_labels, fontsize=9)
    axes.set(ylabel="level", ylim=(lowest - 0.5, highest + 0.5))
