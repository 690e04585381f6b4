"""scores.csv: a row of scores for each run, from which another report can rank those runs too."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aoci_gym._util.checks import check_float, check_int, error_context, short_repr
from aoci_gym.agents import learner_settings
from aoci_gym.agents.training import MAX_SEED, MAX_STEPS
from aoci_gym.bench.entries import Board
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.results import MAX_NUMBER, MAX_STEPS_TAKEN, Record
from aoci_gym.bench.suites import without_box
from aoci_gym.table_io.numbers import parse_numbers
from aoci_gym.table_io.read import read_sheet
from aoci_gym.table_io.sheet import Sheet, normalize_name

_VERSION = 1
_MAX_ROWS = 1_000_000
_MAX_BYTES = 200_000_000

_TEXT_COLUMNS = ("agent", "scenario")
# The columns of numbers, each with its largest value. In the file, true is 1 and false is 0.
_INTEGER_COLUMNS = {
    "steps": MAX_STEPS,
    "seed": MAX_SEED,
    "trapped": 1,
    "trapped_before_guard": 1,
    "steps_to_settle": MAX_STEPS_TAKEN,
    "steps_taken": MAX_STEPS_TAKEN,
}
_FLOAT_COLUMNS = {
    "gap": MAX_NUMBER,
    "regret": MAX_NUMBER,
    "optimal_share": 1,
    "discount_gap": MAX_NUMBER,
}
_OPTIONAL_COLUMNS = {"gap", "trapped_before_guard", "steps_to_settle", "discount_gap"}


def score_rows(board: Board) -> list[Row]:
    """Returns the file's row for each of the board's runs that has a result file."""
    return [
        _row_of(entry.short_label, record)
        for entry in board.trained_entries
        for record in entry.records
    ]


def _row_of(label: str, record: Record) -> Row:
    trapped_before_guard = record["trapped_before_guard"]
    steps_to_settle = record["steps_to_settle"]
    return {
        "agent": label,
        "scenario": record["scenario"],
        "steps": record["steps"],
        "seed": record["seed"],
        "gap": record["evaluation"]["gap"],
        "trapped": int(record["evaluation"]["trapped"]),
        "trapped_before_guard": None if trapped_before_guard is None else int(trapped_before_guard),
        "regret": record["regret"],
        "optimal_share": record["optimal_share"],
        "discount_gap": record["discount_gap"],
        "steps_to_settle": None if steps_to_settle == math.inf else steps_to_settle,
        "steps_taken": record["steps_taken"],
        "version": _VERSION,  # last, so that a row which was cut short lacks it
    }


def load_beside(paths: Sequence[Path], records: list[Record]) -> tuple[list[Record], list[str]]:
    """Returns the files' runs whose scenario and budget are among `records`, and notes on reading.

    The record of such a run has no curve, policy or time, and has its file's path under
    "scores_file". An agent whose label is in use already gets that path added to it.

    Raises:
        ValueError: A file is not valid, or has no such run.
    """
    labels_in_use = {learner_settings.label(run["agent"], run["changed"]) for run in records}
    loaded = []
    notes = []
    for path in dict.fromkeys(paths):
        with error_context(str(path)):
            sheet = read_sheet(path, _MAX_ROWS, _MAX_BYTES, expected_name="scenario")
            matches = _comparable_records(_checked_rows(sheet), records)
        notes += [f"{path}: {note}" for note in sheet.notes]
        for record in matches:
            record["scores_file"] = str(path)
            if record["agent"] in labels_in_use:
                record["agent"] += f" ({path})"
        labels_in_use |= {record["agent"] for record in matches}
        loaded += matches
    return loaded, notes


def _comparable_records(rows: list[Row], records: list[Record]) -> list[Record]:
    """Returns a record for each row that matches one of `records`. Raises if there is none.

    A record on a Box id is also matched by the rows of the scenario whose model it has.
    """
    examples = {(record["scenario"], record["steps"]): record for record in records}
    matches = []
    for (scenario, steps), example in examples.items():
        for row in rows:
            if row["steps"] == steps and row["scenario"] in (scenario, without_box(scenario)):
                matches.append(_record_of(row, example))
    if not matches:
        budgets = " and ".join(str(steps) for steps in sorted({row["steps"] for row in rows}))
        raise ValueError(
            f"none of its runs has the scenario and the budget of one of yours. They took "
            f"{budgets} steps, on scenarios such as {short_repr(rows[0]['scenario'])}: run aoci "
            "bench with the same --steps, --env and model flags"
        )
    return matches


def _record_of(row: Row, example: Record) -> Record:
    """Returns the row as a record, with the scenario and the model of the example."""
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
        "settings": {},
        "changed": {},
        "evaluation": {"gap": row["gap"], "trapped": row["trapped"]},
        "steps_to_settle": steps_to_settle,
        "seconds": None,
    }


def _checked_rows(sheet: Sheet) -> list[Row]:
    """Returns the checked rows of a file, which a spreadsheet may have saved again.

    Raises:
        ValueError: It is no scores file, is from a later release, or has an invalid cell.
    """
    _check_version(sheet)
    columns = {name: _text_column(sheet, name) for name in _TEXT_COLUMNS}
    for name in [*_INTEGER_COLUMNS, *_FLOAT_COLUMNS]:
        columns[name] = _number_column(sheet, name)

    rows: dict[tuple[Any, ...], Row] = {}
    for index, line in enumerate(sheet.cells.index):
        with error_context(f"line {line}"):
            row = {name: _check_cell(name, values[index]) for name, values in columns.items()}
            run = (row["agent"], row["scenario"], row["steps"], row["seed"])
            if rows.setdefault(run, row) != row:
                raise ValueError("an earlier line has other scores for this run: rename one agent")
    if not rows:
        raise ValueError("it holds no runs")
    return list(rows.values())


def _check_version(sheet: Sheet) -> None:
    """Raises unless every row is in a version of the format that this release reads."""
    for line, version in zip(sheet.cells.index, _number_column(sheet, "version"), strict=True):
        if version is None:
            raise ValueError(f"line {line} has no version, so it was cut short: restore the file")
        if check_int(f"the version in line {line}", version) > _VERSION:
            raise ValueError(
                f"it has format version {version:g}, and this release reads up to {_VERSION}: "
                "upgrade aoci-gym"
            )


def _column_index(sheet: Sheet, name: str) -> int:
    """Returns the position of the one column of this name."""
    names = [normalize_name(each) for each in sheet.names]
    if names.count(normalize_name(name)) != 1:
        raise ValueError(
            f"it must have one column named {name!r}: give a scores.csv that aoci report wrote"
        )
    return names.index(normalize_name(name))


def _text_column(sheet: Sheet, name: str) -> list[Any]:
    """Returns a column's texts, with None for an empty cell."""
    return [cell or None for cell in sheet.column(_column_index(sheet, name))]


def _number_column(sheet: Sheet, name: str) -> list[Any]:
    """Returns a column's numbers, with None for an empty cell. Raises if a cell holds text."""
    cells = sheet.column(_column_index(sheet, name))
    values, is_unreadable = parse_numbers(cells, decimal="," if _has_decimal_commas(sheet) else ".")
    if is_unreadable.any():
        line = cells.index[is_unreadable][0]
        raise ValueError(f"line {line}: {name} must be a number, not {short_repr(cells[line])}")
    return [None if math.isnan(value) else value for value in values.tolist()]


def _has_decimal_commas(sheet: Sheet) -> bool:
    """Returns whether the shares have a comma. None is above 1, so it cannot group thousands."""
    return bool(sheet.column(_column_index(sheet, "optimal_share")).str.contains(",").any())


def _check_cell(name: str, value: Any) -> Any:
    """Returns a cell's value, as an int where it must be whole. Raises if it is not valid."""
    if value is None:
        if name in _OPTIONAL_COLUMNS:
            return None
        raise ValueError(f"{name} is empty: restore the file, or delete the line")
    if name in _INTEGER_COLUMNS:
        return check_int(name, value, 0, _INTEGER_COLUMNS[name])
    if name in _FLOAT_COLUMNS:
        return check_float(name, value, 0, _FLOAT_COLUMNS[name])
    return value
