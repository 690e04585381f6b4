"""Which line is the header, and on which line the data begins."""

import re
from typing import NamedTuple

from aoci_gym.table_io.delimiters import RowsByLine
from aoci_gym.table_io.header_alignment import align_names
from aoci_gym.table_io.kinds import DATE_OR_TIME, Kind, cell_kind
from aoci_gym.table_io.sheet import has_time_word, normalize_name
from aoci_gym.table_io.upper_names import find_upper_names

_UNIT = re.compile(
    r"[(\[].*[)\]]|[°º%µ].{0,5}|\w{1,4}/\w{1,3}|deg.{0,8}|units?|[cfk]|[mk]?[msvawg]|k?wh|[hk]?pa"
    r"|m?bar|pp[mb]|lu?x|db[am]?|hz|volts|sec|min|h|utc|yr|mo|dy|hr|mn|[ymdhs:./ -]{5,}"
    r"|ts|rn|avg|smp|max|tot"  # Campbell's loggers
)


class Header(NamedTuple):
    """What stands above the data. The lists are those of `Sheet`, or empty if it gives none."""

    names: list[str]
    upper_names: list[str]
    units: list[str]
    first_data_line: int
    notes: list[str]


def find_header(
    lines: list[str],
    rows: RowsByLine,
    kinds: list[Kind],
    delimiter: str,
    expected_name: str | int | None,
) -> Header:
    """Returns the names and units of the columns, and the line on which the data begins.

    Args:
        lines: The first lines of the file.
        rows: Their cells.
        kinds: What each column holds, further down.
        delimiter: The character at which the rows were split.
        expected_name: If a line holds this name, that line is the header.
    """
    data_line = next((line for line in rows if _is_data(line, rows, kinds)), min(rows))
    guessed_line = _guess_header_line(rows, kinds, data_line)
    named_line = _find_line_with_name(rows, expected_name, data_line)
    header_line = named_line or guessed_line
    if delimiter == " " and guessed_line and named_line == guessed_line - 1:
        # Spaces leave no empty cells, so an upper line with fewer names cannot stand alone.
        lower_row = _strip_comment_prefix(rows[guessed_line])
        if "" in _names_above(guessed_line, lower_row, lines, rows, delimiter):
            header_line = guessed_line
    if header_line is None:
        note = f"There is no header: the data begins on line {data_line}."
        return Header(names=[], upper_names=[], units=[], first_data_line=data_line, notes=[note])

    data_line = _first_data_line_below(header_line, rows, kinds, data_line)
    data = [row for line, row in rows.items() if line >= data_line]
    written_names = _strip_comment_prefix(rows[header_line])
    names = align_names(written_names, data, kinds, delimiter, header_line)
    notes = []
    if len(names) > len(written_names) and not names[0]:
        notes.append(
            f"The header on line {header_line} is one name short, so the first column was taken "
            "to lack it."
        )

    units = []
    next_row = rows.get(header_line + 1, [])
    if header_line + 1 < data_line and len(next_row) == len(names) and _is_units(next_row):
        units = [cell.strip("[]()") for cell in next_row]
    upper_names = _names_above(header_line, names, lines, rows, delimiter)
    if upper_names:
        notes.append(f"The names on lines {header_line - 1} and {header_line} were joined.")
    first_name_line = header_line - 1 if upper_names else header_line
    if min(rows) < first_name_line:
        notes.append(f"The header is on line {first_name_line}. The lines above it were skipped.")
    return Header(names, upper_names, units, _start_of_row(data_line, header_line, lines), notes)


def _start_of_row(data_line: int, header_line: int, lines: list[str]) -> int:
    """Returns the line on which the first row begins, which is higher if a quote spans lines."""
    below_header = enumerate(lines[header_line:data_line], start=header_line + 1)
    with_odd_quotes = [number for number, line in below_header if line.count('"') % 2]
    if len(with_odd_quotes) > 1 and with_odd_quotes[-1] == data_line:
        return with_odd_quotes[-2]
    return data_line


def _names_above(
    header_line: int, names: list[str], lines: list[str], rows: RowsByLine, delimiter: str
) -> list[str]:
    """Returns the upper part of each name, or none if the line above the header holds no names."""
    upper_row = rows.get(header_line - 1)
    if upper_row is None or _is_units(upper_row):
        return []
    upper_line, name_line = lines[header_line - 2 : header_line]  # lines are numbered from 1
    return find_upper_names(
        names, _strip_comment_prefix(upper_row), name_line, upper_line, delimiter
    )


def _find_line_with_name(rows: RowsByLine, name: str | int | None, data_line: int) -> int | None:
    """Returns the last line above the data that holds the name, or else the first that does.

    Returns None if no line does, or if `name` is None or the number of a column.
    """
    if name is None or str(name).isdecimal():
        return None
    wanted = normalize_name(str(name))
    lines = [
        line
        for line, row in rows.items()
        if wanted in map(normalize_name, _strip_comment_prefix(row))
    ]
    above_data = [line for line in lines if line < data_line]
    if above_data:
        return max(above_data)
    return min(lines, default=None)


def _guess_header_line(rows: RowsByLine, kinds: list[Kind], data_line: int) -> int | None:
    """Returns the line above the data that looks most like its names, or None if none does."""
    filled_columns = len(kinds) - kinds.count("empty")
    # One name may be missing, but a single cell over several columns is a title.
    min_names = filled_columns - 1 if filled_columns > 2 else filled_columns
    above_data = [line for line in rows if line < data_line]
    full_lines = [line for line in above_data if _count_filled(rows[line]) >= min_names]
    candidates = full_lines or [line for line in above_data if not rows[line][0]]
    if not candidates:
        return None

    # Units, and damaged rows of data, may stand between the names and the data.
    header_line = max(candidates)
    line = header_line
    while line - 1 in full_lines and _is_units_or_data(rows[line], rows[line - 1], kinds):
        line -= 1
        has_number = "number" in map(cell_kind, rows[line])
        if len(rows[line]) == len(rows[line + 1]) and not has_number:
            header_line = line
    return header_line


def _first_data_line_below(
    header_line: int, rows: RowsByLine, kinds: list[Kind], data_line: int
) -> int:
    """Returns where the data begins, given the header and the first line that looks like data."""
    is_all_text = set(kinds) <= {"empty", "text"}
    if is_all_text or data_line <= header_line:
        return header_line + 1
    damaged = [
        line
        for line, row in rows.items()
        if header_line < line < data_line and _is_damaged_data(row, kinds)
    ]
    return min(damaged, default=data_line)


def _is_data(line: int, rows: RowsByLine, kinds: list[Kind]) -> bool:
    """Returns whether the cells on this line are of the kinds that their columns hold."""
    row = rows[line]
    pairs = [(expected, cell_kind(cell)) for expected, cell in zip(kinds, row, strict=False)]
    if "date" in kinds or "time" in kinds:
        # A fault in another cell is for the caller to report.
        has_time = ("date", "date") in pairs or ("time", "time") in pairs
        is_caption = pairs[0] == ("number", "text")  # such as "Started,2024-01-31"
        return has_time and not is_caption
    if "number" in kinds:
        return ("number", "number") in pairs and ("number", "text") not in pairs
    # Where all is text, a value recurs and a name does not.
    return any(row[-1] == other[-1] for other_line, other in rows.items() if other_line != line)


def _is_damaged_data(row: list[str], kinds: list[Kind]) -> bool:
    """Returns whether a row that `_is_data` rejects is data all the same."""
    pairs = list(zip(kinds, row, strict=False))
    time_cells = [cell for kind, cell in pairs if kind in DATE_OR_TIME]
    if time_cells:
        return any(re.match(r"\d", cell) for cell in time_cells)
    return any(kind == "number" and cell_kind(cell) == "number" for kind, cell in pairs)


def _is_units(row: list[str]) -> bool:
    """Returns whether at least half of the filled cells are units."""
    filled = [cell.lower().lstrip("# ") for cell in row if cell]
    units = [cell for cell in filled if _UNIT.fullmatch(cell)]
    return len(units) >= len(filled) / 2


def _is_units_or_data(row: list[str], row_above: list[str], kinds: list[Kind]) -> bool:
    """Returns whether the row holds units or damaged data, so that the names must be higher."""
    if any(map(has_time_word, row)) and not any(map(has_time_word, row_above)):
        return False  # names may be as short as units, such as "t,v"
    return _is_units(row) or _is_damaged_data(row, kinds)


def _count_filled(row: list[str]) -> int:
    return len(row) - row.count("")


def _strip_comment_prefix(row: list[str]) -> list[str]:
    """Returns the row without the "# " that numpy.savetxt and others put before a header."""
    return [row[0].removeprefix("# "), *row[1:]]
