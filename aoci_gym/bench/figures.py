"""The leaderboard's learning curves and policy maps."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aoci_gym._util.statistics import iqm, iqm_interval
from aoci_gym._util.text import percent
from aoci_gym.bench.leaderboard import Entry, scenarios_of, short_name
from aoci_gym.model import Model
from aoci_gym.oracle.solver import solve_quietly
from aoci_gym.plots import maps
from aoci_gym.plots.learning import finish_curves
from aoci_gym.plots.style import legend_below, look, new_figure, plain

_COLUMNS = 4


def benchmark_curves(board: list[Entry]) -> Figure:
    scenarios = scenarios_of(board)
    columns, rows = min(_COLUMNS, len(scenarios)), -(-len(scenarios) // _COLUMNS)
    title = "Exact gap during training: IQM over seeds, with 95% bootstrap bands"
    figure = new_figure(max(7, 3.4 * columns), 0.9 + 2.9 * rows, title)
    for number, scenario in enumerate(scenarios, start=1):
        axes = figure.add_subplot(rows, columns, number)
        for index, entry in enumerate(board):
            if scenario in entry.runs:
                steps, gaps = entry.curve(scenario)
                low, high = np.transpose([iqm_interval([runs]) for runs in gaps.T])
                axes.plot(
                    steps, [iqm([runs]) for runs in gaps.T], marker=".", markersize=3, **look(index)
                )
                axes.fill_between(steps, low, high, color=look(index)["color"], alpha=0.18, lw=0)
        finish_curves(axes, short_name(scenario))
    lines = [Line2D([], [], label=plain(each.label), **look(i)) for i, each in enumerate(board)]
    legend_below(figure, lines, 2 * max(2, columns))
    return figure


def benchmark_maps(board: list[Entry]) -> Figure:
    scenarios = scenarios_of(board)
    title = "The last policy of each learner's median run, and its gap"
    figure = new_figure(max(6, 2.1 * (1 + len(board))), 0.9 + 2 * len(scenarios), title)
    grid: Any = figure.subplots(len(scenarios), 1 + len(board), squeeze=False)
    for row, scenario in zip(grid, scenarios, strict=True):
        records = [
            entry.median_run(scenario) if scenario in entry.runs else None for entry in board
        ]
        model = Model(**next(filter(None, records))["model"])
        maps.draw_map(row[0], solve_quietly(model).policy, model, "optimal")
        row[0].set_ylabel("\n".join([*plain(short_name(scenario)).split(), "AoCI Δ"]))
        for axes, entry, record in zip(row[1:], board, records, strict=True):
            if record is None:
                axes.set_axis_off()
            else:
                title = f"{entry.label} {percent(record['evaluation']['gap'])}"
                maps.draw_map(axes, record["policy"], model, title)
    legend_below(figure, maps.legend_handles(), 5 if len(board) > 3 else 2)
    return figure
