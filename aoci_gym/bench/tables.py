"""A board as formatted tables, each ranked by the gap of the last policy."""

import shutil
from collections.abc import Iterable, Iterator

from aoci_gym._util.text import Table, percent
from aoci_gym.agents.registry import LEARNERS
from aoci_gym.bench import leaderboard
from aoci_gym.bench.baselines import baseline_entries
from aoci_gym.bench.entries import Board, Entry
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.measures import SETTLED_GAP
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import short_name

_BUDGET_SLACK = 1.05  # for learners that round up to a whole batch
_COLUMN_SPACING = 2  # characters, in the terminal


def all_tables(board: Board) -> list[Table]:
    """Returns the board's tables, in the order of the report."""
    return [ranking_table(board), scenario_table(board), training_table(board)]


def ranking_table(board: Board) -> Table:
    """Returns the leaderboard: a row for each entry and each baseline, over all scenarios."""
    summaries = leaderboard.agent_rows(board)
    for baseline in baseline_entries(board).values():
        summaries.append(leaderboard.overall_baseline_row(baseline))
    summary_of = {summary["agent"]: summary for summary in summaries}
    return Table(
        title=f"Gap of the last policy: {board.name}",
        headers=["agent", "IQM", "interval", "worst", "trapped", "unguarded"],
        rows=[
            [entry.short_label, *_ranking_cells(summary_of[entry.label])]
            for entry in _ranked_with_baselines(board)
        ],
        notes=list(_ranking_notes(board)),
    )


def scenario_table(board: Board) -> Table:
    """Returns the mean gap of each entry and each baseline, with a column for each scenario."""
    rows = []
    for entry in _ranked_with_baselines(board):
        cells = [_mean_gap_cell(entry.runs.get(scenario, [])) for scenario in board.models]
        rows.append([entry.short_label, *cells])
    return Table(
        title=f"Mean gap by scenario, in %: {board.name}",
        headers=["agent", *map(short_name, board.models)],
        rows=rows,
        notes=["± is Student's 95% interval over the seeds. A single run has none."],
    )


def learners_table(boards: list[Board]) -> Table:
    """Returns a row for each built-in learner on these boards, with a few words on its method."""
    agents = {entry.records[0]["agent"] for board in boards for entry in board.entries}
    rows = [[name, learner.summary] for name, learner in LEARNERS.items() if name in agents]
    return Table("The built-in learners", ["agent", "method"], rows, text_columns=2)


def training_table(board: Board) -> Table:
    """Returns what training cost each entry."""
    summary_of = {summary["agent"]: summary for summary in leaderboard.agent_rows(board)}
    entries = leaderboard.rank_by_gap(board.entries)
    return Table(
        title=f"Training: {board.name}",
        headers=[
            "agent",
            "runs",
            "regret",
            f"to {SETTLED_GAP:.0%}",
            "optimal",
            "discounting",
            "seconds",
        ],
        rows=[[entry.short_label, *_training_cells(summary_of[entry.label])] for entry in entries],
        notes=[
            "Regret: what a slot of training lost, exploration included, as a share of the optimal "
            f"cost. To {SETTLED_GAP:.0%}: the steps after which the median run stayed that close. "
            "Optimal: the share of training actions that were. Discounting: the mean gap of the "
            "exact optimum at the learner's discount, which more data cannot remove. Regret, "
            "optimal and seconds are IQMs over the runs.",
            "Seconds, here and in agents.csv, are wall time beside whatever else the machine was "
            "running. They are no measure of speed.",
        ],
    )


def fit_to_terminal(tables: Iterable[Table]) -> list[Table]:
    """Returns the tables, with each that is wider than the terminal split by its columns."""
    width = shutil.get_terminal_size().columns
    return [part for table in tables for part in _split_by_columns(table, width)]


def _split_by_columns(table: Table, width: int) -> Iterator[Table]:
    """Yields parts of at most this width, each with the first column. The last has the notes."""
    widths = [max(map(len, cells)) for cells in zip(table.headers, *table.rows, strict=True)]
    columns = [0, 1]
    for column in range(2, len(widths)):
        if sum(widths[shown] + _COLUMN_SPACING for shown in columns) + widths[column] > width:
            yield _select_columns(table, columns)._replace(notes=())
            columns = [0]
        columns.append(column)
    yield _select_columns(table, columns)


def _select_columns(table: Table, columns: list[int]) -> Table:
    return table._replace(
        headers=[table.headers[column] for column in columns],
        rows=[[row[column] for column in columns] for row in table.rows],
    )


def _ranked_with_baselines(board: Board) -> list[Entry]:
    return leaderboard.rank_by_gap([*baseline_entries(board).values(), *board.entries])


def _ranking_cells(summary: Row) -> list[str]:
    """Returns the numbers in a row of the leaderboard. A baseline has no trap guard."""
    return [
        percent(summary["gap_iqm"]),
        _interval_cell(summary),
        _worst_scenario_cell(summary),
        _share_cell(summary["trapped_share"]),
        _share_cell(summary.get("trapped_before_guard_share")),
    ]


def _share_cell(share: float | None) -> str:
    return "-" if share is None else f"{share:.1%}".replace(".0%", "%")


def _mean_gap_cell(runs: list[Record]) -> str:
    mean = leaderboard.mean_gap(runs)
    if mean is None:
        return "-"
    margin = leaderboard.margin_of_mean_gap(runs)
    if margin is None:
        return f"{100 * mean:.2f}"
    return f"{100 * mean:.2f} ±{100 * margin:.2f}"


def _interval_cell(summary: Row) -> str:
    has_one_run_each = summary["runs"] == summary["scenarios"]  # so there is nothing to resample
    if summary["gap_low"] is None or has_one_run_each:
        return "-"
    return f"{100 * summary['gap_low']:.2f}-{percent(summary['gap_high'])}"


def _worst_scenario_cell(summary: Row) -> str:
    if summary["worst_scenario"] is None:
        return "-"
    return f"{short_name(summary['worst_scenario'])} {percent(summary['worst_scenario_gap'])}"


def _settling_cell(summary: Row) -> str:
    if summary["settled_share"] is None:
        return "-"
    steps = summary["steps_to_settle_median"]
    return "never" if steps is None else f"{steps:,}"


def _training_cells(summary: Row) -> list[str]:
    regret_share = summary["regret_share_iqm"]
    return [
        str(summary["runs"]),
        "-" if regret_share is None else f"{regret_share:.1%}",
        _settling_cell(summary),
        percent(summary["optimal_share_iqm"]),
        percent(summary["discount_gap_mean"]),
        "-" if summary["seconds_iqm"] is None else f"{summary['seconds_iqm']:.2f}",
    ]


def _ranking_notes(board: Board) -> Iterator[str]:
    """Yields what the leaderboard's columns mean, and then any caveats."""
    yield (
        "IQM: the interquartile mean over all runs, with a 95% stratified bootstrap interval. "
        "Worst: the scenario with the largest mean gap. Trapped: the share of runs that can stop "
        "resetting the AoCI for ever. Unguarded: that share before the trap guard, which only the "
        "tuned built-in learners get."
    )
    yield "The best AoCI threshold and the best period are found exactly, for each scenario."
    for path in dict.fromkeys(entry.scores_file for entry in board.entries):
        if path is not None:
            labels = [entry.short_label for entry in board.entries if entry.scores_file == path]
            yield f"Read from {path}: {', '.join(labels)}."
    for entry in board.entries:
        yield from _caveats(entry, list(board.models))
        yield from _trap_example(entry)
    if any("#" in entry.short_label for entry in board.entries):
        yield "A # tells apart runs of one agent with other code."
    without_gap = {
        short_name(scenario)
        for entry in board.entries
        for scenario, runs in entry.runs.items()
        if not leaderboard.gaps_of(runs)
    }
    if without_gap:
        yield f"There is no gap where the optimal cost is 0: {', '.join(sorted(without_gap))}."


def _trap_example(entry: Entry) -> Iterator[str]:
    """Yields the note of the entry's first trapped run, if any has one."""
    for record in entry.records:
        note = record["evaluation"].get("trap_note")  # older results and score files lack it
        if note:
            run = f"{entry.short_label} on {short_name(record['scenario'])}, seed {record['seed']}"
            yield f"{run}: {note}"
            return


def _caveats(entry: Entry, scenarios: list[str]) -> Iterator[str]:
    """Yields a note for whatever makes this entry hard to compare with the others."""
    label = entry.short_label
    run_counts = {len(entry.runs.get(scenario, [])) for scenario in scenarios}
    if len(run_counts) > 1:
        yield f"{label} has uneven or missing scenarios."

    seeds = {record["seed"] for record in entry.records}
    if len(seeds) < max(seeds) - min(seeds) + 1:
        yield f"{label} pools seeds from {min(seeds)} to {max(seeds)}, with some missing."

    steps_taken = [record["steps_taken"] for record in entry.records]
    if max(steps_taken) > _BUDGET_SLACK * entry.steps:
        yield f"{label} took up to {max(steps_taken):,} steps, which is over its budget."
    if min(steps_taken) == 0:
        yield f"{label} took no step on the environment given, so it shows no regret."
