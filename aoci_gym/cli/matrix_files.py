"""A matrix of probabilities from delimited text, a workbook, JSON or .npy."""

import json
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.decoding import check_size, decode, read_bytes
from aoci_gym.table_io.kinds import NUMBER, most_common_kind
from aoci_gym.table_io.numbers import parse_numbers
from aoci_gym.table_io.read import read_sheet
from aoci_gym.table_io.sheet import Sheet, normalize_name

_MAX_BYTES_PER_ENTRY = 250  # ample for any spelling of a number, even a workbook's


class _LabelledMatrix(NamedTuple):
    values: np.ndarray
    row_labels: list[str]
    column_labels: list[str]


def read_matrix(path: Path, max_rows: int, check: Callable[[Any], object]) -> list[list[float]]:
    """Returns the rows of the matrix in a file, with labelled columns put in the rows' order.

    Args:
        path: A .json or .npy file, or under any other suffix what `read_sheet` takes.
        max_rows: The size of the largest matrix, from which the limits on the file follow.
        check: Raises ValueError if the matrix is unsuitable.

    Raises:
        ValueError: If the file is unreadable or `check` fails. The message names the file.
    """
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    max_bytes = _MAX_BYTES_PER_ENTRY * max_rows**2
    matrix: list[Any] | np.ndarray
    try:
        if suffix == ".json":
            matrix = _read_json(path, max_bytes)
        elif suffix == ".npy":
            matrix = _read_npy(path, max_rows, max_bytes)
        else:
            matrix = _read_table(path, max_rows, max_bytes)
        check(matrix)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: {error}") from None
    return np.asarray(matrix, dtype=float).tolist()


def _read_json(path: Path, max_bytes: int) -> list[Any]:
    text, _ = decode(read_bytes(path, max_bytes), encoding=None)
    try:
        matrix = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"it is not JSON ({error}): mend it") from None
    if not isinstance(matrix, list):
        raise ValueError("it must hold a list of rows, such as [[0.9, 0.1], [0.2, 0.8]]")
    return matrix


def _read_npy(path: Path, max_rows: int, max_bytes: int) -> np.ndarray:
    """Returns the array as a memory map, so that a huge one is refused from its header alone."""
    try:
        matrix = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError):
        raise ValueError("it is not a plain array of numbers: save one with numpy.save") from None
    if matrix.size > max_rows**2:
        raise ValueError(
            f"its shape is {matrix.shape}, and the limit is {max_rows} by {max_rows}: "
            "use a source of fewer values"
        )
    check_size(matrix.nbytes, max_bytes)
    return matrix


def _read_table(path: Path, max_rows: int, max_bytes: int) -> np.ndarray:
    """Returns the square matrix in delimited text or a workbook, without its labels."""
    sheet = read_sheet(path, max_rows, max_bytes, decimal=".")
    matrix = _parse_matrix(sheet, max_rows)
    # Labels that are numbers look like data, and are told from it by the shape that they leave.
    if not any(sheet.names):
        matrix = _split_off_numeric_header(matrix)
    matrix = _split_off_numeric_row_labels(matrix)

    rows, columns = matrix.values.shape
    if rows < columns and any(NUMBER.fullmatch(name) for name in sheet.names):
        raise ValueError(
            f"the first row, {short_repr(sheet.names)}, mixes numbers and text: mend it"
        )
    if rows != columns:
        raise ValueError(
            f"it has {rows} rows of {columns} numbers, and must be square: leave out any totals"
        )
    _check_no_blanks(matrix.values, sheet)
    if any(matrix.row_labels) and any(matrix.column_labels):
        return matrix.values[:, _match_columns(matrix.row_labels, matrix.column_labels)]
    return matrix.values


def _parse_matrix(sheet: Sheet, max_rows: int) -> _LabelledMatrix:
    """Returns the sheet's columns of numbers, labelled by its header and by a column of text."""
    numeric = _numeric_columns(sheet)
    if not numeric or sheet.cells.empty:
        raise ValueError("it holds no numbers: write one row of probabilities on each line")
    if len(numeric) > max_rows + 1:  # one of them may hold labels
        raise ValueError(f"it has {len(numeric):,} columns, and the limit is {max_rows}")
    if sheet.extra_cells is not None:
        is_long = sheet.extra_cells != ""
        if is_long.any():
            line = is_long.idxmax()
            raise ValueError(f"line {line} has more than {len(sheet.kinds)} cells: mend it")

    values = np.column_stack([_parse_probabilities(sheet.column(index)) for index in numeric])
    column_labels = [sheet.names[index] for index in numeric]
    text_columns = [sheet.column(index).tolist() for index in sheet.columns_of_kind("text")]
    # Of several columns of text, the labels are the one that shares most with the header.
    row_labels: list[str] = max(
        text_columns, key=lambda labels: len(set(labels) & set(column_labels)), default=[]
    )
    return _LabelledMatrix(values, row_labels, column_labels)


def _numeric_columns(sheet: Sheet) -> list[int]:
    """Returns the columns of numbers, even those whose later cells are all blank."""
    return [
        index
        for index in sheet.columns_of_kind("number", "empty")
        if sheet.kinds[index] == "number" or most_common_kind(sheet.column(index)) == "number"
    ]


def _check_no_blanks(values: np.ndarray, sheet: Sheet) -> None:
    """Raises ValueError, with its place in the file, if an entry of the square matrix is NaN."""
    blanks = np.argwhere(np.isnan(values))
    if len(blanks) == 0:
        return
    row, column = blanks[0]
    # Any labels that were split off came first, so the matrix is the end of the sheet.
    line = sheet.cells.index[-len(values) :][row]
    index = _numeric_columns(sheet)[-len(values) :][column]
    raise ValueError(
        f"line {line} has no number in {sheet.describe([index])}: write 0 if that is its chance"
    )


def _parse_probabilities(cells: pd.Series) -> np.ndarray:
    """Returns a column's numbers, with NaN for a blank. Raises ValueError at any other cell."""
    # A probability has no thousands, so any comma within a cell is a decimal one.
    values, is_unreadable = parse_numbers(cells.str.replace(",", "."), decimal=".")
    if is_unreadable.any():
        line = cells.index[is_unreadable][0]
        raise ValueError(f"line {line}: {short_repr(cells[line])} is not a probability: mend it")
    return values


def _split_off_numeric_header(matrix: _LabelledMatrix) -> _LabelledMatrix:
    """Returns the matrix with its first row as the columns' labels, if that is what it holds."""
    values = matrix.values
    size = len(values) - 1  # of the matrix below such a header
    if size < 2 or not _is_labels(values[0, -size:]):
        return matrix
    is_square_below = values.shape[1] == size
    if is_square_below or _is_labels(values[1:, 0]):
        return _LabelledMatrix(values[1:], matrix.row_labels[1:], _format_labels(values[0]))
    return matrix


def _split_off_numeric_row_labels(matrix: _LabelledMatrix) -> _LabelledMatrix:
    """Returns the matrix with its first column as the rows' labels, if that is what it holds."""
    values = matrix.values
    has_extra_column = values.shape[1] == len(values) + 1
    if not has_extra_column or not _is_labels(values[:, 0]):
        return matrix
    row_labels = matrix.row_labels or _format_labels(values[:, 0])
    return _LabelledMatrix(values[:, 1:], row_labels, matrix.column_labels[1:])


def _is_labels(values: np.ndarray) -> bool:
    """Returns whether the numbers are distinct, and are 0 and 1 or are not all probabilities."""
    if not np.isfinite(values).all() or len(set(values)) < len(values):
        return False
    return set(values) == {0, 1} or bool(((values < 0) | (values > 1)).any())


def _format_labels(numbers: np.ndarray) -> list[str]:
    return [f"{number:.15g}" for number in numbers]


def _match_columns(row_labels: list[str], column_labels: list[str]) -> list[int]:
    """Returns the column that has each row's label. Unrelated labels are matched by position.

    Raises:
        ValueError: If only some labels are shared, and they are in different positions.
    """
    rows = _normalize_labels(row_labels)
    columns = _normalize_labels(column_labels)
    spellings = (  # from the strictest to the loosest
        (row_labels, column_labels),
        (rows, columns),
        (_strip_common_affixes(rows), _strip_common_affixes(columns)),
    )
    for row_keys, column_keys in spellings:
        if len(set(row_keys)) == len(row_keys) and set(row_keys) == set(column_keys):
            return [column_keys.index(key) for key in row_keys]

    has_moved_label = any(
        row in columns and row != column for row, column in zip(rows, columns, strict=True)
    )
    # Rows that count from 1 and columns that count from 0 are in the same order.
    if has_moved_label and not (_is_numbering(rows) and _is_numbering(columns)):
        raise ValueError(
            f"its rows are {short_repr(row_labels)} but its columns are "
            f"{short_repr(column_labels)}: label them alike"
        )
    return list(range(len(rows)))


def _normalize_labels(labels: list[str]) -> list[str]:
    """Returns the labels in one case and spacing, and with 5.0 written as 5."""
    return [
        f"{float(label):.15g}" if re.fullmatch(r"-?\d+\.\d*", label) else normalize_name(label)
        for label in labels
    ]


def _strip_common_affixes(labels: list[str]) -> list[str]:
    """Returns the labels without what all begin or end with, such as "to " or R's X in X1."""
    prefix = _common_prefix(labels)
    labels = [label.removeprefix(prefix) for label in labels]
    suffix = _common_prefix([label[::-1] for label in labels])[::-1]
    return [label.removesuffix(suffix) for label in labels]


def _common_prefix(labels: list[str]) -> str:
    return os.path.commonprefix(labels)  # noqa: RUF071 (they are not paths)


def _is_numbering(labels: list[str]) -> bool:
    """Returns whether the labels count up from 0 or from 1."""
    from_zero = np.arange(len(labels))
    return labels in (_format_labels(from_zero), _format_labels(from_zero + 1))
