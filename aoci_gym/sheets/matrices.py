"""A matrix from CSV, JSON or .npy."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from aoci_gym._util.checks import brief
from aoci_gym.sheets import numbers
from aoci_gym.sheets.decoding import read_text
from aoci_gym.sheets.layout import read_sheet


def read_matrix(path: Path, max_rows: int, check: Callable[[Any], object]) -> list[list[float]]:
    """`check` raises if the matrix will not do, and its message gains the file's name."""
    try:
        reader = {".json": _json, ".npy": _npy}.get(path.suffix.lower())
        matrix = reader(path) if reader else _delimited(path, max_rows)
        check(matrix)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
    return np.asarray(matrix, dtype=float).tolist()


def _json(path: Path) -> Any:
    try:
        matrix = json.loads(read_text(path, None)[0])
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON ({error}): mend it") from None
    if not isinstance(matrix, list):
        raise ValueError("it must hold a list of rows, such as [[0.9, 0.1], [0.2, 0.8]]")
    return matrix


def _npy(path: Path) -> np.ndarray:
    try:
        return np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError):
        raise ValueError("it is not a plain array of numbers: save one with numpy.save") from None


def _delimited(path: Path, max_rows: int) -> np.ndarray:
    sheet = read_sheet(path, max_rows, decimal=".")
    columns = [sheet.column(index) for index, kind in enumerate(sheet.kinds) if kind == "number"]
    if not columns or sheet.cells.empty:
        raise ValueError("it holds no numbers: write one row of probabilities on each line")
    # A probability has no thousands, so any comma within a cell is a decimal one.
    mend = "leave only probabilities in the file"
    parsed = [numbers.parse(cells.str.replace(",", "."), "", ".", mend) for cells in columns]
    matrix = np.column_stack(parsed)
    # pandas and R number the columns and the rows.
    if len(matrix) > 2 and _counts_up(matrix[0, -(len(matrix) - 1) :]) and not any(sheet.names):
        numbered = matrix[1:, -(len(matrix) - 1) :]
        if matrix.shape[1] < len(matrix) or _counts_up(matrix[1:, 0]):
            return numbered
    if matrix.shape[1] == len(matrix) + 1 and _counts_up(matrix[:, 0]):
        return matrix[:, 1:]
    if len(matrix) < matrix.shape[1] and any(map(numbers.NUMBER.fullmatch, sheet.names)):
        raise ValueError(f"the first row, {brief(sheet.names)}, mixes numbers and text: mend it")
    return matrix


def _counts_up(labels: np.ndarray) -> bool:
    return bool(labels[0] in (0, 1) and (np.diff(labels) == 1).all())
