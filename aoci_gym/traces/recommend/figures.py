"""A log with its levels, the recommended policy at work, and how far the log is from its chain."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoci_gym.plots.style import (
    BLUE,
    GREEN,
    ORANGE,
    VERMILION,
    finish,
    new_figure,
    plain_text,
    series_style,
)
from aoci_gym.traces.recommend import descriptions
from aoci_gym.traces.recommend.study import Study
from aoci_gym.traces.scoring import sample_path
from aoci_gym.traces.trace import Trace

_SHOWN_UPDATES = 30
_MAX_TICKS = 12
_MAX_POINTS = 20_000


def study_figure(study: Study, trace: Trace, title: str, seed: int) -> Figure:
    figure = new_figure(10, 9.5, title)
    panels = figure.subplot_mosaic("LL;UU;RC", height_ratios=(1, 1, 1.1))
    stretch = _stretch(study, trace)
    _draw_log(panels["L"], study, trace, stretch)
    _draw_updates(panels["U"], study, trace, stretch, seed)
    _draw_returns(panels["R"], study)
    _draw_costs(panels["C"], study)
    return figure


def _stretch(study: Study, trace: Trace) -> slice:
    """Held-out slots, few enough to tell the updates apart: the first that see the most levels."""
    rate = study.candidates[study.recommended].held_out.update_rate
    length = min(study.held_out_slots, int(np.clip(_SHOWN_UPDATES / max(rate, 0.01), 60, 300)))
    starts = range(study.fitted_slots, len(trace) - length + 1, length)
    start = max(starts, key=lambda start: len(np.unique(trace.levels[start : start + length])))
    return slice(start, start + length)


def _draw_log(axes: Axes, study: Study, trace: Trace, stretch: slice) -> None:
    values = trace.levels if trace.readings is None else trace.readings
    # Of a long log, each run of slots is drawn by its least and greatest, so that no spike is lost.
    starts = np.arange(0, len(values), -(-len(values) // _MAX_POINTS))
    ends = np.column_stack([each.reduceat(values, starts) for each in (np.minimum, np.maximum)])
    axes.plot(starts.repeat(2), ends.ravel(), color=BLUE, linewidth=0.8)
    axes.axvspan(study.fitted_slots, len(trace) - 1, color="0.92", zorder=0, label="held out")
    axes.axvspan(
        stretch.start, stretch.stop - 1, color=ORANGE, alpha=0.3, linewidth=0, label="shown below"
    )
    finish(axes, xlabel=_slot_label(trace), xlim=(0, len(trace) - 1))
    if trace.edges is None:
        _name_levels(axes, trace, 0, trace.n_levels - 1)
    else:
        axes.hlines(trace.edges, 0, len(trace), "0.4", ":", linewidth=0.8, label="edges of levels")
        axes.set_ylabel(plain_text("steps of " * trace.diff + (trace.column or "reading")[:40]))
        axes.grid(False)
    _head(axes, "the log" + (f", {' to '.join(trace.span)}" if trace.span else ""))


def _draw_updates(axes: Axes, study: Study, trace: Trace, stretch: slice, seed: int) -> None:
    rule, levels = study.candidates[study.recommended].rule, trace.levels[stretch]
    table = rule.table(study.model)
    held, sent, delivered = sample_path(study.model, levels, table, rule.on_change, seed)
    slots, lost = np.arange(stretch.start, stretch.stop), sent & ~delivered
    axes.step(slots, levels, where="mid", color=BLUE, label="at the sensor")
    axes.step(slots, held, where="post", color=ORANGE, linestyle="--", label="at the receiver")
    axes.plot(
        slots[delivered], levels[delivered], "o", color=GREEN, markersize=5, label="delivered"
    )
    axes.plot(slots[lost], levels[lost], "x", color=VERMILION, label="lost")
    _name_levels(axes, trace, levels.min(), levels.max())
    finish(axes, xlabel=_slot_label(trace), xlim=(slots[0] - 0.5, slots[-1] + 0.5))
    _head(axes, f"the updates of {study.recommended}, with one draw of the losses")


def _draw_returns(axes: Axes, study: Study) -> None:
    aois = np.arange(1, len(study.model_returns))
    axes.plot(aois, study.measured_returns[1:], marker=".", label="measured", **series_style(0))
    axes.plot(aois, study.model_returns[1:], label="fitted chain", **series_style(1))
    finish(axes, xlabel="AoI δ (slots)", ylabel="return probability $p_r(δ)$", ylim=(0, 1.02))
    _head(axes, "the first part")


def _draw_costs(axes: Axes, study: Study) -> None:
    remarks = {study.favoured: "\n(free readings)", study.recommended: "\n(recommended)"}
    names = [name + remarks.get(name, "") for name in study.candidates]
    places, candidates = np.arange(len(names)), study.candidates.values()
    replayed = [each.held_out.average_cost for each in candidates]
    predicted = [each.predicted_cost for each in candidates]
    axes.barh(places - 0.2, replayed, 0.4, color=BLUE, label="held out")
    axes.barh(places + 0.2, predicted, 0.4, color=VERMILION, label="predicted")
    axes.axvline(study.lower_bound, color="black", linestyle=":", label="hindsight bound")
    axes.set_yticks(places, names, fontsize=9)
    axes.invert_yaxis()
    finish(axes, xlabel="cost per slot")
    _head(axes, "")


def _head(axes: Axes, title: str) -> None:
    """The title and the legend share the line above the panel, and so hide no data."""
    axes.set_title(title, loc="left", fontsize=10)
    place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
    axes.legend(**place, ncols=4, frameon=False, fontsize=9, columnspacing=1, handlelength=1.5)


def _slot_label(trace: Trace) -> str:
    length = f" of {descriptions.duration(1, trace.slot_seconds)}" if trace.slot_seconds else ""
    return f"slots{length}" + ", with the gaps closed" * (trace.dropped_share > 0)


def _name_levels(axes: Axes, trace: Trace, low: int, high: int) -> None:
    if trace.edges is None:
        names = list(trace.labels or ())
    else:
        edges = descriptions.edge_names(trace.edges)
        names = [f"below {edges[0]}", *(f"from {edge}" for edge in edges)]
    ticks = range(low, high + 1, (high - low) // _MAX_TICKS + 1)
    axes.set_yticks(ticks, [plain_text(names[level][:20]) for level in ticks], fontsize=9)
    axes.set(ylabel="level", ylim=(low - 0.5, high + 0.5))
