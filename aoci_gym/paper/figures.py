"""The paper's figures, other than its sweeps."""

import math

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aoci_gym.envs.rendering import Slot, draw_sawtooth
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.plots import maps
from aoci_gym.plots.style import VERMILION, finish, legend_below, new_figure, series_style
from aoci_gym.reporting import labels
from aoci_gym.sweeps.figures import fixed_parameters, label_parameter
from aoci_gym.sweeps.sweep import Row, Sweep


def threshold_figure(sweep: Sweep, rows: list[Row]) -> Figure:
    figure = new_figure(5.6, 4, fixed_parameters(sweep, "update_cost", "max_aoci", "max_aoi"))
    axes = figure.subplots()
    for index, cost in enumerate(dict.fromkeys(row["update_cost"] for row in rows)):
        thresholds = [row["optimal_threshold"] for row in rows if row["update_cost"] == cost]
        label = f"$C_u$ = {cost}"
        axes.plot(
            sweep.values, thresholds, drawstyle="steps-mid", label=label, **series_style(index)
        )
    finish(axes, ylabel="optimal threshold Ω* (slots)", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    label_parameter(axes, sweep)
    axes.legend(frameon=False, loc="lower left", ncols=3)
    return figure


def structure_figure(model: Model, rows: list[Row]) -> Figure:
    figure, solution = new_figure(6.2, 5.4, labels.describe_model(model)), solve_quietly(model)
    axes, aocis = figure.subplots(), min(model.max_aoci, max(45, maps.window(model, solution)))
    maps.draw_map(axes, solution.policy, model, "", aocis)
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
    figure = new_figure(8.5, 3.4, f"The optimal policy for {labels.describe_model(model)}")
    draw_sawtooth(figure.subplots(), [Slot(**row) for row in rows])
    return figure
