"""A sweep as curves."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from aoci_gym.plots.style import finish, legend_below, marker, new_figure, plain_text, series_style
from aoci_gym.reporting import labels
from aoci_gym.sweeps.sweep import Row, Sweep, curve, felt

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


def sweep_figure(sweep: Sweep, rows: list[Row]) -> Figure:
    """Two panels as in the paper: the total, and its two parts."""
    figure = new_figure(10, 4.8, fixed_parameters(sweep))
    first = sweep.model(sweep.values[0])
    part = felt(first)
    panels = figure.subplot_mosaic([["cost", part], ["cost", "update_cost"]])
    for measure, axes in panels.items():
        for index, policy in enumerate(sweep.policies):
            column = f"average_{measure}"
            axes.plot(sweep.values, curve(rows, policy, column), **series_style(index))
            points = [row for row in rows if row["policy"] == policy and f"margin_{column}" in row]
            axes.errorbar(
                [row[sweep.parameter] for row in points],
                [row[f"simulated_{column}"] for row in points],
                yerr=[row[f"margin_{column}"] for row in points],
                fmt=marker(index),
                color=series_style(index)["color"],
                markerfacecolor="none",
                markersize=5,
                capsize=2,
            )
    finish(panels["cost"], title="(a) total", ylabel="total average cost")
    finish(
        panels[part],
        title="(b) its parts",
        ylabel=f"average {labels.penalty_label(first)}",
    )
    finish(panels["update_cost"], ylabel="average update cost\n(before weighting)")
    panels[part].sharex(panels["update_cost"])
    panels[part].tick_params(labelbottom=False)
    for measure in ("cost", "update_cost"):
        label_parameter(panels[measure], sweep)
    handles = [
        Line2D(
            [],
            [],
            label=plain_text(name),
            marker=marker(i) if sweep.steps else "",
            mfc="none",
            **series_style(i),
        )
        for i, name in enumerate(sweep.policies)
    ]
    if sweep.steps:
        handles.append(Line2D([], [], linestyle="", label="lines: exact\nmarkers: simulated, 95%"))
    legend_below(figure, handles, 5)
    return figure


def fixed_parameters(sweep: Sweep, *varying: str) -> str:
    if sweep.parameter == "max_aoci" and "max_aoi" not in sweep.fixed:
        varying += ("max_aoi",)  # it follows the other cap
    return labels.describe_model(sweep.model(sweep.values[0]), sweep.parameter, *varying)


def label_parameter(axes: Axes, sweep: Sweep) -> None:
    axes.set_xlabel(_AXIS_LABELS[sweep.parameter])
    if sweep.parameter in ("M", "max_aoci", "max_aoi", "battery", "d"):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
