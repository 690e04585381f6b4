"""A board's learning curves, and its policy maps on one scenario."""

import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aoci_gym._util.text import percent
from aoci_gym.bench import leaderboard
from aoci_gym.bench.baselines import baseline_entries
from aoci_gym.bench.entries import Board, Entry
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import short_name
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.plots import curves, maps
from aoci_gym.plots.style import legend_below, new_figure, plain_text, series_style
from aoci_gym.reporting import labels

_MAX_ENTRIES = 8  # as many as there are colours
_CURVE_COLUMNS = 2
_MAP_COLUMNS = 3
_PANEL_INCHES = 3
_TITLE_AND_LEGEND_INCHES = 1.2
_MAX_LEGEND_LABEL = 19  # characters that fit in a legend of four columns
_MAX_MAP_LABEL = 18  # characters that fit on one line above a map
_BASELINE_STYLE: dict[str, Any] = {"color": "#888888", "linewidth": 3, "alpha": 0.45, "zorder": 1}


def curves_figure(board: Board) -> Figure:
    """Returns a panel for each scenario, with the entries' gaps during training."""
    entries = _best_entries(board.entries)
    baseline = baseline_entries(board)["threshold"]
    rows, columns = _grid_shape(len(board.models), _CURVE_COLUMNS)
    title = (
        f"Exact gap during training, {board.name}: IQM over seeds, with 95% bootstrap bands"
        + _omission_note(board.entries)
    )
    figure = new_figure(9, _figure_height(rows), title)
    for number, scenario in enumerate(board.models, start=1):
        _draw_curves(figure.add_subplot(rows, columns, number), scenario, entries, baseline)

    handles = [
        Line2D([], [], label=plain_text(entry.label), **series_style(index))
        for index, entry in enumerate(entries)
    ]
    handles.append(Line2D([], [], label=baseline.label, **_BASELINE_STYLE))
    has_long_label = any(len(entry.label) > _MAX_LEGEND_LABEL for entry in entries)
    legend_below(figure, handles, 2 if has_long_label else 4)
    return figure


def _draw_curves(axes: Axes, scenario: str, entries: list[Entry], baseline: Entry) -> None:
    """Draws each entry's curve on one scenario, and the baseline's gap as a level line."""
    for index, entry in enumerate(entries):
        run_curves = [record["curve"] for record in entry.runs.get(scenario, [])]
        curves.draw_curve(axes, [run_curves], **series_style(index))
    baseline_gap = leaderboard.mean_gap(baseline.runs[scenario])
    if axes.lines and baseline_gap is not None:
        axes.axhline(baseline_gap, **_BASELINE_STYLE)
    curves.style_curve_axes(axes, short_name(scenario))


def maps_figure(board: Board, scenario: str) -> Figure:
    """Returns the map of the optimal policy, beside that of each entry's median run."""
    model = board.models[scenario]
    entries = [entry for entry in board.entries if scenario in entry.runs]
    policies = {"optimal": solve_quietly(model).policy}
    for entry in _best_entries(entries):
        run = _median_run(entry.runs[scenario])
        label = entry.label
        if len(label) > _MAX_MAP_LABEL:
            label = label.replace(" ", "\n")
        policies[f"{label}: gap {percent(run['evaluation']['gap'])}"] = run["policy"]

    rows, columns = _grid_shape(len(policies), _MAP_COLUMNS)
    title = (
        f"{short_name(scenario)}: the last policy of each median run{_omission_note(entries)} "
        f"({labels.describe_model(model)})"
    )
    figure = new_figure(max(7, _PANEL_INCHES * columns), _figure_height(rows), title)
    for number, (name, policy) in enumerate(policies.items(), start=1):
        maps.draw_map(figure.add_subplot(rows, columns, number), policy, model, name)
    legend_below(figure, maps.legend_handles(), 3)
    return figure


def _median_run(runs: list[Record]) -> Record:
    """Returns the run with the median gap. Of two in the middle, it is the worse."""
    by_gap = sorted(runs, key=lambda record: record["evaluation"]["gap"] or 0)
    return by_gap[len(by_gap) // 2]


def _best_entries(entries: list[Entry]) -> list[Entry]:
    """Returns the best few in their given order, so that each keeps its colour between figures."""
    best_labels = {entry.label for entry in leaderboard.rank_by_gap(entries)[:_MAX_ENTRIES]}
    return [entry for entry in entries if entry.label in best_labels]


def _omission_note(entries: list[Entry]) -> str:
    """Returns the end of a title that says that some entries are not drawn, or "" if all are."""
    if len(entries) <= _MAX_ENTRIES:
        return ""
    return f", for the best {_MAX_ENTRIES} of {len(entries)}"


def _grid_shape(n_panels: int, max_columns: int) -> tuple[int, int]:
    """Returns the rows and the columns of a grid that holds the panels."""
    return math.ceil(n_panels / max_columns), min(n_panels, max_columns)


def _figure_height(rows: int) -> float:
    return _TITLE_AND_LEGEND_INCHES + _PANEL_INCHES * rows
