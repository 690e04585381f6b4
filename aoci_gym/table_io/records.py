"""JSON Lines, or a JSON list of records, into a `Sheet`.

`pandas.read_json` gives up at one damaged line without naming it, and rewrites numbers.
"""

import json
import re
from collections.abc import Iterator

import pandas as pd

from aoci_gym.table_io.kinds import most_common_kind
from aoci_gym.table_io.sheet import LAYOUT_LINES, Sheet, check_cell_count
from aoci_gym.table_io.tolerance import check_bad_cells

# Numbers stay text, as in every other format.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
_LIST_OF_RECORDS_START = re.compile(r'\[\s*\{\s*"')
_QUOTED_CHARACTERS = 80  # of a bad record, in a message


def has_json_records(first_lines: list[str]) -> bool:
    """Returns whether a text that begins with these lines is JSON, and not delimited."""
    filled = [line.lstrip() for line in first_lines if line.strip()]
    start = "".join(line[:50] for line in filled[:3])  # [, { and a key may each have a line
    if _LIST_OF_RECORDS_START.match(start):
        return True
    is_indented_object = filled[:1] == ["{"]
    line_starts = ("{", '"', "}", "]") if is_indented_object else ("{",)
    json_lines = [line for line in filled if line.startswith(line_starts)]
    return len(json_lines) > len(filled) / 2


def parse_json_records(text: str, max_bytes: int) -> Sheet:
    """Returns a row for each record and a column for each key, with nested keys joined by dots."""
    sources, records = _split_records(text)
    notes = check_bad_cells(
        sources,
        [not record for record in records.values()],
        note_title="Unreadable lines",
        problem="is not a JSON record: write one a line",
    )
    records = {line: record for line, record in records.items() if record}
    keys = {key for record in records.values() for key in record}
    check_cell_count(len(records), len(keys), max_bytes)

    cells = pd.DataFrame(list(records.values()), index=list(records), dtype=object)
    cells = cells.where(cells.notna(), "")
    names = list(cells.columns)
    cells.columns = range(len(names))
    kinds = [
        most_common_kind(column[column != ""].head(LAYOUT_LINES)) for _, column in cells.items()
    ]
    blanks = [""] * len(names)
    return Sheet(
        names,
        upper_names=blanks,
        units=blanks,
        kinds=kinds,
        cells=cells,
        delimiter=",",
        notes=notes,
        unreadable_rows=len(sources) - len(records),
    )


def _split_records(text: str) -> tuple[pd.Series, dict[int, dict[str, str]]]:
    """Returns each record's text, and its cells by key, which are empty if it is unreadable.

    Both are indexed by line number, or by the place in a JSON list, from 1.
    """
    items = _find_record_list(_parse_or_none(text))
    if items is not None:
        records = {place: _flatten(item) for place, item in enumerate(items, start=1)}
        texts = [str(item)[:_QUOTED_CHARACTERS] for item in items]
        return pd.Series(texts, index=list(records), dtype=object), records
    if text.lstrip().startswith("["):
        raise ValueError("it begins as a JSON list, but is damaged or cut short: mend it")
    lines = pd.Series(text.split("\n"), dtype=object)
    lines.index += 1
    lines = lines[lines.str.strip() != ""]
    records = {
        number: _flatten(_parse_or_none(line.rstrip(", "))) for number, line in lines.items()
    }
    return lines, records


def _parse_or_none(text: str) -> object:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError):
        return None


def _find_record_list(document: object) -> list[object] | None:
    """Returns the document if it is a list, or else its only list of records, or else None.

    A web service puts its list in an object, beside a description of it.
    """
    if isinstance(document, list):
        return document
    if not isinstance(document, dict):
        return None
    lists = [value for value in document.values() if isinstance(value, list) and value]
    record_lists = [items for items in lists if _flatten(items[0])]
    return record_lists[0] if len(record_lists) == 1 else None


def _flatten(record: object) -> dict[str, str]:
    """Returns the record's values as text by their dotted keys. It is empty for a non-record."""
    return dict(_nested_items(record, prefix="")) if isinstance(record, dict) else {}


def _nested_items(record: dict[str, object], prefix: str) -> Iterator[tuple[str, str]]:
    """Yields the dotted key and the text of every value, at any depth."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _nested_items(value, f"{prefix}{key}.")
        elif value is None:
            yield prefix + key, ""
        elif isinstance(value, str):
            yield prefix + key, value
        else:
            yield prefix + key, json.dumps(value)
