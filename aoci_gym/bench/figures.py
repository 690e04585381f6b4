"""A board's learning curves, and its policy maps on one scenario."""

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from aoci_gym._util.colours import BLUE, ORANGE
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
from aoci_gym.scenarios import SAMPLED

_MAX_ENTRIES = 11  # with the optimum, their maps fill four rows
_MIN_FIGURE_WIDTH = 7  # inches, for the title and the legend
_TITLE_AND_LEGEND_INCHES = 1.2
_CHARACTERS_PER_INCH = 11

_HIGHEST_BOTTOM = 0.01  # of the axis of gaps, so that it has two ticks

_CURVE_WIDTH = 1.6  # inches
_CURVE_HEIGHT = 1.4
_ROW_LABEL_INCHES = 1
_OWN_STYLE: dict[str, Any] = {"color": BLUE, "linewidth": 1.2}
_OTHERS_STYLE: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 0.6, "zorder": 0.5}
_BASELINE_STYLE: dict[str, Any] = {"color": ORANGE, "linewidth": 1.2, "linestyle": "--"}

_MAPPED_SAMPLES = 4
_MAP_COLUMNS = 3
_MIN_MAP_INCHES = 3
_MAP_CELLS_PER_INCH = 13  # in smaller cells, the marks of mistakes run together
_MAX_MAP_INCHES = 5


def iqm_figure(board: Board) -> Figure:
    """Returns each entry's IQM gap over all the scenarios during training, on one pair of axes."""
    entries = _entries_with_curves(board)
    figure = new_figure(8, 4.2, f"IQM gap during training: {board.name}{_omission_note(entries)}")
    axes = figure.subplots()
    for index, entry in enumerate(_best_entries(entries)):
        strata = [[record["curve"] for record in runs] for runs in entry.strata.values()]
        curves.draw_curve(axes, strata, label=plain_text(entry.short_label), **series_style(index))
    baseline = baseline_entries(board)["threshold"]
    baseline_gap = leaderboard.iqm_gap(baseline.records)
    if baseline_gap is not None:
        axes.axhline(baseline_gap, label=baseline.label, color="black", linewidth=0.6)
    curves.style_curve_axes(axes)
    axes.set_ylabel("gap, in a 95% bootstrap band")
    if axes.lines:
        if axes.dataLim.ymin > 0:
            axes.set_ylim(bottom=min(axes.dataLim.ymin / 2, _HIGHEST_BOTTOM))
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=3)
    return figure


def curves_figure(board: Board) -> Figure:
    """Returns the gaps during training, with a row for each entry and a column for each scenario.

    A panel holds one band, so that none hides another. The other entries are thin lines behind it.
    """
    with_curves = _entries_with_curves(board)
    entries = _best_entries(with_curves)
    baseline = baseline_entries(board)["threshold"]
    strata = list(baseline.strata)
    width = max(_MIN_FIGURE_WIDTH, _ROW_LABEL_INCHES + _CURVE_WIDTH * len(strata))
    height = _TITLE_AND_LEGEND_INCHES + _CURVE_HEIGHT * len(entries)
    title = f"Exact gap during training: {board.name}{_omission_note(with_curves)}"
    figure = new_figure(width, height, title)
    panels = figure.subplots(len(entries), len(strata), sharex=True, sharey=True, squeeze=False)
    for column, stratum in zip(panels.T, strata, strict=True):
        _draw_column(list(column), stratum, entries, baseline)
        column[0].set_title(plain_text(short_name(stratum)))
    curves.style_curve_axes(*panels.flat)

    for panel, entry in zip(panels[:, 0], entries, strict=True):
        panel.set_ylabel(_wrap_lines(plain_text(entry.short_label), _CURVE_HEIGHT))
    for panel in panels.flat:
        panel.label_outer()
        panel.tick_params(labelsize="small")
    handles = [
        Line2D([], [], label="IQM over seeds, in a 95% bootstrap band", **_OWN_STYLE),
        Line2D([], [], label="the other rows", **_OTHERS_STYLE),
        Line2D([], [], label=baseline.label, **_BASELINE_STYLE),
    ]
    legend_below(figure, handles, len(handles))
    return figure


def _draw_column(panels: list[Axes], stratum: str, entries: list[Entry], baseline: Entry) -> None:
    """Draws one scenario: each entry's curve in its own panel, and the rest for comparison."""
    baseline_gap = leaderboard.iqm_gap(baseline.strata[stratum])
    for own_panel, entry in zip(panels, entries, strict=True):
        if baseline_gap is not None:
            own_panel.axhline(baseline_gap, **_BASELINE_STYLE)
        run_curves = [record["curve"] for record in entry.strata.get(stratum, [])]
        summary = curves.summarize_curves([run_curves])
        if summary is None:
            continue
        for panel in panels:
            if panel is own_panel:
                curves.draw_summary(panel, summary, **_OWN_STYLE)
            else:
                panel.plot(summary.steps, summary.gaps, **_OTHERS_STYLE)


def maps_figure(board: Board, scenario: str) -> Figure:
    """Returns the map of the optimal policy, beside that of each entry's median run."""
    model = board.models[scenario]
    solution = solve_quietly(model)
    entries = [entry for entry in board.trained_entries if scenario in entry.runs]
    policies = {"optimal": solution.policy}
    for entry in _best_entries(entries):
        run = _median_run(entry.runs[scenario])
        policies[f"{entry.short_label}: gap {percent(run['evaluation']['gap'])}"] = run["policy"]

    rows = math.ceil(len(policies) / _MAP_COLUMNS)
    columns = min(len(policies), _MAP_COLUMNS)
    grid = maps.shared_grid(model, policies.values())
    inches = grid.n_aocis / _MAP_CELLS_PER_INCH
    inches = min(max(inches, _MIN_MAP_INCHES), _MAX_MAP_INCHES)
    title = (
        f"{short_name(scenario)}: the last policy of each median run{_omission_note(entries)} "
        f"({labels.describe_model(model)})"
    )
    figure = new_figure(
        max(_MIN_FIGURE_WIDTH, inches * columns), _TITLE_AND_LEGEND_INCHES + inches * rows, title
    )
    for number, (name, policy) in enumerate(policies.items(), start=1):
        panel = figure.add_subplot(rows, columns, number)
        maps.draw_map(panel, policy, model, name, grid)
        panel.title.set_text(_wrap_lines(panel.get_title(), inches))
    legend_below(figure, maps.legend_handles(), 3)
    return figure


def mapped_scenarios(board: Board) -> list[str]:
    """Returns those that get a figure of maps: all, or the sampled models of the largest gaps."""
    if board.suite != SAMPLED:
        return list(board.models)
    records = [record for entry in board.trained_entries for record in entry.records]
    records.sort(key=lambda record: record["evaluation"]["gap"] or 0, reverse=True)
    return list(dict.fromkeys(record["scenario"] for record in records))[:_MAPPED_SAMPLES]


def _entries_with_curves(board: Board) -> list[Entry]:
    return [entry for entry in board.entries if all(record["curve"] for record in entry.records)]


def _wrap_lines(text: str, inches: float) -> str:
    """Returns the text with its lines broken at spaces and hyphens, to about this length."""
    width = int(inches * _CHARACTERS_PER_INCH)
    lines = [textwrap.fill(line, width, break_long_words=False) for line in text.splitlines()]
    return "\n".join(lines)


def _median_run(runs: list[Record]) -> Record:
    """Returns the run with the median gap. Of two in the middle, it is the worse."""
    by_gap = sorted(runs, key=lambda record: record["evaluation"]["gap"] or 0)
    return by_gap[len(by_gap) // 2]


def _best_entries(entries: list[Entry]) -> list[Entry]:
    """Returns the entries that a figure has room for, the best first."""
    return leaderboard.rank_by_gap(entries)[:_MAX_ENTRIES]


def _omission_note(entries: list[Entry]) -> str:
    """Returns the end of a title that says that some entries are not drawn, or "" if all are."""
    if len(entries) <= _MAX_ENTRIES:
        return ""
    return f", for the best {_MAX_ENTRIES} of {len(entries)}"
