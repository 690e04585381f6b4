"""A file's bytes into text."""

import codecs
from pathlib import Path

_MAX_BYTES = 10**9
_MARKS = (  # UTF-32 first: one of its marks begins with one of UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"\x93NUMPY")


def read_text(path: Path, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with every line ending a newline, and a note if the encoding was a guess."""
    if (size := path.stat().st_size) > _MAX_BYTES:
        raise ValueError(f"it has {size:,} bytes and the limit is {_MAX_BYTES:,}: use a part")
    data, notes = path.read_bytes(), []
    if data.startswith(_ARCHIVES):
        raise ValueError("it is a workbook, an archive or another binary file: save it as CSV")
    try:
        text = data.decode(encoding or _marked_encoding(data))
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: pass one such as cp1252") from None
    except UnicodeError as error:
        if encoding or _marked_encoding(data) != "utf-8":
            raise ValueError(f"{error}: pass the right --encoding") from None
        # Digits are the same in every code page, so a wrong guess can only misspell a name.
        text = data.decode("cp1252", errors="backslashreplace")
        notes.append(
            "It is not UTF-8, and was read as cp1252. If names look wrong, pass --encoding."
        )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("it is not text: save it as CSV, or pass the right --encoding")
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if half.count(0) > len(half) / 2:
            return encoding
    return "utf-8"
