"""A board as formatted tables, each ranked by the gap of the last policy."""

import shutil
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace

from aoci_gym._util.text import Table, percent
from aoci_gym.agents.registry import LEARNERS
from aoci_gym.bench import leaderboard
from aoci_gym.bench.baselines import baseline_entries
from aoci_gym.bench.beside import CHECKPOINT, PUBLISHED
from aoci_gym.bench.entries import Board, Entry
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.measures import SETTLED_GAP
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import short_name
from aoci_gym.scenarios import SAMPLED

_BUDGET_SLACK = 1.05  # for learners that round up to a whole batch
_MAX_COMPARED = 12
_COLUMN_SPACING = 2  # characters, in the terminal


def all_tables(board: Board, *, for_paper: bool = False) -> list[Table]:
    """Returns the board's tables, in the order of the report.

    For a paper, they name no file of this machine and no single run.
    """
    if for_paper:
        board = _without_paths(board)
    tables = [ranking_table(board, for_paper=for_paper)]
    if board.suite != SAMPLED:  # which has too many scenarios
        tables.append(scenario_table(board))
    if len(board.entries) > 1:
        tables.append(improvement_table(board))
    return [*tables, training_table(board)]


def ranking_table(board: Board, *, for_paper: bool = False) -> Table:
    """Returns the leaderboard: a row for each entry and each baseline, over all scenarios."""
    summaries = leaderboard.agent_rows(board)
    for baseline in baseline_entries(board).values():
        summaries.append(leaderboard.overall_baseline_row(baseline))
    summary_of = {summary["agent"]: summary for summary in summaries}
    return Table(
        title=f"Gap of the last policy: {board.name}",
        headers=["agent", "IQM", "interval", "worst", "trapped", "unguarded"],
        rows=[
            [entry.short_label, *_ranking_cells(entry, summary_of[entry.label])]
            for entry in _ranked_with_baselines(board)
        ],
        notes=[*_ranking_notes(board), *([] if for_paper else _local_notes(board))],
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


def improvement_table(board: Board) -> Table:
    """Returns the probability that each of the best entries beats each one below it."""
    entries = leaderboard.rank_by_gap(board.entries)[:_MAX_COMPARED]
    rows = leaderboard.improvement_rows(replace(board, entries=entries))
    cells = {(row["agent"], row["other"]): _improvement_cell(row) for row in rows}
    notes = [
        "The chance that a run of the row's agent has a smaller gap than a run of the column's on "
        "the same scenario, however small the difference. A tie counts half. In brackets is its "
        "95% bootstrap interval."
    ]
    if len(entries) < len(board.entries):
        notes.append(f"Only the best {len(entries)} are shown.")
    return Table(
        title=f"Probability of improvement, in %: {board.name}",
        headers=["agent", *(f"over {rank}" for rank in range(2, len(entries) + 1))],
        rows=[
            [
                f"{rank}. {entry.short_label}",
                *(cells.get((entry.label, other.label), "") for other in entries[1:]),
            ]
            for rank, entry in enumerate(entries, start=1)
        ],
        notes=notes,
    )


def learners_table(boards: list[Board]) -> Table:
    """Returns a row for each built-in learner on these boards, with a few words on its method."""
    agents = {entry.label.split()[0] for board in boards for entry in board.entries}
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
    return [part for table in tables for part in split_by_columns(table, width)]


def split_by_columns(table: Table, width: int) -> Iterator[Table]:
    """Yields parts of at most this width, each with the first column. The last has the notes."""
    widths = [max(map(len, cells)) for cells in zip(table.headers, *table.rows, strict=True)]
    columns = [0]
    for column in range(1, len(widths)):
        width_so_far = sum(widths[shown] + _COLUMN_SPACING for shown in columns)
        if len(columns) > 1 and width_so_far + widths[column] > width:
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


def _without_paths(board: Board) -> Board:
    """Returns the board with a number in place of each path that tells two agents apart."""
    paths = [path for path in _scores_files(board) if path != PUBLISHED]
    entries = []
    for entry in board.entries:
        label = entry.short_label
        for number, path in enumerate(paths, start=1):
            label = label.replace(f"({path})", f"(report {number})")
        entries.append(replace(entry, short_label=label))
    return replace(board, entries=entries)


def _scores_files(board: Board) -> list[str]:
    return list(dict.fromkeys(entry.scores_file for entry in board.entries if entry.scores_file))


def _improvement_cell(row: Row) -> str:
    cell = f"{100 * row['probability']:.0f}"
    return (
        cell if row["low"] is None else f"{cell} ({100 * row['low']:.0f}-{100 * row['high']:.0f})"
    )


def _ranking_cells(entry: Entry, summary: Row) -> list[str]:
    """Returns the numbers in a row of the leaderboard. A baseline has no trap guard."""
    return [
        percent(summary["gap_iqm"]),
        _interval_cell(entry, summary),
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


def _interval_cell(entry: Entry, summary: Row) -> str:
    has_one_run_each = summary["runs"] == len(entry.strata)  # so there is nothing to resample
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
    resampled = "the models" if board.suite == SAMPLED else "each scenario's seeds"
    yield (
        f"IQM: the interquartile mean of all runs, with a 95% bootstrap interval over {resampled}. "
        "Worst: the scenario with the largest mean gap. Trapped: the share of runs that can stop "
        "resetting the AoCI for ever. Unguarded: that share before the trap guard, which only the "
        "tuned built-in learners get."
    )
    yield "The best AoCI threshold and the best period are found exactly, for each scenario."
    yield from _checkpoint_note(board)
    for entry in board.entries:
        yield from _caveats(entry, list(board.models))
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


def _checkpoint_note(board: Board) -> Iterator[str]:
    """Yields a note on the entries that stand by a checkpoint of a longer run, if there are any."""
    labels_by_steps = defaultdict(list)
    for entry in board.entries:
        cut = [(run["steps_taken"], run["cut_from"]) for run in entry.records if "cut_from" in run]
        if cut:
            labels_by_steps[max(cut)].append(entry.short_label.replace(f" {CHECKPOINT}", ""))
    if labels_by_steps:
        parts = [
            f"{', '.join(labels)} at {taken:,} of {budget:,} steps"
            for (taken, budget), labels in labels_by_steps.items()
        ]
        yield (
            "A checkpoint is taken from a longer run. Its schedules were set for that length, so "
            f"a run made for this budget may do better: {'; '.join(parts)}."
        )


def _local_notes(board: Board) -> Iterator[str]:
    """Yields which files were read, and an example of each entry's traps."""
    for path in _scores_files(board):
        labels = [entry.short_label for entry in board.entries if entry.scores_file == path]
        yield f"Read from {path}: {', '.join(labels)}."
    for entry in board.entries:
        yield from _trap_example(entry)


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
