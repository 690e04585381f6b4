"""How learners did: their curves, and their policies beside the optimal one."""

from matplotlib.figure import Figure

from aoci_gym._util.text import percent
from aoci_gym.agents.comparison import Comparison
from aoci_gym.plots import maps
from aoci_gym.plots.curves import draw_curve, finish_curves
from aoci_gym.plots.style import legend_below, new_figure, plain_text, series_style
from aoci_gym.reporting import labels


def comparison_figure(comparison: Comparison) -> Figure:
    runs, solution = comparison.runs, comparison.solution
    rows, columns = len(maps.panels(comparison.model)), 2 + len(runs)
    size = (4.2 + 2.7 * (1 + len(runs)), 1 + 2.7 * rows)
    figure = new_figure(*size, labels.describe_model(comparison.model))
    grid = figure.add_gridspec(rows, columns, width_ratios=[1.5] + [1] * (1 + len(runs)))
    curves = figure.add_subplot(grid[: (rows + 1) // 2, 0])
    optimal, *learned = (
        [figure.add_subplot(grid[row, column]) for row in range(rows)]
        for column in range(1, columns)
    )
    title = "optimal" if solution.exact else "the paper's MDP (inexact)"
    maps.draw_map(optimal, solution.policy, comparison.model, title)
    for index, ((name, run), axes) in enumerate(zip(runs.items(), learned, strict=True)):
        draw_curve(curves, [[run.curve]], label=plain_text(name), **series_style(index))
        maps.draw_map(
            axes,
            run.policy,
            comparison.model,
            f"{name}: gap {percent(run.gap)}".replace(" ", "\n", name.count(" ")),
        )
    finish_curves(curves, "learning curves")
    handles = [*curves.get_lines(), *maps.legend_handles()]
    legend_below(figure, handles, 3 + 2 * len(runs), columnspacing=1.2)
    return figure
