"""The figure of `aoci compare`: learning curves, and the learned policies beside the optimum."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoci_gym._util.text import percent
from aoci_gym.agents.comparison import LearnerComparison
from aoci_gym.plots import maps
from aoci_gym.plots.curves import draw_curve, style_curve_axes
from aoci_gym.plots.style import legend_below, new_figure, plain_text, series_style
from aoci_gym.reporting import labels


def comparison_figure(comparison: LearnerComparison) -> Figure:
    """Returns a figure with a column for the curves, one for the optimum and one for each run."""
    model = comparison.model
    n_rows = len(maps.panel_contexts(model))
    n_maps = 1 + len(comparison.runs)
    figure = new_figure(4.2 + 3 * n_maps, 1.2 + 2.7 * n_rows, labels.describe_model(model))
    grid = figure.add_gridspec(n_rows, 1 + n_maps, width_ratios=[1.5] + [1] * n_maps)
    curve_axes = figure.add_subplot(grid[: (n_rows + 1) // 2, 0])

    def add_column(column: int) -> list[Axes]:
        return [figure.add_subplot(grid[row, column]) for row in range(n_rows)]

    ages = maps.shared_grid(model, comparison.runs.values())
    title = "optimal" if comparison.solution.exact else "the paper's MDP (inexact)"
    maps.draw_map(add_column(1), comparison.solution.policy, model, title, ages)
    for index, (name, run) in enumerate(comparison.runs.items()):
        draw_curve(curve_axes, [[run.curve]], label=plain_text(name), **series_style(index))
        wrapped_name = name.replace(" ", "\n")
        title = f"{wrapped_name}: gap {percent(run.gap)}"
        maps.draw_map(add_column(2 + index), run.policy, model, title, ages)
    curve_axes.set_title("learning curves")
    style_curve_axes(curve_axes)
    handles = [*curve_axes.get_lines(), *maps.legend_handles()]
    legend_below(figure, handles, columns=2 + len(comparison.runs), columnspacing=1.2)
    return figure
