"""A file of any supported format into a `Sheet`."""

from pathlib import Path

from aoci_gym.table_io.decoding import decode, read_bytes
from aoci_gym.table_io.delimited import parse_delimited
from aoci_gym.table_io.records import has_json_records, parse_json_records
from aoci_gym.table_io.sheet import LAYOUT_LINES, Sheet
from aoci_gym.table_io.workbooks import is_workbook, workbook_to_text


def read_sheet(
    path: Path,
    max_rows: int,
    max_bytes: int,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    expected_name: str | int | None = None,
) -> Sheet:
    """Returns the cells of delimited text, JSON records or a workbook, gzipped or not.

    Args:
        path: The file. Its format is told from its contents, and not from its name.
        max_rows: The limit on rows. `LAYOUT_LINES` more lines are allowed, for a title.
        max_bytes: The limit on the size, packed and unpacked.
        delimiter: The character between cells, "tab" or "space". It is detected if None.
        decimal: The decimal mark, if known. It settles whether 21,5 is one cell or two.
        encoding: The text's encoding. It is detected if None.
        expected_name: A column that the caller wants, whose name helps to find the header.

    Raises:
        ValueError: If the file is too large, damaged or ambiguous. The message calls it "it", and
            the caller puts the file's name in front.
    """
    max_lines = max_rows + LAYOUT_LINES
    data = read_bytes(path, max_bytes)
    if is_workbook(data):
        text, notes = workbook_to_text(data, max_lines, max_bytes)
        delimiter = "\t"
    else:
        text, notes = decode(data, encoding)
    del data  # it may take a gigabyte
    if text.count("\n") > max_lines:
        raise ValueError(f"it is too long, as the limit is {max_rows:,} rows: use a part")

    first_lines = text.split("\n", LAYOUT_LINES)[:LAYOUT_LINES]
    if has_json_records(first_lines):
        sheet = parse_json_records(text, max_bytes)
    else:
        sheet = parse_delimited(
            text,
            first_lines,
            max_bytes,
            delimiter=delimiter,
            decimal=decimal,
            expected_name=expected_name,
        )
    return sheet._replace(notes=notes + sheet.notes)
