"""A matrix from a sheet, JSON or .npy."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io import numbers
from aoci_gym.table_io.decoding import check_size, decode, read_bytes
from aoci_gym.table_io.delimited import read_sheet
from aoci_gym.table_io.headers import simplified
from aoci_gym.table_io.kinds import NUMBER

_BYTES_A_CELL = 250  # ample for any spelling of a number, even a workbook's


def read_matrix(path: Path, max_rows: int, check: Callable[[Any], object]) -> list[list[float]]:
    """`check` raises if the matrix will not do, and its message gains the file's name."""
    try:
        suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        reader = {".json": _json, ".npy": _npy}.get(suffix, _sheet)
        matrix = reader(path, max_rows, _BYTES_A_CELL * max_rows**2)
        check(matrix)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
    return np.asarray(matrix, dtype=float).tolist()


def _json(path: Path, max_rows: int, max_bytes: int) -> Any:
    try:
        matrix = json.loads(decode(read_bytes(path, max_bytes), None)[0])
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON ({error}): mend it") from None
    if not isinstance(matrix, list):
        raise ValueError("it must hold a list of rows, such as [[0.9, 0.1], [0.2, 0.8]]")
    return matrix


def _npy(path: Path, max_rows: int, max_bytes: int) -> np.ndarray:
    try:
        matrix = np.lib.format.open_memmap(path, mode="r")  # which reads the header alone
    except (ValueError, EOFError):
        raise ValueError("it is not a plain array of numbers: save one with numpy.save") from None
    if matrix.size > max_rows**2:
        raise ValueError(
            f"its shape is {matrix.shape}, and the limit is {max_rows} by {max_rows}: "
            "use a source of fewer values"
        )
    check_size(matrix.nbytes, max_bytes)
    return matrix


def _sheet(path: Path, max_rows: int, max_bytes: int) -> np.ndarray:
    sheet = read_sheet(path, max_rows, max_bytes, decimal=".")
    numeric = [index for index, kind in enumerate(sheet.kinds) if kind == "number"]
    if not numeric or sheet.cells.empty:
        raise ValueError("it holds no numbers: write one row of probabilities on each line")
    if len(numeric) > max_rows + 1:
        raise ValueError(f"it has {len(numeric):,} columns, and the limit is {max_rows}")
    if sheet.overflow is not None and (long := sheet.overflow != "").any():
        raise ValueError(f"line {long.idxmax()} has more than {len(sheet.kinds)} cells: mend it")
    matrix = np.column_stack([_probabilities(sheet.column(index)) for index in numeric])
    across = [sheet.names[index] for index in numeric]
    words = [sheet.column(i).tolist() for i, kind in enumerate(sheet.kinds) if kind == "text"]
    # Of several columns of words, the labels are those that the header shares.
    down: list[str] = max(words, key=lambda labels: len(set(labels) & set(across)), default=[])

    # Labels that are numbers look like data, and are told from it by the shape that they leave.
    if not any(sheet.names) and len(matrix) > 2:
        top, side = matrix[0, -(len(matrix) - 1) :], matrix[1:, 0]
        if matrix.shape[1] == len(matrix) - 1:
            is_header = _are_labels(top)
        else:
            is_header = _are_labels(top) and _are_labels(side)
        if is_header:
            across, down, matrix = _texts(matrix[0]), down[1:], matrix[1:]
    if matrix.shape[1] == len(matrix) + 1 and _are_labels(matrix[:, 0]):
        across, down, matrix = across[1:], down or _texts(matrix[:, 0]), matrix[:, 1:]
    if len(matrix) < matrix.shape[1] and any(map(NUMBER.fullmatch, sheet.names)):
        raise ValueError(
            f"the first row, {short_repr(sheet.names)}, mixes numbers and text: mend it"
        )
    if len(matrix) != matrix.shape[1]:
        raise ValueError(
            f"it has {len(matrix)} rows of {matrix.shape[1]} numbers, and must be square: "
            "leave out any totals"
        )
    return matrix[:, _matching(down, across)] if any(down) and any(across) else matrix


def _probabilities(cells: pd.Series) -> np.ndarray:
    # A probability has no thousands, so any comma within a cell is a decimal one.
    values, unreadable = numbers.parse(cells.str.replace(",", "."), "", ".")
    if unreadable.any():
        line = cells.index[unreadable][0]
        raise ValueError(f"line {line}: {short_repr(cells[line])} is not a probability: mend it")
    return values


def _are_labels(values: np.ndarray) -> bool:
    """Distinct numbers that count from 0 or 1, or that could not all be probabilities."""
    distinct = np.isfinite(values).all() and len(set(values)) == len(values)
    return bool(distinct and (set(values) == {0, 1} or ((values < 0) | (values > 1)).any()))


def _texts(labels: np.ndarray) -> list[str]:
    return [f"{label:.15g}" for label in labels]


def _matching(down: list[str], across: list[str]) -> list[int]:
    """The column of each row's label. Labels that have nothing in common go by their places."""
    for spelling in (list, _plain, _stems):
        rows, columns = spelling(down), spelling(across)
        if len(set(rows)) == len(rows) and set(rows) == set(columns):
            return [columns.index(label) for label in rows]
    rows, columns = _plain(down), _plain(across)
    counted = {tuple(_texts(np.arange(len(rows)) + start)) for start in (0, 1)}
    moved = any(row in columns and row != column for row, column in zip(rows, columns, strict=True))
    if moved and not {tuple(rows), tuple(columns)} <= counted:
        raise ValueError(
            f"its rows are {short_repr(down)} but its columns are {short_repr(across)}: "
            "label them alike"
        )
    return list(range(len(rows)))


def _plain(labels: list[str]) -> list[str]:
    return [
        f"{float(label):.15g}" if re.fullmatch(r"-?\d+\.\d*", label) else simplified(label)
        for label in labels
    ]


def _stems(labels: list[str]) -> list[str]:
    """Less what all begin or end with, such as "to " or the X that R puts before a number."""
    labels = _plain(labels)
    for _ in range(2):
        shared = len(os.path.commonprefix(labels))  # noqa: RUF071 (they are not paths)
        labels = [label[shared:][::-1] for label in labels]
    return labels
