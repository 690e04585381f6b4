"""Tables, and keeping users' text as text in a terminal, Markdown or a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence
from typing import Any, NamedTuple


class Table(NamedTuple):
    """Formatted cells. The first `text_columns` align left, and the rest are figures."""

    title: str
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    text_columns: int = 1


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def to_markdown(table: Table) -> str:
    rule = [":--" if index < table.text_columns else "--:" for index in range(len(table.headers))]
    rows = [map(_escape, table.headers), rule, *(map(_escape, row) for row in table.rows)]
    grid = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    return "\n\n".join([f"## {_escape(table.title)}", grid, *map(_escape, table.notes)]) + "\n"


def to_csv(rows: Sequence[dict[str, Any]]) -> str:
    """CSV with a column for every key. Text that a spreadsheet would run gets an apostrophe."""
    buffer = io.StringIO()
    columns = list(dict.fromkeys(key for row in rows for key in row))
    writer = csv.DictWriter(buffer, columns, lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    return buffer.getvalue()


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return ("'" if value.lstrip()[:1] in tuple("=+-@") else "") + printable(value)
    return f"{value:.10g}" if isinstance(value, float) else value


def _escape(text: str) -> str:
    # An underscore inside a word is inert, and names are easier to read with it left alone.
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", printable(text))
