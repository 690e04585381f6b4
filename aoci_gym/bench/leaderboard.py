"""A board's runs, summed up as rows of numbers. What cannot be measured is None."""

import math
from collections.abc import Callable, Iterable
from itertools import combinations
from statistics import fmean, median_high
from typing import Any

import numpy as np

from aoci_gym._util.batch_means import half_widths
from aoci_gym._util.statistics import improvement, iqm, iqm_interval
from aoci_gym._util.text import CSV_DIGITS
from aoci_gym.bench import measures
from aoci_gym.bench.baselines import baseline_entries
from aoci_gym.bench.entries import MIXED_SUITE, Board, Entry
from aoci_gym.bench.results import Record
from aoci_gym.scenarios import SAMPLED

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


def improvement_rows(board: Board) -> list[Row]:
    """Returns a row for each two entries that share a scenario, with the better IQM first."""
    rows = []
    for entry, other in combinations(rank_by_gap(board.entries), 2):
        pairs = [
            (_rounded_gaps(runs), _rounded_gaps(other.runs.get(scenario, [])))
            for scenario, runs in entry.runs.items()
        ]
        pairs = [pair for pair in pairs if all(pair)]
        if not pairs:
            continue
        is_sampled = board.suite == SAMPLED
        probability, low, high = improvement(pairs, over_scenarios=is_sampled)
        counts = [len(pairs)] if is_sampled else [len(gaps) for pair in pairs for gaps in pair]
        has_interval = max(counts) > 1
        rows.append(
            {
                "agent": entry.label,
                "other": other.label,
                "suite": board.suite,
                "steps": board.steps,
                "scenarios": len(pairs),
                "probability": probability,
                "low": low if has_interval else None,
                "high": high if has_interval else None,
            }
        )
    return rows


def _rounded_gaps(records: Iterable[Record]) -> list[float]:
    """Returns the gaps as a CSV file holds them, so that a run ties with its copy there."""
    return [float(f"{gap:.{CSV_DIGITS}g}") for gap in gaps_of(records)]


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

    def key(entry: Entry) -> float:
        gap = iqm_gap(entry.records)
        return math.inf if gap is None else gap

    return sorted(entries, key=key)


def iqm_gap(records: Iterable[Record]) -> float | None:
    """Returns the IQM gap of the runs' last policies, or None if no run has one."""
    return _aggregate(_pooled_iqm, gaps_of(records))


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
        **_gap_columns(list(entry.strata.values())),
        "worst_scenario": max(means, key=lambda scenario: means[scenario], default=None),
        "worst_scenario_gap": max(means.values(), default=None),
    }


def _gap_columns(strata: list[list[Record]]) -> Row:
    """Returns the columns on the last policies. The interval resamples within each stratum."""
    records = [record for runs in strata for record in runs]
    gaps = gaps_of(records)
    gaps_by_stratum = [gaps_of(runs) for runs in strata if gaps_of(runs)]
    low, high = iqm_interval(gaps_by_stratum) if gaps else (None, None)
    return {
        "runs": len(records),
        "gap_iqm": iqm_gap(records),
        "gap_low": low,
        "gap_high": high,
        "gap_mean": _aggregate(fmean, gaps),
        "gap_max": _aggregate(max, gaps),
        "trapped_share": _aggregate(fmean, (record["evaluation"]["trapped"] for record in records)),
    }


def _training_columns(records: list[Record]) -> Row:
    """Returns the columns on what training cost, how soon it settled, and what it left."""

    def column(key: str) -> list[Any]:
        return [record[key] for record in records]

    regret_shares = [measures.regret_share(record) for record in records]
    steps_to_settle = _without_none(column("steps_to_settle"))
    median_steps = _aggregate(median_high, steps_to_settle)
    return {
        "regret_iqm": _aggregate(_pooled_iqm, column("regret")),
        "optimal_share_iqm": _aggregate(_pooled_iqm, column("optimal_share")),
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
