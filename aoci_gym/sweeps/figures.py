"""A sweep's results as curves."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from aoci_gym.plots.style import (
    legend_below,
    new_figure,
    plain_text,
    series_colour,
    series_marker,
    series_style,
    style_axes,
)
from aoci_gym.reporting import labels
from aoci_gym.sweeps.sweep import ParameterSweep, Row, penalty_column, policy_column

_AXIS_LABELS = {
    "p_success": "delivery probability $p_s$",
    "update_cost": "update cost $C_u$",
    "weight": "weight ω",
    "max_aoci": "cap of the AoCI",
    "max_aoi": "cap of the AoI",
    "M": "number of source values $M$",
    "p_forward": "chance of a step forward",
    "p_stay": "chance that the source stays",
    "battery": "updates that the battery holds",
    "p_harvest": "chance of a harvest",
    "p_fade": "chance that the channel fades",
    "p_recover": "chance that the channel recovers",
    "k": "power of the AoCI",
    "d": "deadline (slots)",
}
_INTEGER_PARAMETERS = ("M", "max_aoci", "max_aoi", "battery", "d")


def sweep_figure(sweep: ParameterSweep, rows: list[Row]) -> Figure:
    """Returns a figure as in the paper: the total cost, and beside it its two parts."""
    model = sweep.model_at(sweep.values[0])
    figure = new_figure(10, 4.8, describe_fixed_parameters(sweep))
    panels = figure.subplot_mosaic([["total", "penalty"], ["total", "updates"]])
    _draw_column(panels["total"], sweep, rows, "average_cost")
    _draw_column(panels["penalty"], sweep, rows, penalty_column(model))
    _draw_column(panels["updates"], sweep, rows, "average_update_cost")

    penalty_label = f"average {labels.penalty_label(model)}"
    style_axes(panels["total"], title="(a) total", ylabel="total average cost")
    style_axes(panels["penalty"], title="(b) its parts", ylabel=penalty_label)
    style_axes(panels["updates"], ylabel="average update cost\n(before weighting)")
    panels["penalty"].sharex(panels["updates"])
    panels["penalty"].tick_params(labelbottom=False)
    label_parameter_axis(panels["total"], sweep)
    label_parameter_axis(panels["updates"], sweep)
    legend_below(figure, _legend_handles(sweep), columns=5, columnspacing=1.2)
    return figure


def describe_fixed_parameters(sweep: ParameterSweep, *without: str) -> str:
    """Returns the parameters that stay fixed on one line, but for those named in `without`."""
    varying = [sweep.parameter, *without]
    if sweep.parameter == "max_aoci" and "max_aoi" not in sweep.fixed:
        varying.append("max_aoi")  # it follows the other cap
    return labels.describe_model(sweep.model_at(sweep.values[0]), *varying)


def label_parameter_axis(axes: Axes, sweep: ParameterSweep) -> None:
    """Names the x axis after the sweep's parameter, with whole ticks if that is an integer."""
    axes.set_xlabel(_AXIS_LABELS[sweep.parameter])
    if sweep.parameter in _INTEGER_PARAMETERS:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _draw_column(axes: Axes, sweep: ParameterSweep, rows: list[Row], column: str) -> None:
    """Draws each policy's exact values as a line, and its simulated ones with error bars."""
    simulated = [row for row in rows if f"simulated_{column}" in row]
    for index, policy in enumerate(sweep.policies):
        axes.plot(sweep.values, policy_column(rows, policy, column), **series_style(index))
        axes.errorbar(
            policy_column(simulated, policy, sweep.parameter),
            policy_column(simulated, policy, f"simulated_{column}"),
            yerr=policy_column(simulated, policy, f"margin_{column}"),
            fmt=series_marker(index),
            color=series_colour(index),
            markerfacecolor="none",
            markersize=5,
            capsize=2,
        )


def _legend_handles(sweep: ParameterSweep) -> list[Line2D]:
    handles = []
    for index, policy in enumerate(sweep.policies):
        label = plain_text(policy)
        if policy == "sample-at-change":
            label += ": a genie that sees the\nsource, so it can beat the optimum"
        line = Line2D([], [], label=label, mfc="none", **series_style(index))
        if sweep.steps:
            line.set_marker(series_marker(index))
        handles.append(line)
    if sweep.steps:
        handles.append(Line2D([], [], linestyle="", label="lines: exact\nmarkers: simulated, 95%"))
    return handles
