"""JSON Lines, or a JSON list of records, into a grid of text.

`pandas.read_json` gives up at one damaged line without naming it, and rewrites numbers.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from aoci_gym.table_io.sheet import check_cells
from aoci_gym.table_io.tolerance import excuse

_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)


def are_records(lines: list[str]) -> bool:
    filled = [line.lstrip() for line in lines if line.strip()]
    listed = re.match(r'\[\s*\{\s*"', "".join(line[:50] for line in filled[:3]))
    starts = '{"}]' if filled[:1] == ["{"] else "{"  # one object, laid out over many lines
    return bool(listed) or sum(line[0] in starts for line in filled) > len(filled) / 2


def record_grid(text: str, max_bytes: int) -> tuple[pd.DataFrame, list[str]]:
    """One column for each key, with nested keys joined by dots, and one row for each line."""
    lines = pd.Series(text.split("\n"), dtype=object)
    lines.index += 1
    if isinstance(listed := _unwrapped(_parsed(text)), list):
        records = dict(enumerate(map(_flat, listed), start=1))
        lines = pd.Series([str(each)[:80] for each in listed], list(records), dtype=object)
    elif text.lstrip().startswith("["):
        raise ValueError("it begins as a JSON list, but is damaged or cut short: mend it")
    else:
        lines = lines[lines.str.strip() != ""]
        records = {line: _flat(_parsed(each.rstrip(", "))) for line, each in lines.items()}
    broken = [not record for record in records.values()]
    notes = excuse(lines, broken, "Unreadable lines", "is not a JSON record: write one a line")
    records = {line: record for line, record in records.items() if record}
    check_cells(len(records), len({key for each in records.values() for key in each}), max_bytes)
    grid = pd.DataFrame(list(records.values()), list(records), dtype=object)
    return grid.where(grid.notna(), ""), notes


def _parsed(text: str) -> Any:
    try:
        return _DECODER.decode(text)
    except (ValueError, RecursionError):
        return None


def _unwrapped(document: Any) -> Any:
    """A web service puts its one list of records beside a description of them."""
    parts = document.values() if isinstance(document, dict) else ()
    lists = [each for each in parts if isinstance(each, list) and each and _flat(each[0])]
    return lists[0] if len(lists) == 1 else document


def _flat(record: Any) -> dict[str, str]:
    return dict(_leaves(record, "")) if isinstance(record, dict) else {}


def _leaves(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value)
            yield prefix + key, "" if value is None else text
