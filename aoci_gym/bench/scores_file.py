"""scores.csv: a row of scores for each run, from which another report can rank those runs too."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from aoci_gym._types import Curve
from aoci_gym._util.checks import check_float, check_int, error_context, short_repr
from aoci_gym._util.text import CSV_DIGITS
from aoci_gym.agents.recorder import checkpoints
from aoci_gym.agents.training import MAX_SEED, MAX_STEPS
from aoci_gym.bench.entries import Board
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.results import MAX_NUMBER, MAX_STEPS_TAKEN, Record, check_curve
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
_OPTIONAL_COLUMNS = {"gap", "trapped_before_guard", "steps_to_settle", "discount_gap", "curve"}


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
        "curve": _format_curve(record["curve"], record["steps"]),
        "version": _VERSION,  # last, so that a row which was cut short lacks it
    }


def _format_curve(curve: Curve, steps: int) -> str:
    """Returns such as "100=0.52 150=0.31": the points on either side of our own checkpoints."""
    curve_steps = [step for step, _ in curve]
    kept = {len(curve) - 1}
    for step in checkpoints(steps):
        kept |= {bisect_right(curve_steps, step) - 1, bisect_left(curve_steps, step)}
    points = [point for index, point in enumerate(curve) if index in kept]
    return " ".join(f"{step}={gap:.{CSV_DIGITS}g}" for step, gap in points if gap is not None)


def read_scores(path: Path) -> tuple[list[Row], Sequence[str]]:
    """Returns a file's rows, and notes on how it was read. Raises ValueError if it is not valid."""
    sheet = read_sheet(path, _MAX_ROWS, _MAX_BYTES, expected_name="scenario")
    return _checked_rows(sheet), sheet.notes


def _checked_rows(sheet: Sheet) -> list[Row]:
    """Returns the checked rows of a file, which a spreadsheet may have saved again.

    Raises:
        ValueError: It is no scores file, is from a later release, or has an invalid cell.
    """
    _check_version(sheet)
    columns = {name: _text_column(sheet, name) for name in _TEXT_COLUMNS}
    for name in [*_INTEGER_COLUMNS, *_FLOAT_COLUMNS]:
        columns[name] = _number_column(sheet, name)
    if "curve" in map(normalize_name, sheet.names):  # older files lack it
        columns["curve"] = _text_column(sheet, "curve")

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
    return _parse_curve(value) if name == "curve" else value


def _parse_curve(text: str) -> Curve:
    points = [point.split("=") for point in text.split()]
    try:
        return check_curve([(int(step), float(gap)) for step, gap in points])
    except ValueError:
        raise ValueError(
            f"curve must be like '100=0.5 150=0.25', with rising steps, not {short_repr(text)}"
        ) from None
