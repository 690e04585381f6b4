"""Formatting, and keeping users' text as text in a terminal, Markdown or a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

CSV_DIGITS = 10
"""The significant digits of a number in a CSV file."""

_FORMULA_PREFIXES = ("=", "+", "-", "@")

# An underscore inside a word is not markup, and names are easier to read with it left alone.
_MARKDOWN_SYNTAX = re.compile(
    r"""
    [\\`*\[\]<>|&~$]
    | (?<![^\W_])_    # an underscore with no letter or digit before it
    | _(?![^\W_])     # or with none after it
    """,
    re.VERBOSE,
)


class Table(NamedTuple):
    """A table of formatted cells, for the terminal or for Markdown.

    Attributes:
        title: The line above the table.
        headers: The name of each column.
        rows: The cells of each row.
        notes: The paragraphs below the table.
        text_columns: How many of the first columns align left. The others hold numbers.
    """

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1


def printable(text: str) -> str:
    """Returns the text with its control characters escaped, so that no terminal obeys them."""
    return "".join(char if char.isprintable() else ascii(char).strip("'") for char in text)


def percent(share: float | None) -> str:
    """Returns a share as a percentage with two decimals, or "-" for None."""
    return "-" if share is None else f"{share:.2%}"


def pluralize(count: int, noun: str) -> str:
    """Returns a count with its noun, such as "1 sensor" or "1,000 sensors"."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def to_markdown(table: Table) -> str:
    """Returns the table as a section of Markdown: its title, its rows and its notes."""
    alignments = [
        ":--" if column < table.text_columns else "--:" for column in range(len(table.headers))
    ]
    lines = [_markdown_row(table.headers), _markdown_row(alignments)]
    lines += [_markdown_row(row) for row in table.rows]
    paragraphs = [f"## {_escape_markdown(table.title)}", "\n".join(lines)]
    paragraphs += [_escape_markdown(note) for note in table.notes]
    return "\n\n".join(paragraphs) + "\n"


def to_csv(rows: Sequence[dict[str, Any]]) -> str:
    """Returns the rows as CSV, with a column for every key that any of them has."""
    buffer = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(buffer, columns, lineterminator="\n")
    writer.writeheader()
    for row in rows:
        writer.writerow({key: _csv_cell(value) for key, value in row.items()})
    return buffer.getvalue()


def _csv_cell(value: object) -> object:
    """Returns a value to write. Text that a spreadsheet would run gets an apostrophe in front."""
    if isinstance(value, float):
        return f"{value:.{CSV_DIGITS}g}"
    if not isinstance(value, str):
        return value
    if value.lstrip().startswith(_FORMULA_PREFIXES):
        return "'" + printable(value)
    return printable(value)


def _markdown_row(cells: Iterable[str]) -> str:
    return "| " + " | ".join(_escape_markdown(cell) for cell in cells) + " |"


def _escape_markdown(text: str) -> str:
    return _MARKDOWN_SYNTAX.sub(r"\\\g<0>", printable(text))
