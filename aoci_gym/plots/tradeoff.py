"""The figure of `aoci frontier`: the trade-off between update rate and mean penalty."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from aoci_gym._util.colours import GREY
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.plots.style import (
    legend_below,
    new_figure,
    plain_text,
    series_colour,
    series_marker,
    series_style,
    style_axes,
)
from aoci_gym.policies.baselines import FAMILIES
from aoci_gym.reporting import labels
from aoci_gym.reporting.frontier import FrontierReport, PolicyPoint

# The label and the marker of each of `FAMILIES`.
_FAMILY_MARKS = {"threshold": ("AoCI thresholds", "+"), "periodic": ("periods", "x")}
_POLICIES_PER_FAMILY = 16


def frontier_figure(report: FrontierReport) -> Figure:
    """Returns a figure of the frontier, with the report's policies and the simple families."""
    model = report.model
    figure = new_figure(7.5, 5.2, report.title)
    axes = figure.subplots()
    _draw_families(axes, model)
    lowest_rate = min(axes.dataLim.x0, 0.05) / 1.5
    _draw_policies(axes, report.policies, lowest_rate)
    _draw_frontier(axes, report.corners, lowest_rate)

    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    style_axes(
        axes,
        xlabel="update rate",
        ylabel=f"mean {labels.penalty_label(model)}",
        xlim=(lowest_rate, 1.1),
        ylim=(0, None),
    )
    legend_below(figure, axes.get_lines()[::-1], columns=3)
    return figure


def _draw_families(axes: Axes, model: Model) -> None:
    """Draws some members of each family, without those that end up never sending."""
    ages = np.unique(np.geomspace(1, model.max_aoci, _POLICIES_PER_FAMILY).round())
    for name, family in FAMILIES.items():
        scores = [evaluate(model, family.make(age), horizon=1) for age in ages]
        sending = [score for score in scores if score.update_rate > 0]
        rates = [score.update_rate for score in sending]
        penalties = [score.average_penalty for score in sending]
        label, symbol = _FAMILY_MARKS[name]
        axes.plot(rates, penalties, symbol, color=GREY, markersize=5, label=label)


def _draw_policies(axes: Axes, policies: dict[str, PolicyPoint], lowest_rate: float) -> None:
    for index, (name, point) in enumerate(policies.items()):
        axes.plot(
            max(point.update_rate, lowest_rate),  # a rate of 0 is drawn on the axis's edge
            point.average_penalty,
            series_marker(index),
            label=plain_text(name),
            color=series_colour(index + 1),  # the frontier has the first
            markerfacecolor="none",
            markeredgewidth=1.8,
            markersize=8,
            clip_on=False,
            zorder=3,
        )


def _draw_frontier(axes: Axes, corners: np.ndarray, lowest_rate: float) -> None:
    corner_rates, corner_penalties = corners.T
    # The straight segments between corners bend on a logarithmic axis, so they need many points.
    rates = np.union1d(np.geomspace(lowest_rate, 1, 400), corner_rates.clip(min=lowest_rate))
    penalties = np.interp(rates, corner_rates, corner_penalties)
    axes.plot(rates, penalties, label="the least possible", **series_style(0))
