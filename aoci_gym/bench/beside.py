"""`aoci report --beside`: the runs in other reports' scores that can be ranked with the user's."""

import math
from collections import defaultdict
from collections.abc import Sequence
from importlib import resources
from pathlib import Path

from aoci_gym._util.checks import error_context, short_repr
from aoci_gym.bench import measures
from aoci_gym.bench.entries import base_label
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.results import Record
from aoci_gym.bench.scores_file import read_scores
from aoci_gym.bench.suites import without_box

PUBLISHED = "published"
"""What names the scores that come with the package, unless there is a file of that name."""

CHECKPOINT = "(checkpoint)"
"""It follows the label of a longer run that stands by a checkpoint."""

_PUBLISHED_FILE = resources.files("aoci_gym.bench") / "published.csv.gz"
_CHECKPOINT_SLACK = 1.01  # deep learners reach a checkpoint at the end of a batch
_NO_CHECKPOINT = "some runs have neither your budget nor a checkpoint within it"
# A file has these for the end of a run only.
_FINAL_MEASURES = ("trapped", "trapped_before_guard", "regret", "optimal_share")


def load_beside(paths: Sequence[Path], records: list[Record]) -> tuple[list[Record], list[str]]:
    """Returns the files' runs on the scenarios of `records`, and notes on reading them.

    The record of such a run has no policy or time, and has its file's path under "scores_file". An
    agent whose label is in use already gets that path added to it.

    Raises:
        ValueError: A file is not valid, or has no such run.
    """
    labels_in_use = set(map(base_label, records))
    loaded = []
    notes = []
    for path in dict.fromkeys(paths):
        with error_context(str(path)):
            rows, file_notes = _read(path)
            matches, left_out = _comparable_records(rows, records)
        notes += [f"{path}: {note}" for note in file_notes]
        if left_out:
            notes.append(f"{path}: {_NO_CHECKPOINT}, so these are left out: {', '.join(left_out)}")
        for record in matches:
            record["scores_file"] = str(path)
            if record["agent"] in labels_in_use:
                record["agent"] += f" ({path})"
        labels_in_use |= {record["agent"] for record in matches}
        loaded += matches
    return loaded, notes


def _read(path: Path) -> tuple[list[Row], Sequence[str]]:
    if str(path) != PUBLISHED or path.is_file():
        return read_scores(path)
    with resources.as_file(_PUBLISHED_FILE) as published:
        return read_scores(published)


def _comparable_records(rows: list[Row], records: list[Record]) -> tuple[list[Record], list[str]]:
    """Returns a record for each row that matches one of `records`, and the agents that have none
    for want of a checkpoint. Raises if there is no match.

    A record on a Box id is also matched by the rows of the scenario whose model it has.
    """
    examples = {(record["scenario"], record["steps"]): record for record in records}
    matches = []
    left_out = []
    for (scenario, steps), example in examples.items():
        by_agent = defaultdict(list)
        for row in rows:
            if row["scenario"] in (scenario, without_box(scenario)):
                by_agent[row["agent"]].append(row)
        for agent, own_rows in by_agent.items():
            chosen = _at_budget(own_rows, steps)
            matches += [_record_of(row, example) for row in chosen]
            if not chosen:
                left_out.append(agent)
    if left_out and not matches:
        budgets = " and ".join(str(steps) for steps in sorted({row["steps"] for row in rows}))
        raise ValueError(
            f"{_NO_CHECKPOINT}. They took {budgets} steps: run aoci bench with the same --steps"
        )
    if not matches:
        raise ValueError(
            "none of its runs has one of your scenarios. They are on scenarios such as "
            f"{short_repr(rows[0]['scenario'])}: run aoci bench with the same --env and model "
            "flags, and on the sampled suite with the same seeds"
        )
    return matches, list(dict.fromkeys(left_out))


def _at_budget(rows: list[Row], steps: int) -> list[Row]:
    """Returns one agent's runs of this budget. Failing that, it returns those with a curve that got
    furthest within it: at a checkpoint, or at their end. Their label then says so."""
    exact = [row for row in rows if row["steps"] == steps]
    if exact:
        return exact
    by_budget = defaultdict(list)
    for row in rows:
        if row.get("curve"):
            by_budget[row["steps"]].append(row)
    shorter = max((budget for budget in by_budget if budget < steps), default=0)
    longer = min((budget for budget in by_budget if budget > steps), default=0)
    cut = [_at_checkpoint(row, steps) for row in by_budget[longer]]
    # All of them or none, or the score would be that of the runs which happened to yield early.
    if cut and all(row["steps_taken"] > _CHECKPOINT_SLACK * shorter for row in cut):
        return cut
    return [row | {"agent": f"{row['agent']} ({shorter:,} steps)"} for row in by_budget[shorter]]


def _at_checkpoint(row: Row, steps: int) -> Row:
    """Returns a run as it stood at its last checkpoint within these steps, or else at 0 steps."""
    curve = [point for point in row["curve"] if point[0] <= _CHECKPOINT_SLACK * steps]
    steps_taken, gap = curve[-1] if curve else (0, None)
    at_checkpoint = {
        "agent": f"{row['agent']} {CHECKPOINT}",
        "cut_from": row["steps"],
        "curve": curve,
        "gap": gap,
        "steps_taken": steps_taken,
        "steps_to_settle": measures.steps_to_settle(curve),
    }
    return row | dict.fromkeys(_FINAL_MEASURES) | at_checkpoint


def _record_of(row: Row, example: Record) -> Record:
    """Returns the row as a record, with the scenario, the model and the budget of the example."""
    if row["gap"] is None and example["evaluation"]["gap"] is not None:
        raise ValueError(
            f"the gap of {short_repr(row['agent'])} on {short_repr(row['scenario'])} with seed "
            f"{row['seed']} is empty: restore the file, or delete the line"
        )
    steps_to_settle = row["steps_to_settle"]
    if steps_to_settle is None and row["gap"] is not None:
        steps_to_settle = math.inf
    return row | {
        "scenario": example["scenario"],
        "model": example["model"],
        "steps": example["steps"],
        "settings": {},
        "changed": {},
        "curve": row.get("curve"),
        "evaluation": {"gap": row["gap"], "trapped": row["trapped"]},
        "steps_to_settle": steps_to_settle,
        "seconds": None,
    }
