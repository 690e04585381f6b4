"""A board as tables, ranked by the gap of the last policy."""

from collections.abc import Iterator

from aoci_gym._util.text import Table, percent
from aoci_gym.bench import leaderboard
from aoci_gym.bench.entries import Board, Entry, short_name
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.measures import CLOSE

_BUDGET_SLACK = 1.05  # for learners that round up to a whole batch


def tables(board: Board) -> list[Table]:
    """The leaderboard, the gaps by scenario, and the training."""
    to_beat, scenarios = leaderboard.to_beat(board), list(board.models)
    entries = leaderboard.ranked([*to_beat, *board.entries])
    summaries = [*leaderboard.agents(board), *map(leaderboard.summary_to_beat, to_beat)]
    by_label = {row["agent"]: row for row in summaries}
    rows = [by_label[entry.label] for entry in entries]
    return [
        Table(
            f"Gap of the last policy: {board.name}",
            ["agent", "IQM", "interval", "worst", "trapped", "regret", f"to {CLOSE:.0%}"],
            list(map(_standing, rows)),
            list(_notes(board)),
        ),
        Table(
            f"Mean gap by scenario: {board.name}",
            ["agent", *map(short_name, scenarios)],
            [
                [entry.label]
                + [percent(leaderboard.mean_gap(entry.runs.get(name, []))) for name in scenarios]
                for entry in entries
            ],
        ),
        Table(
            f"Training: {board.name}",
            ["agent", "steps", "runs", "total regret", "optimal actions", "discounting", "seconds"],
            [_training(row) for row in rows if "steps" in row],
            [
                "IQMs for one run, exploration included. Discounting is the mean gap of the exact "
                "optimum at the learner's discount: the part of its gap that more data cannot "
                "mend.",
                "Seconds, here and in agents.csv, are wall time beside whatever else the machine "
                "was running. They are no measure of speed.",
            ],
        ),
    ]


def _standing(row: Row) -> list[str]:
    low, worst, steps = row["gap_low"], row["worst_scenario"], row.get("steps_to_settle_median")
    unsettled = "-" if row.get("settled_share") is None else "never"
    regret = row.get("regret_share_iqm")
    return [
        row["agent"],
        percent(row["gap_iqm"]),
        "-" if low is None else f"{100 * low:.2f}-{percent(row['gap_high'])}",
        "-" if worst is None else f"{short_name(worst)} {percent(row['worst_scenario_gap'])}",
        f"{row['trapped_share']:.1%}".replace(".0%", "%"),
        "-" if regret is None else f"{regret:.1%}",
        unsettled if steps is None else f"{steps:,}",
    ]


def _training(row: Row) -> list[str]:
    return [
        row["agent"],
        f"{row['steps']:,}",
        str(row["runs"]),
        f"{row['regret_iqm']:,.0f}",
        percent(row["optimal_share_iqm"]),
        percent(row["discount_gap_mean"]),
        f"{row['seconds_iqm']:.2f}",
    ]


def _notes(board: Board) -> Iterator[str]:
    yield (
        "IQM: the interquartile mean over all runs, with a 95% stratified bootstrap interval. "
        "Worst: the scenario with the largest mean gap. Trapped: the share of runs that can stop "
        "resetting the AoCI for ever. Regret: what a slot of training lost, as a share of the "
        f"optimal cost. To {CLOSE:.0%}: the steps after which the median run stayed that close."
    )
    yield "The best AoCI threshold and the best period are found exactly, for each scenario."
    scenarios = list(board.models)
    for entry in board.entries:
        yield from _caveats(entry, scenarios)
    if any("#" in entry.label for entry in board.entries):
        yield "A # tells apart runs of one agent with other code."
    without_gap = {
        short_name(scenario)
        for entry in board.entries
        for scenario, runs in entry.runs.items()
        if not leaderboard.gaps(runs)
    }
    if without_gap:
        yield f"There is no gap where the optimal cost is 0: {', '.join(sorted(without_gap))}."


def _caveats(entry: Entry, scenarios: list[str]) -> Iterator[str]:
    """Whatever makes this entry's figures hard to compare with the others'."""
    if len({len(entry.runs.get(scenario, ())) for scenario in scenarios}) > 1:
        yield f"{entry.label} has uneven or missing scenarios."
    seeds = sorted({record["seed"] for record in entry.records})
    if seeds[-1] - seeds[0] >= len(seeds):
        yield f"{entry.label} pools seeds from {seeds[0]} to {seeds[-1]}, with some missing."
    taken = [record["steps_taken"] for record in entry.records]
    if max(taken) > _BUDGET_SLACK * entry.records[0]["steps"]:
        yield f"{entry.label} took up to {max(taken):,} steps, which is over its budget."
    if min(taken) == 0:
        yield f"{entry.label} took no step on the environment given, so it shows no regret."
