"""The paper's figures, other than its sweeps."""

import math
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aoci_gym._util.colours import VERMILION
from aoci_gym.envs.rendering import SlotRecord, draw_ages
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.plots import maps
from aoci_gym.plots.age_grid import AgeGrid
from aoci_gym.plots.style import legend_below, new_figure, series_style, style_axes
from aoci_gym.reporting import labels
from aoci_gym.sweeps.figures import describe_fixed_parameters, label_parameter_axis
from aoci_gym.sweeps.sweep import ParameterSweep, Row

_MIN_AOCIS_SHOWN = 45  # the sufficient thresholds lie well above the true ones
# The style of a sufficient threshold, by whether Theorem 1's condition is met at its AoI.
_THRESHOLD_STYLES: dict[bool, dict[str, Any]] = {
    True: {"label": "Theorem 1: update from here up", "mec": "black", "mfc": "black"},
    False: {"label": "its condition is not met", "mec": VERMILION, "mfc": "none"},
}


def threshold_figure(sweep: ParameterSweep, rows: list[Row]) -> Figure:
    """Returns a figure of `threshold_rows`, with a line for each update cost."""
    title = describe_fixed_parameters(sweep, "update_cost", "max_aoci", "max_aoi")
    figure = new_figure(5.6, 4, title)
    axes = figure.subplots()
    for index, cost in enumerate(sorted({row["update_cost"] for row in rows})):
        thresholds = [row["optimal_threshold"] for row in rows if row["update_cost"] == cost]
        label = f"$C_u$ = {cost}"
        axes.plot(
            sweep.values, thresholds, drawstyle="steps-mid", label=label, **series_style(index)
        )
    style_axes(axes, ylabel="optimal threshold Ω* (slots)", ylim=(0, None))
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    label_parameter_axis(axes, sweep)
    axes.legend(frameon=False, loc="lower left", ncols=3)
    return figure


def structure_figure(model: Model, rows: list[Row]) -> Figure:
    """Returns the optimal policy's map, with the sufficient thresholds of `thresholds_by_aoi`."""
    solution = solve_quietly(model)
    figure = new_figure(6.2, 5.4, labels.describe_model(model))
    axes = figure.subplots()
    n_aocis = min(model.max_aoci, max(_MIN_AOCIS_SHOWN, maps.aocis_to_show(model, solution)))
    grid = AgeGrid(n_aocis, n_aois=min(n_aocis, model.max_aoi))  # in order, as in the paper
    maps.draw_map(axes, solution.policy, model, title="", grid=grid)
    axes.set_autoscale_on(False)  # thresholds beyond the map must not widen it
    handles = maps.legend_handles(mistakes=False)
    for is_met, style in _THRESHOLD_STYLES.items():
        shown = [row for row in rows if row["condition"] == is_met]
        if shown:
            aois = [row["aoi"] for row in shown]
            thresholds = [row["sufficient_threshold"] or math.inf for row in shown]
            handles += axes.plot(aois, thresholds, "^", markersize=4, **style)
    legend_below(figure, handles, columns=2)
    return figure


def sample_path_figure(model: Model, slots: list[SlotRecord]) -> Figure:
    """Returns a figure of the ages and the updates in the optimal policy's `sample_path`."""
    figure = new_figure(8.5, 3.4, f"The optimal policy for {labels.describe_model(model)}")
    draw_ages(figure.subplots(), slots)
    return figure
