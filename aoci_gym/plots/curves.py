"""Sweeps, and the paper's other figures."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from aoci_gym import Model
from aoci_gym.envs.rendering import Slot, draw_sawtooth
from aoci_gym.exact.solver import solve_quietly
from aoci_gym.experiments import named
from aoci_gym.experiments.sweep import Row, Sweep, curve
from aoci_gym.plots import maps
from aoci_gym.plots.style import VERMILION, finish, legend_below, look, marker, new_figure, plain

_AXIS_LABELS = {
    "p_success": "delivery probability $p_s$",
    "update_cost": "update cost $C_u$",
    "weight": "weight ω",
    "max_aoci": "cap of the AoCI",
    "max_aoi": "cap of the AoI",
    "M": "number of source values $M$",
    "p_forward": "chance of a step forward",
    "p_stay": "chance that the source stays",
}


def sweep_figure(sweep: Sweep, rows: list[Row]) -> Figure:
    """Two panels as in the paper: the total, and its two parts."""
    figure = new_figure(10, 4.8, _fixed(sweep))
    panels = figure.subplot_mosaic([["cost", "aoci"], ["cost", "update_cost"]])
    for measure, axes in panels.items():
        for index, policy in enumerate(sweep.policies):
            column = f"average_{measure}"
            axes.plot(sweep.values, curve(rows, policy, column), **look(index))
            points = [row for row in rows if row["policy"] == policy and f"margin_{column}" in row]
            axes.errorbar(
                [row[sweep.parameter] for row in points],
                [row[f"simulated_{column}"] for row in points],
                yerr=[row[f"margin_{column}"] for row in points],
                fmt=marker(index),
                color=look(index)["color"],
                markerfacecolor="none",
                markersize=5,
                capsize=2,
            )
    finish(panels["cost"], title="(a) total", ylabel="total average cost")
    finish(panels["aoci"], title="(b) its parts", ylabel="average AoCI")
    finish(panels["update_cost"], ylabel="average update cost\n(before weighting)")
    panels["aoci"].sharex(panels["update_cost"])
    panels["aoci"].tick_params(labelbottom=False)
    for measure in ("cost", "update_cost"):
        _label_parameter(panels[measure], sweep)
    handles = [
        Line2D(
            [],
            [],
            label=plain(name),
            marker=marker(i) if sweep.steps else "",
            mfc="none",
            **look(i),
        )
        for i, name in enumerate(sweep.policies)
    ]
    if sweep.steps:
        handles.append(Line2D([], [], linestyle="", label="lines: exact\nmarkers: simulated, 95%"))
    legend_below(figure, handles, 5)
    return figure


def threshold_figure(sweep: Sweep, rows: list[Row]) -> Figure:
    figure = new_figure(5.6, 4, _fixed(sweep, "update_cost", "max_aoci", "max_aoi"))
    axes = figure.subplots()
    for index, cost in enumerate(dict.fromkeys(row["update_cost"] for row in rows)):
        thresholds = [row["optimal_threshold"] for row in rows if row["update_cost"] == cost]
        label = f"$C_u$ = {cost}"
        axes.plot(sweep.values, thresholds, drawstyle="steps-mid", label=label, **look(index))
    finish(axes, ylabel="optimal threshold Ω* (slots)", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    _label_parameter(axes, sweep)
    axes.legend(frameon=False, loc="lower left", ncols=3)
    return figure


def structure_figure(model: Model, rows: list[Row]) -> Figure:
    figure, solution = new_figure(6.2, 5.4, named.describe(model)), solve_quietly(model)
    axes, aocis = figure.subplots(), min(model.max_aoci, max(45, maps.window(solution)))
    maps.draw_map(axes, solution.policy, solution, "", aocis)
    axes.set_autoscale_on(False)
    points = [
        (row["aoi"], row["sufficient_threshold"] or math.inf, row["condition"]) for row in rows
    ]
    handles = maps.legend_handles(mistakes=False)
    for met, label, face in (
        (True, "Theorem 1: update from here up", "black"),
        (False, "its condition is not met", "none"),
    ):
        if bound := [point[:2] for point in points if point[2] == met]:
            edge = "black" if met else VERMILION
            handles += axes.plot(
                *zip(*bound, strict=True), "^", ms=4, mec=edge, mfc=face, label=label
            )
    legend_below(figure, handles, 2)
    return figure


def sample_path_figure(model: Model, rows: list[Row]) -> Figure:
    figure = new_figure(8.5, 3.4, f"The optimal policy for {named.describe(model)}")
    draw_sawtooth(figure.subplots(), [Slot(**row) for row in rows])
    return figure


def _fixed(sweep: Sweep, *varying: str) -> str:
    if sweep.parameter == "max_aoci" and "max_aoi" not in sweep.fixed:
        varying += ("max_aoi",)  # it follows the other cap
    return named.describe(sweep.model(sweep.values[0]), sweep.parameter, *varying)


def _label_parameter(axes: Axes, sweep: Sweep) -> None:
    axes.set_xlabel(_AXIS_LABELS[sweep.parameter])
    if sweep.parameter in ("M", "max_aoci", "max_aoi"):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
