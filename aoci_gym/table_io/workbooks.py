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

_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, OSError, SyntaxError, TypeError, IndexError)


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def workbook_text(data: bytes, max_lines: int, max_bytes: int) -> tuple[str, list[str]]:
    """The visible worksheet that was open when it was saved, or else the first with any cells."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(each.file_size for each in archive.infolist()), max_bytes, "expands to")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which hold no cells
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            pages = [page for page in book.worksheets if page.sheet_state == "visible"]
            for page in sorted(pages, key=lambda page: page is not book.active):
                if (text := _text(page, max_lines, max_bytes)).strip():
                    note = (
                        f"Of {len(pages)} worksheets, {short_repr(page.title)} was read. "
                        "For another, "
                        "save the workbook with that one open."
                    )
                    return text, [note] * (len(pages) > 1)
    except _DAMAGE:
        raise ValueError("it is an archive, but no sound .xlsx workbook: save it as CSV") from None
    return "", []


def _text(page: Any, max_lines: int, max_bytes: int) -> str:
    page.reset_dimensions()  # some programs declare a size that cuts rows off
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for line, row in enumerate(page.iter_rows(values_only=True)):
        writer.writerow("" if cell is None else str(cell).replace("\n", " ") for cell in row)
        check_size(text.tell(), max_bytes, "expands to")
        if line > max_lines:  # the caller refuses it
            break
    return text.getvalue()
