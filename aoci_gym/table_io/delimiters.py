"""Which character divides the cells of a text."""

import csv
import re

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import NUMBER, cell_kind, most_common_width
from aoci_gym.table_io.tolerance import is_mostly_true

RowsByLine = dict[int, list[str]]
"""Stripped cells, by line number from 1. Empty rows are left out."""

_NAMED_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " "}
_DECIMAL_COMMA_NUMBER = re.compile(r"[+-]?\d+(,\d+)?")


def choose_delimiter(lines: list[str], *, given: str | None, decimal: str | None) -> str:
    """Returns the character that `given` stands for, or else the one that the lines show."""
    if not given:
        return _detect_delimiter(lines, decimal)
    delimiter = _NAMED_DELIMITERS.get(given, given)
    if len(delimiter) != 1:
        raise ValueError(
            f"{option_name('delimiter')} must be one character, tab or space, not {delimiter!r}"
        )
    return delimiter


def split_lines(lines: list[str], delimiter: str) -> RowsByLine:
    """Returns the cells of each line that holds anything. No quote runs on to the next line."""
    rows = {}
    for number, line in enumerate(lines, start=1):
        try:
            row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise ValueError(f"line {number} is not delimited text ({error}): mend it") from None
        cells = [cell.strip() for cell in row]
        if any(cells):
            rows[number] = cells
    return rows


def _detect_delimiter(lines: list[str], decimal: str | None) -> str:
    """Returns the likeliest delimiter. Commas and spaces come last, as cells also hold them."""
    filled = [line.strip() for line in lines if line.strip()]
    body = filled[len(filled) // 2 :]  # below any title
    for delimiter in "\t;|":
        if _has_several_columns(body, delimiter):
            return delimiter
    if _is_one_column_with_decimal_commas(filled, body, decimal):
        return ";"  # which leaves each line whole, and goes with decimal commas
    if _has_space_separated_cells(body) and not _has_several_columns(body, ","):
        return " "
    return ","


def _has_several_columns(lines: list[str], delimiter: str) -> bool:
    rows = split_lines(lines, delimiter)
    return most_common_width(list(rows.values())) > 1


def _is_one_column_with_decimal_commas(
    filled: list[str], body: list[str], decimal: str | None
) -> bool:
    """Returns whether the body's lines are such as 21,5, and each is one number rather than two.

    Raises:
        ValueError: If neither a header among the filled lines nor `decimal` settles it.
    """
    if not body or not all(_DECIMAL_COMMA_NUMBER.fullmatch(line) for line in body):
        return False
    if decimal == ",":
        return True
    text_lines = [line for line in filled if not NUMBER.fullmatch(line)]
    if text_lines:
        header = text_lines[-1]
        return "," not in header
    ambiguous = [line for line in body if "," in line]
    if ambiguous and not decimal:
        raise ValueError(
            f"{short_repr(ambiguous[0])} could be one number or two: "
            f"pass {format_options(decimal=',')} or {format_options(delimiter=',')}"
        )
    return False


def _has_space_separated_cells(lines: list[str]) -> bool:
    """Returns whether spaces split the lines into cells, rather than a phrase into words."""
    rows = [line.split() for line in lines]
    return most_common_width(rows) > 1 and is_mostly_true([not _is_phrase(row) for row in rows])


def _is_phrase(words: list[str]) -> bool:
    """Returns whether the words read as one cell, such as "door open" or "20.1 °C"."""
    kinds = [cell_kind(word) for word in words]
    values = [kind for kind in kinds if kind != "text"]
    return kinds[-1] != "number" and values in ([], ["number"], ["empty"])
