"""A board's runs, summed up for each entry and scenario. What cannot be measured is None."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean, median_high
from typing import Any

from aoci_gym._util.statistics import iqm, iqm_interval
from aoci_gym.bench import measures
from aoci_gym.bench.entries import Board, Entry
from aoci_gym.bench.results import Record

Row = dict[str, Any]


def agents(board: Board) -> list[Row]:
    """A row for each entry, over all its scenarios."""
    return [
        {"agent": entry.label, "suite": board.suite, "steps": entry.records[0]["steps"]}
        | _overall(entry)
        | _training(entry.records)
        for entry in board.entries
    ]


def by_scenario(board: Board) -> list[Row]:
    return [
        {"agent": entry.label, "suite": board.suite, "scenario": scenario}
        | _scores([runs])
        | _training(runs)
        for entry in board.entries
        for scenario, runs in entry.runs.items()
    ]


def baselines(board: Board) -> list[Row]:
    """A row for each family of plain policies and each scenario."""
    return [
        {"policy": entry.label, "suite": board.suite, "scenario": scenario, "age": best["age"]}
        | best["evaluation"]
        for entry in to_beat(board)
        for scenario, (best,) in entry.runs.items()
    ]


def to_beat(board: Board) -> list[Entry]:
    """The best plain policies, as if each were a learner's one run on each scenario."""
    models = board.models.items()
    return [
        Entry(family, {scenario: [measures.best_of(family, model)] for scenario, model in models})
        for family in measures.FAMILIES
    ]


def ranked(entries: Iterable[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: iqm([gaps(entry.records) or [math.inf]]))


def gaps(records: list[Record]) -> list[float]:
    return _known(record["evaluation"]["gap"] for record in records)


def mean_gap(records: list[Record]) -> float | None:
    return _over(fmean, gaps(records))


def summary_to_beat(entry: Entry) -> Row:
    return {"agent": entry.label} | _overall(entry) | {"gap_low": None, "gap_high": None}


def _overall(entry: Entry) -> Row:
    """The worst scenario is judged by its mean, which trims no failure away."""
    means = {scenario: fmean(gaps(runs)) for scenario, runs in entry.runs.items() if gaps(runs)}
    worst = max(means, key=means.__getitem__, default=None)
    row = {"scenarios": len(entry.runs)} | _scores(list(entry.runs.values()))
    return row | {"worst_scenario": worst, "worst_scenario_gap": max(means.values(), default=None)}


def _scores(scenarios: list[list[Record]]) -> Row:
    records = [record for runs in scenarios for record in runs]
    strata = list(filter(None, map(gaps, scenarios)))
    low, high = iqm_interval(strata) if strata else (None, None)
    return {
        "runs": len(records),
        "gap_iqm": _over(_iqm, gaps(records)),
        "gap_low": low,
        "gap_high": high,
        "gap_mean": mean_gap(records),
        "gap_max": _over(max, gaps(records)),
        "trapped_share": fmean(record["evaluation"]["trapped"] for record in records),
    }


def _training(records: list[Record]) -> Row:
    settling = _known(map(measures.steps_to_settle, records))
    median = _over(median_high, settling)
    row: Row = {
        f"{key}_iqm": _iqm([record[key] for record in records])
        for key in ("regret", "optimal_share", "seconds")
    }
    return row | {
        "regret_share_iqm": _over(_iqm, map(measures.regret_share, records)),
        "steps_to_settle_median": None if median == math.inf else median,
        "settled_share": _over(fmean, (steps < math.inf for steps in settling)),
        "discount_gap_mean": _over(fmean, (record["discount_gap"] for record in records)),
    }


def _over(statistic: Callable[[list[float]], float], values: Iterable[Any]) -> float | None:
    known = _known(values)
    return statistic(known) if known else None


def _known(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None]


def _iqm(values: list[float]) -> float:
    return iqm([values])
