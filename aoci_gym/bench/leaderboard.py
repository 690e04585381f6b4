"""A board's runs, summed up as rows of numbers. What cannot be measured is None."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean, median_high
from typing import Any

import numpy as np

from aoci_gym._util.batch_means import half_widths
from aoci_gym._util.statistics import iqm, iqm_interval
from aoci_gym.bench import measures
from aoci_gym.bench.baselines import baseline_entries
from aoci_gym.bench.entries import MIXED_SUITE, Board, Entry
from aoci_gym.bench.results import Record

Row = dict[str, Any]
"""A row of a spreadsheet. Its keys are also those of the commands' JSON."""


def agent_rows(board: Board) -> list[Row]:
    """Returns a row for each entry, over all its scenarios."""
    return [
        {
            "agent": entry.label,
            "suite": board.suite,
            "steps": entry.steps,
            **_overall_columns(entry),
            **_training_columns(entry.records),
        }
        for entry in board.entries
    ]


def all_agent_rows(suite_boards: list[Board], shown_boards: list[Board]) -> list[Row]:
    """Returns the `agent_rows` of each suite, and then those of any shown board that mixes them."""
    mixed_boards = [board for board in shown_boards if board.suite == MIXED_SUITE]
    return [row for board in suite_boards + mixed_boards for row in agent_rows(board)]


def scenario_rows(board: Board) -> list[Row]:
    """Returns a row for each entry and each of its scenarios."""
    return [
        {
            "agent": entry.label,
            "suite": board.suite,
            "scenario": scenario,
            "steps": entry.steps,
            **_gap_columns([runs]),
            "gap_mean_margin": margin_of_mean_gap(runs),
            **_training_columns(runs),
        }
        for entry in board.entries
        for scenario, runs in entry.runs.items()
    ]


def baseline_rows(board: Board) -> list[Row]:
    """Returns a row for each baseline and each scenario."""
    return [
        {
            "policy": entry.label,
            "suite": board.suite,
            "scenario": scenario,
            "age": best["age"],
            **best["evaluation"],
        }
        for entry in baseline_entries(board).values()
        for scenario, (best,) in entry.runs.items()
    ]


def overall_baseline_row(entry: Entry) -> Row:
    """Returns a baseline's row over all scenarios. It is exact, so it has no interval."""
    return {"agent": entry.label, **_overall_columns(entry), "gap_low": None, "gap_high": None}


def rank_by_gap(entries: Iterable[Entry]) -> list[Entry]:
    """Returns the entries in order of their IQM gap. Those without a gap come last."""

    def iqm_gap(entry: Entry) -> float:
        gaps = gaps_of(entry.records)
        return _pooled_iqm(gaps) if gaps else math.inf

    return sorted(entries, key=iqm_gap)


def gaps_of(records: Iterable[Record]) -> list[float]:
    """Returns the gap of each run's last policy. Runs that have none are left out."""
    return _without_none(record["evaluation"]["gap"] for record in records)


def mean_gap(records: Iterable[Record]) -> float | None:
    """Returns the mean gap of the runs' last policies, or None if no run has one."""
    return _aggregate(fmean, gaps_of(records))


def margin_of_mean_gap(records: Iterable[Record]) -> float | None:
    """Returns half the width of Student's 95% interval for the mean gap. One run gives None."""
    gaps = gaps_of(records)
    if len(gaps) < 2:
        return None
    return float(half_widths(np.array(gaps)))


def _overall_columns(entry: Entry) -> Row:
    """Returns the columns on the last policies over all scenarios, with the worst scenario."""
    # The worst scenario is judged by its mean, because the IQM would trim its failures away.
    means = {}
    for scenario, runs in entry.runs.items():
        mean = mean_gap(runs)
        if mean is not None:
            means[scenario] = mean
    return {
        "scenarios": len(entry.runs),
        **_gap_columns(list(entry.runs.values())),
        "worst_scenario": max(means, key=lambda scenario: means[scenario], default=None),
        "worst_scenario_gap": max(means.values(), default=None),
    }


def _gap_columns(runs_by_scenario: list[list[Record]]) -> Row:
    """Returns the columns on the last policies. The interval resamples within each scenario."""
    records = [record for runs in runs_by_scenario for record in runs]
    gaps = gaps_of(records)
    gaps_by_scenario = [gaps_of(runs) for runs in runs_by_scenario if gaps_of(runs)]
    low, high = iqm_interval(gaps_by_scenario) if gaps else (None, None)
    return {
        "runs": len(records),
        "gap_iqm": _aggregate(_pooled_iqm, gaps),
        "gap_low": low,
        "gap_high": high,
        "gap_mean": _aggregate(fmean, gaps),
        "gap_max": _aggregate(max, gaps),
        "trapped_share": fmean(record["evaluation"]["trapped"] for record in records),
    }


def _training_columns(records: list[Record]) -> Row:
    """Returns the columns on what training cost, how soon it settled, and what it left."""

    def column(key: str) -> list[Any]:
        return [record[key] for record in records]

    regret_shares = [measures.regret_share(record) for record in records]
    steps_to_settle = _without_none(column("steps_to_settle"))
    median_steps = _aggregate(median_high, steps_to_settle)
    return {
        "regret_iqm": _pooled_iqm(column("regret")),
        "optimal_share_iqm": _pooled_iqm(column("optimal_share")),
        "seconds_iqm": _aggregate(_pooled_iqm, column("seconds")),
        "regret_share_iqm": _aggregate(_pooled_iqm, regret_shares),
        "steps_to_settle_median": None if median_steps == math.inf else median_steps,
        "settled_share": _aggregate(fmean, [steps < math.inf for steps in steps_to_settle]),
        "discount_gap_mean": _aggregate(fmean, column("discount_gap")),
        "trapped_before_guard_share": _aggregate(fmean, column("trapped_before_guard")),
    }


def _aggregate(
    statistic: Callable[[list[float]], float], values: Iterable[float | None]
) -> float | None:
    """Returns a statistic of the values that are not None, or None if there are none."""
    known = _without_none(values)
    return statistic(known) if known else None


def _without_none(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _pooled_iqm(values: list[float]) -> float:
    return iqm([values])
