"""Where the data begins, and what its columns are called. Rows are given by line number."""

from itertools import pairwise

from aoci_gym.sheets.kinds import kind_of

Rows = dict[int, list[str]]


def simplified(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def find_header(rows: Rows, kinds: list[str], heading: str | int | None) -> tuple[list[str], int]:
    """The columns' names, if there is a header, and the line on which the data begins.

    `heading` is a name expected in the header, which settles the matter if it is there.
    """
    first = next((line for line in rows if _is_data(line, rows, kinds)), min(rows))
    header = _line_naming(heading, rows, first) or _line_above(first, rows, kinds)
    if header is None:
        return [], first
    first = max(first, header + 1) if set(kinds) - {"", "text"} else header + 1
    data = [row for line, row in rows.items() if line >= first]
    return _aligned(header, _names(rows[header]), data, kinds), first


def _is_data(line: int, rows: Rows, kinds: list[str]) -> bool:
    cells = list(zip(kinds, map(kind_of, rows[line]), strict=False))
    if {"date", "time"} & set(kinds):  # a fault in another cell is for the caller to report
        return ("date", "date") in cells or ("time", "time") in cells
    if "number" in kinds:
        return ("number", "number") in cells and ("number", "text") not in cells
    # Among words, data is what recurs.
    return any(rows[line][-1] == row[-1] for other, row in rows.items() if other != line)


def _line_naming(heading: str | int | None, rows: Rows, first: int) -> int | None:
    if heading is None or str(heading).isdecimal():
        return None
    wanted = simplified(str(heading))
    named = [line for line, row in rows.items() if wanted in map(simplified, _names(row))]
    return max((line for line in named if line < first), default=min(named, default=None))


def _line_above(first: int, rows: Rows, kinds: list[str]) -> int | None:
    """The last line above the data that names all columns but one. A title is a single cell."""
    columns = sum(map(bool, kinds))
    needed = max(columns - 1, min(columns, 2))
    above = [line for line in rows if line < first]
    full = [line for line in above if sum(map(bool, rows[line])) >= needed]
    return max(full or [line for line in above if not rows[line][0]], default=None)


def _names(row: list[str]) -> list[str]:
    """Less the # that numpy.savetxt and others put before a header."""
    return [row[0].removeprefix("# "), *row[1:]]


def _aligned(line: int, names: list[str], data: list[list[str]], kinds: list[str]) -> list[str]:
    """One name for each column, or an error: a header that has slipped names the wrong data."""
    columns = max((index + 1 for index, kind in enumerate(kinds) if kind), default=0)
    if names[0] == "#" and len(names) > columns:
        names = names[1:]
    if len(names) == columns - 1 and ("date", "time") in (pairs := list(pairwise(kinds))):
        split = pairs.index(("date", "time")) + 1  # a timestamp, cut in two at its space
        return [*names[:split], "", *names[split:]]
    if len(names) == columns - 1 and _is_numbered(data):  # R leaves its row numbers unnamed
        return ["", *names]
    if len(names) < columns:
        raise ValueError(
            f"the header on line {line} has {len(names)} cell(s), but the rows have {columns}: "
            "name every column, quote any decimal commas, or pass --delimiter"
        )
    return names


def _is_numbered(data: list[list[str]]) -> bool:
    return all(row[0].isdecimal() for row in data) and all(
        int(after[0]) - int(before[0]) == 1 for before, after in pairwise(data)
    )
