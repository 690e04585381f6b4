"""An .xlsx workbook into tab-separated text, with one line for each row.

`pandas.read_excel` pads every row to the widest before anything can be counted, so one far cell
fills the memory. Its engine, openpyxl, hands over a row at a time.
"""

import csv
import io
import warnings
import zipfile
import zlib
from typing import Any

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.decoding import check_size

_ZIP_SIGNATURE = b"PK\x03\x04"
_DAMAGED_WORKBOOK_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    KeyError,
    OSError,
    SyntaxError,  # of the XML
    TypeError,
    IndexError,
)


def is_workbook(data: bytes) -> bool:
    """Returns whether the bytes are a zip archive, as an .xlsx file is."""
    return data.startswith(_ZIP_SIGNATURE)


def workbook_to_text(data: bytes, max_lines: int, max_bytes: int) -> tuple[str, list[str]]:
    """Returns the text of one visible worksheet, and a note that names it if there are several.

    It is the one that was open when the workbook was saved, or else the first with any cells.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        check_size(size, max_bytes, is_unpacked=True)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no cells
            return _read_first_filled_worksheet(data, max_lines, max_bytes)
    except _DAMAGED_WORKBOOK_ERRORS:
        raise ValueError("it is an archive, but no sound .xlsx workbook: save it as CSV") from None


def _read_first_filled_worksheet(
    data: bytes, max_lines: int, max_bytes: int
) -> tuple[str, list[str]]:
    """Returns the text and the note, trying the open worksheet before the other visible ones."""
    import openpyxl

    workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    visible = [each for each in workbook.worksheets if each.sheet_state == "visible"]
    for worksheet in sorted(visible, key=lambda each: each is not workbook.active):
        text = _worksheet_to_text(worksheet, max_lines, max_bytes)
        if not text.strip():
            continue
        notes = []
        if len(visible) > 1:
            notes.append(
                f"Of {len(visible)} worksheets, {short_repr(worksheet.title)} was read. "
                "For another, save the workbook with that one open."
            )
        return text, notes
    return "", []


def _worksheet_to_text(worksheet: Any, max_lines: int, max_bytes: int) -> str:
    """Returns the rows as text. It stops just past `max_lines`, for the caller to refuse."""
    worksheet.reset_dimensions()  # some programs declare a size that cuts rows off
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for line, row in enumerate(worksheet.iter_rows(values_only=True)):
        writer.writerow("" if cell is None else str(cell).replace("\n", " ") for cell in row)
        check_size(text.tell(), max_bytes, is_unpacked=True)
        if line > max_lines:
            break
    return text.getvalue()
