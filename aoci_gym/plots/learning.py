"""How learners did: their curves, and their policies beside the optimal one."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from aoci_gym._util.text import percent
from aoci_gym.agents.comparison import Comparison
from aoci_gym.oracle import named
from aoci_gym.plots import maps
from aoci_gym.plots.style import finish, legend_below, look, new_figure, plain


def comparison_figure(comparison: Comparison) -> Figure:
    runs, solution = comparison.runs, comparison.solution
    figure = new_figure(4.2 + 2.7 * (1 + len(runs)), 3.7, named.describe(comparison.model))
    curves, optimal, *learned = figure.subplots(
        1, 2 + len(runs), width_ratios=[1.5] + [1] * (1 + len(runs))
    )
    title = "optimal" if solution.exact else "the paper's MDP (inexact)"
    maps.draw_map(optimal, solution.policy, comparison.model, title)
    for index, ((name, run), axes) in enumerate(zip(runs.items(), learned, strict=True)):
        curves.plot(
            *np.array(run.curve, dtype=float).T, marker=".", label=plain(name), **look(index)
        )
        maps.draw_map(axes, run.policy, comparison.model, f"{name}: gap {percent(run.gap)}")
    finish_curves(curves, "learning curves")
    legend_below(figure, [*curves.get_lines(), *maps.legend_handles()], 3 + 2 * len(runs))
    return figure


def finish_curves(axes: Axes, title: str) -> None:
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=0.001, linscale=0.6)  # linear near 0, which is reached
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:g}%"))
    axes.set_ylim(-0.0001, max(0.02, 1.5 * axes.dataLim.ymax))
    axes.tick_params(axis="x", which="minor", labelbottom=False)
    finish(axes, title=plain(title), xlabel="training steps", ylabel="gap")
