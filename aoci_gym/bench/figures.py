"""A board's learning curves, and its policy maps on one scenario."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aoci_gym._util.text import percent
from aoci_gym.bench import leaderboard
from aoci_gym.bench.entries import Board, Entry, short_name
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.plots import curves, maps
from aoci_gym.plots.style import legend_below, new_figure, plain_text, series_style
from aoci_gym.reporting import labels

_MOST_ENTRIES = 8  # as many as there are colours
_CURVE_COLUMNS, _MAP_COLUMNS = 2, 3
_TO_BEAT: dict[str, Any] = {"color": "#888888", "linewidth": 3, "alpha": 0.45, "zorder": 1}


def benchmark_curves(board: Board) -> Figure:
    scenarios, entries = list(board.models), _shown(board.entries)
    threshold = leaderboard.to_beat(board)[0]
    rows, columns = _grid(len(scenarios), _CURVE_COLUMNS)
    title = f"Exact gap during training, {board.name}: IQM over seeds, with 95% bootstrap bands"
    figure = new_figure(9, 1.2 + 3 * rows, title + _omitted(board.entries))
    for number, scenario in enumerate(scenarios, start=1):
        axes = figure.add_subplot(rows, columns, number)
        for index, entry in enumerate(entries):
            runs = entry.runs.get(scenario, [])
            curves.draw_curve(axes, [[record["curve"] for record in runs]], **series_style(index))
        for gap in leaderboard.gaps(threshold.runs[scenario]) if axes.lines else ():
            axes.axhline(gap, **_TO_BEAT)
        curves.finish_curves(axes, short_name(scenario))
    lines = [
        Line2D([], [], label=plain_text(each.label), **series_style(i))
        for i, each in enumerate(entries)
    ]
    lines.append(Line2D([], [], label=threshold.label, **_TO_BEAT))
    legend_below(figure, lines, 4 if max(len(each.label) for each in entries) < 20 else 2)
    return figure


def benchmark_maps(board: Board, scenario: str) -> Figure:
    model, present = board.models[scenario], [e for e in board.entries if scenario in e.runs]
    panels = {"optimal": solve_quietly(model).policy}
    for entry in _shown(present):
        runs = sorted(entry.runs[scenario], key=lambda record: record["evaluation"]["gap"] or 0)
        median = runs[len(runs) // 2]
        label = entry.label.replace(" ", "\n") if len(entry.label) > 18 else entry.label
        panels[f"{label}: gap {percent(median['evaluation']['gap'])}"] = median["policy"]
    rows, columns = _grid(len(panels), _MAP_COLUMNS)
    title = f"{short_name(scenario)}: the last policy of each median run{_omitted(present)}"
    figure = new_figure(
        max(7, 3 * columns), 1.2 + 3 * rows, f"{title} ({labels.describe_model(model)})"
    )
    for number, (name, policy) in enumerate(panels.items(), start=1):
        maps.draw_map(figure.add_subplot(rows, columns, number), policy, model, name)
    legend_below(figure, maps.legend_handles(), 3)
    return figure


def _shown(entries: list[Entry]) -> list[Entry]:
    """The best few, in their usual order, so that a learner keeps its colour between figures."""
    best = {entry.label for entry in leaderboard.ranked(entries)[:_MOST_ENTRIES]}
    return [entry for entry in entries if entry.label in best]


def _omitted(entries: list[Entry]) -> str:
    return f", for the best {_MOST_ENTRIES} of {len(entries)}" * (len(entries) > _MOST_ENTRIES)


def _grid(panels: int, most_columns: int) -> tuple[int, int]:
    return -(-panels // most_columns), min(panels, most_columns)
