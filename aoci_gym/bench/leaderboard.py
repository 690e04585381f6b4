"""Result records, summed up for each learner and scenario."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from aoci_gym._util.statistics import iqm, iqm_interval
from aoci_gym._util.text import Table, percent
from aoci_gym.agents import NAMES
from aoci_gym.bench.jobs import digest
from aoci_gym.bench.results import Record
from aoci_gym.scenarios import SUITE

Row = dict[str, Any]

_BUDGET_SLACK = 1.05  # for learners that round up to a whole batch


@dataclass(frozen=True)
class Entry:
    """The runs of one learner with one set of settings, by scenario."""

    label: str
    runs: dict[str, list[Record]]

    @property
    def records(self) -> list[Record]:
        return [record for runs in self.runs.values() for record in runs]

    def caveats(self, scenarios: list[str]) -> Iterator[str]:
        """Whatever makes this entry's figures hard to compare with the others'."""
        if len({len(self.runs.get(scenario, ())) for scenario in scenarios}) > 1:
            yield f"{self.label} has uneven or missing scenarios."
        seeds = sorted({record["seed"] for record in self.records})
        if seeds[-1] - seeds[0] >= len(seeds):
            yield f"{self.label} pools seeds from {seeds[0]} to {seeds[-1]}, with some missing."
        taken = [record["steps_taken"] for record in self.records]
        if max(taken) > _BUDGET_SLACK * self.records[0]["steps"]:
            yield f"{self.label} took up to {max(taken):,} steps, which is over its budget."
        if min(taken) == 0:
            yield f"{self.label} took no step on the environment given, so it shows no regret."

    def summary(self) -> Row:
        """Over all scenarios. The worst one is judged by its mean, which trims no failure away."""
        means = {scenario: float(np.mean(_gaps(runs))) for scenario, runs in self.runs.items()}
        worst = max(means, key=means.__getitem__)
        row = {"agent": self.label, "steps": self.records[0]["steps"], "scenarios": len(self.runs)}
        row |= _figures(list(self.runs.values()))
        return row | {"worst_scenario": worst, "worst_scenario_gap": means[worst]}

    def by_scenario(self) -> list[Row]:
        return [
            {"agent": self.label, "scenario": scenario} | _figures([runs])
            for scenario, runs in self.runs.items()
        ]

    def curve(self, scenario: str) -> tuple[np.ndarray, np.ndarray]:
        """The checkpoints' steps, and gaps[run, checkpoint] of the latest policy at each."""
        curves = [np.transpose(record["curve"]) for record in self.runs[scenario]]
        steps = max((own for own, _ in curves), key=len)
        latest = [gaps[np.maximum(own.searchsorted(steps, "right") - 1, 0)] for own, gaps in curves]
        return steps, np.array(latest)

    def median_run(self, scenario: str) -> Record:
        runs = self.runs[scenario]
        return runs[np.argsort(_gaps(runs), kind="stable")[len(runs) // 2]]


def entries(records: list[Record]) -> list[Entry]:
    """Runs with other settings, budgets or model flags are never pooled: each kind is an entry."""

    def kind(record: Record) -> tuple[str, str]:
        overrides = record["scenario"].partition(" ")[2]
        return record["agent"], digest([record["settings"], record["steps"], overrides])

    def place(record: Record) -> tuple[Any, ...]:
        scenario = _rank(record["scenario"], SUITE)
        return _rank(record["agent"], NAMES), kind(record), scenario, record["seed"]

    groups: dict[tuple[str, str], dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    # A copied file has the same place as its original, and counts once.
    for _, record in sorted({place(record): record for record in records}.items()):
        groups[kind(record)][record["scenario"]].append(record)
    kinds = Counter(agent for agent, _ in groups)
    return [
        Entry(agent if kinds[agent] == 1 else f"{agent} #{variant[:4]}", dict(runs))
        for (agent, variant), runs in groups.items()
    ]


def scenarios_of(board: list[Entry]) -> list[str]:
    names = {scenario for entry in board for scenario in entry.runs}
    return sorted(names, key=lambda name: _rank(name, SUITE))


def short_name(scenario: str) -> str:
    env_id, space, overrides = scenario.partition(" ")
    return env_id.removesuffix("-v0").removeprefix("AoCI-") + space + overrides


def tables(board: list[Entry]) -> list[Table]:
    summaries, scenarios = [entry.summary() for entry in board], scenarios_of(board)
    notes = [
        "IQM: the interquartile mean over all runs, with a 95% stratified bootstrap interval. "
        "Worst: the scenario with the largest mean gap."
    ]
    notes += [caveat for entry in board for caveat in entry.caveats(scenarios)]
    if any("#" in entry.label for entry in board):
        notes.append("A # tells apart runs of one agent with other settings, code, steps or flags.")
    gaps = [
        [
            row["agent"],
            f"{row['steps']:,}",
            str(row["runs"]),
            percent(row["gap_iqm"]),
            f"{100 * row['gap_low']:.2f}-{percent(row['gap_high'])}",
            f"{short_name(row['worst_scenario'])} {percent(row['worst_scenario_gap'])}",
        ]
        for row in summaries
    ]
    training = [
        [
            row["agent"],
            f"{row['regret_iqm']:,.0f}",
            percent(row["optimal_share_iqm"]),
            percent(row["discount_gap_mean"]),
            f"{row['seconds_iqm']:.2f}",
        ]
        for row in summaries
    ]
    means = [
        [short_name(scenario)]
        + [percent(fmean(_gaps(e.runs[scenario])) if scenario in e.runs else None) for e in board]
        for scenario in scenarios
    ]
    return [
        Table(
            "Gap of the last policy",
            ["agent", "steps", "runs", "IQM", "interval", "worst"],
            gaps,
            notes,
        ),
        Table("Mean gap by scenario", ["scenario", *(entry.label for entry in board)], means),
        Table(
            "Training",
            ["agent", "regret", "optimal actions", "discounting", "seconds"],
            training,
            [
                "IQMs for one run, exploration included. Discounting is the mean gap of the exact "
                "optimum at the learner's discount: the part of its gap that more data cannot mend."
            ],
        ),
    ]


def _figures(scenarios: list[list[Record]]) -> Row:
    gaps, records = [_gaps(runs) for runs in scenarios], [r for runs in scenarios for r in runs]
    row: Row = {"runs": len(records), "gap_iqm": iqm(gaps)}
    row["gap_low"], row["gap_high"] = iqm_interval(gaps)
    row["gap_mean"], row["gap_max"] = float(np.mean(_gaps(records))), max(_gaps(records))
    for key in ("regret", "optimal_share", "seconds"):
        row[f"{key}_iqm"] = iqm([[record[key] for record in records]])
    discounted = [each["discount_gap"] for each in records if each["discount_gap"] is not None]
    return row | {"discount_gap_mean": float(np.mean(discounted)) if discounted else None}


def _gaps(records: list[Record]) -> list[float]:
    return [record["evaluation"]["gap"] for record in records]


def _rank(name: str, usual: tuple[str, ...]) -> tuple[int, str]:
    return usual.index(name) if name in usual else len(usual), name
