"""Where the data begins, and what its columns are called. Rows are given by line number."""

import re
from itertools import pairwise
from typing import NamedTuple

from aoci_gym.table_io.kinds import kind_of, mostly

Rows = dict[int, list[str]]

TIME_WORD = re.compile(r"time|date|stamp|zeit|datum|fecha|^ts?$", re.IGNORECASE)
_COUNTER = re.compile(
    r"[#№in]|n[or°º]\.?|(\w+ )?(id|no\.?|number)|idx|index|row|line|rec(ord)?|sample|seq|scan|step"
)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[°º%µ].{0,5}|\w{1,4}/\w{1,3}|deg.{0,8}|units?|[cfk]|[mk]?[msvawg]|k?wh|[hk]?pa"
    r"|m?bar|pp[mb]|lu?x|db[am]?|hz|volts|sec|min|h|utc|yr|mo|dy|hr|mn|[ymdhs:./ -]{5,}"
    r"|ts|rn|avg|smp|max|tot"  # Campbell's loggers
)


class Header(NamedTuple):
    names: list[str]  # none where there is no header
    units: list[str]
    first: int  # the line on which the data begins
    notes: list[str]


def simplified(name: str) -> str:
    return " ".join(name.casefold().replace("_", " ").split())


def find_header(rows: Rows, kinds: list[str], heading: str | int | None, delimiter: str) -> Header:
    """`heading` is a name expected in the header, which settles the matter if it is there."""
    first = next((line for line in rows if _is_data(line, rows, kinds)), min(rows))
    line = _line_naming(heading, rows, first) or _line_above(first, rows, kinds)
    if line is None:
        return Header([], [], first, [f"There is no header: the data begins on line {first}."])
    if set(kinds) <= {"", "text"} or first <= line:
        first = line + 1
    damaged = [each for each in rows if line < each < first and _is_damaged(rows[each], kinds)]
    first = min(damaged, default=first)
    data = [row for each, row in rows.items() if each >= first]
    names = _aligned(line, _names(rows[line]), data, kinds, delimiter)
    below = rows.get(line + 1, [])
    has_units = line + 1 < first and len(below) == len(names) and _are_units(below)
    units = [cell.strip("[]()") for cell in below] if has_units else []
    slipped = len(names) > len(rows[line]) and not names[0]
    note = f"The header on line {line} is one name short, so the first column was taken to lack it."
    return Header(names, units, first, [note] * slipped)


def _is_data(line: int, rows: Rows, kinds: list[str]) -> bool:
    cells = list(zip(kinds, map(kind_of, rows[line]), strict=False))
    if {"date", "time"} & set(kinds):  # a fault in another cell is for the caller to report
        is_caption = cells[0] == ("number", "text")  # such as "Started,2024-01-31"
        return not is_caption and (("date", "date") in cells or ("time", "time") in cells)
    if "number" in kinds:
        return ("number", "number") in cells and ("number", "text") not in cells
    # Among words, data is what recurs.
    return any(rows[line][-1] == row[-1] for other, row in rows.items() if other != line)


def _is_damaged(row: list[str], kinds: list[str]) -> bool:
    """Whether a row above the first sound one is data all the same."""
    cells = list(zip(kinds, row, strict=False))
    if stamps := [cell for kind, cell in cells if kind in ("date", "time")]:
        return any(re.match(r"\d", cell) for cell in stamps)
    return any(kind == kind_of(cell) == "number" for kind, cell in cells)


def _are_units(row: list[str]) -> bool:
    units = [bool(_UNIT.fullmatch(cell.lower().lstrip("# "))) for cell in row if cell]
    return sum(units) >= len(units) / 2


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
    line = max(full or [line for line in above if not rows[line][0]], default=None)
    # Units, and rows of data with a fault, stand between the names and the data.
    for upper in reversed(range(1, line or 0)):
        lower = rows[upper + 1]
        if upper not in full or not (_are_units(lower) or _is_damaged(lower, kinds)):
            break
        if any(map(TIME_WORD.search, lower)) > any(map(TIME_WORD.search, rows[upper])):
            break  # names as short as units, such as "t,v"
        if len(rows[upper]) == len(lower) and "number" not in map(kind_of, rows[upper]):
            line = upper
    return line


def _names(row: list[str]) -> list[str]:
    """Less the # that numpy.savetxt and others put before a header."""
    return [row[0].removeprefix("# "), *row[1:]]


def _aligned(
    line: int, names: list[str], data: list[list[str]], kinds: list[str], delimiter: str
) -> list[str]:
    """A name for each named column, or an error: a header that has slipped names the wrong data."""
    columns = max((index + 1 for index, kind in enumerate(kinds) if kind), default=0)
    leading = [row[0] for row in data]
    numbered = _count_up(leading)

    def dates_are_named(names: list[str]) -> bool:
        pairs = zip(names, kinds, strict=False)
        return any(kind in ("date", "time") and TIME_WORD.search(name) for name, kind in pairs)

    # A lone # either heads the row numbers, or makes the header a comment.
    is_comment = not numbered or delimiter in " \t" or dates_are_named(names[1:])
    if names[0] == "#" and len(names) > columns and is_comment and not dates_are_named(names):
        names = names[1:]
    overhangs = len(names) > len(kinds) and dates_are_named(names[1:]) > dates_are_named(names)
    if len(names) >= columns and not overhangs:
        return names
    if len(names) == columns - 1:
        if ("date", "time") in (pairs := list(pairwise(kinds))):
            split = pairs.index(("date", "time")) + 1  # a timestamp, cut in two at its space
            if not (split < len(names) and TIME_WORD.search(names[split])):
                return [*names[:split], "", *names[split:]]
        # R leaves the names or numbers of its rows without a heading.
        counted = _COUNTER.fullmatch(simplified(names[0])) or TIME_WORD.search(names[0])
        twice = _count_up([row[1] for row in data if len(row) > 1])
        unheaded = dates_are_named(["", *names]) or twice or not (counted and kinds[-1] != "number")
        if set(leading) == set(names) or (numbered and unheaded and not dates_are_named(names)):
            return ["", *names]
    if set(kinds[len(names) : columns]) - {""} == {"text"} and _end_in_remarks(
        data, len(names), delimiter
    ):
        return names
    raise ValueError(
        f"the header on line {line} has {len(names)} cell(s), but the rows have {columns}: "
        "name every column, quote any decimal commas, or pass --delimiter"
    )


def _end_in_remarks(data: list[list[str]], named: int, delimiter: str) -> bool:
    """Whether the words past the last name are extra, and not pushed there by a split cell."""
    has_points = any("." in cell and kind_of(cell) == "number" for cell in data[-1][:named])
    are_rare = sum(any(row[named:]) for row in data) < len(data) / 2
    return are_rare or has_points or delimiter not in ", "


def _count_up(cells: list[str]) -> bool:
    return mostly(
        [a.isdecimal() and b.isdecimal() and int(b) - int(a) == 1 for a, b in pairwise(cells)]
    )
