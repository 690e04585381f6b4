"""Which column each name belongs to, when a header has more or fewer cells than the rows.

A header that is off by one names the wrong data in silence, so a mismatch that no rule here
explains is refused.
"""

import re
from itertools import pairwise

from aoci_gym.table_io.decoding import FormatError
from aoci_gym.table_io.kinds import DATE_OR_TIME, Kind, cell_kind, filled_width
from aoci_gym.table_io.sheet import has_time_word, normalize_name
from aoci_gym.table_io.tolerance import is_mostly_true

_ROW_NUMBER_NAME = re.compile(
    r"[#№in]|n[or°º]\.?|(\w+ )?(id|no\.?|number)|idx|index|row|line|rec(ord)?|sample|seq|scan|step"
)


def align_names(
    names: list[str], data: list[list[str]], kinds: list[Kind], delimiter: str, header_line: int
) -> list[str]:
    """Returns the names in their columns' places, with "" for a column that the header skips.

    Args:
        names: The cells of the header.
        data: The first rows of data.
        kinds: What each column of the data holds.
        delimiter: The character at which the rows were split.
        header_line: The header's line number, for the error.

    Raises:
        FormatError: If the names cannot be matched to the columns.
    """
    if not data:
        return names
    width = filled_width(kinds)
    if len(names) > width and _has_comment_mark(names, data, kinds, delimiter):
        names = names[1:]
    if len(names) >= width and not _has_extra_first_name(names, kinds):
        return names
    if len(names) == width - 1:
        time_of_day = _find_unnamed_time_of_day(names, kinds)
        if time_of_day is not None:
            return [*names[:time_of_day], "", *names[time_of_day:]]
        if _has_unnamed_row_labels(names, data, kinds):
            return ["", *names]
    if _has_unnamed_remarks(names, data, kinds, delimiter):
        return names
    raise FormatError(
        f"the header on line {header_line} has {len(names)} cell(s), but the rows have {width}: "
        "name every column, and quote any decimal commas",
        "delimiter",
    )


def _has_comment_mark(
    names: list[str], data: list[list[str]], kinds: list[Kind], delimiter: str
) -> bool:
    """Returns whether a first cell of "#" marks a comment, rather than naming the row numbers."""
    if names[0] != "#" or _has_time_name_in_place(names, kinds):
        return False
    return (
        delimiter in (" ", "\t")
        or not _is_row_numbers(data, column=0)
        or _has_time_name_in_place(names[1:], kinds)
    )


def _has_extra_first_name(names: list[str], kinds: list[Kind]) -> bool:
    """Returns whether a header that is too long fits the rows only without its first name."""
    return (
        len(names) > len(kinds)
        and not _has_time_name_in_place(names, kinds)
        and _has_time_name_in_place(names[1:], kinds)
    )


def _find_unnamed_time_of_day(names: list[str], kinds: list[Kind]) -> int | None:
    """Returns the column of the time of day, if a timestamp with one name was split in two."""
    neighbours = list(pairwise(kinds))
    if ("date", "time") not in neighbours:
        return None
    column = neighbours.index(("date", "time")) + 1
    is_named = column < len(names) and has_time_word(names[column])
    return None if is_named else column


def _has_unnamed_row_labels(names: list[str], data: list[list[str]], kinds: list[Kind]) -> bool:
    """Returns whether the one missing name is that of the rows' labels or numbers, as in R."""
    if {row[0] for row in data} == set(names):  # a matrix, with the same labels on both sides
        return True
    if not _is_row_numbers(data, column=0) or _has_time_name_in_place(names, kinds):
        return False
    if _has_time_name_in_place(["", *names], kinds) or _is_row_numbers(data, column=1):
        return True
    # The other possibility is that the first name is the row numbers' own, and that the last
    # column holds remarks without a name.
    first = names[0]
    first_name_fits = _ROW_NUMBER_NAME.fullmatch(normalize_name(first)) or has_time_word(first)
    return not first_name_fits or kinds[-1] == "number"


def _has_unnamed_remarks(
    names: list[str], data: list[list[str]], kinds: list[Kind], delimiter: str
) -> bool:
    """Returns whether the columns after the last name hold text that belongs there.

    Text is also pushed there when an earlier cell is split, as at a decimal comma.
    """
    named = len(names)
    if set(kinds[named:]) - {"empty"} != {"text"}:
        return False
    if delimiter not in (",", " "):  # no other delimiter is usual within a cell
        return True
    if delimiter == " " and _find_unnamed_time_of_day(names, kinds) is not None:
        return False  # a timestamp was split, and has pushed every later column along
    has_decimal_point = any(
        "." in cell and cell_kind(cell) == "number" for cell in data[-1][:named]
    )
    rows_with_remarks = [row for row in data if any(row[named:])]
    return has_decimal_point or len(rows_with_remarks) < len(data) / 2


def _has_time_name_in_place(names: list[str], kinds: list[Kind]) -> bool:
    """Returns whether a name such as "time" stands over a column of dates or times."""
    return any(
        kind in DATE_OR_TIME and has_time_word(name)
        for name, kind in zip(names, kinds, strict=False)
    )


def _is_row_numbers(data: list[list[str]], column: int) -> bool:
    """Returns whether the column counts up by one, in nearly all rows."""
    cells = [row[column] for row in data if column < len(row)]
    steps_by_one = [
        before.isdecimal() and after.isdecimal() and int(after) - int(before) == 1
        for before, after in pairwise(cells)
    ]
    return is_mostly_true(steps_by_one)
