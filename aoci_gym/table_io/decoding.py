"""A file into bytes, within a limit, and bytes into text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

_MARKS = (  # UTF-32 first: one of its marks begins with one of UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1", b"\x93NUMPY", b"BZh9", b"\xfd7zXZ", b"SQLite")


def check_size(size: int, max_bytes: int, verb: str = "has") -> None:
    if size > max_bytes:
        raise ValueError(f"it {verb} more than the limit of {max_bytes:,} bytes: use a smaller one")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The contents, unpacked if they are gzip."""
    check_size(path.stat().st_size, max_bytes)
    with path.open("rb") as file:
        packed = file.peek(2).startswith(b"\x1f\x8b")
        try:
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(max_bytes + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"it is damaged gzip ({error}): unpack what is left of it") from None
    check_size(len(data), max_bytes, "expands to")
    return data


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text, with every line ending a newline, and notes of what was guessed or skipped."""
    if data.startswith(_BINARY):
        raise ValueError("it is an old workbook, an archive or another binary file: save it as CSV")
    notes = []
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
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        notes.append(f"NUL bytes, as a power loss leaves, were skipped. The first: line {line}.")
        text = _without_nuls(text)
    return text, notes


def _marked_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    odd, even = data[1:400:2], data[:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) - low.count(0) > len(high) / 2:
            return encoding
    return "utf-8"


def _without_nuls(text: str) -> str:
    head = text[:4000]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > len(head) / 100:
        raise ValueError("it is not text: save it as CSV, or pass the right --encoding")
    # Where a fresh row follows them, what stands before them was cut short. Others only pad.
    return re.sub(r"(?m)^[^\n\0]*\0{2,}(?=[^\0\n,;\t|])", "", text).replace("\0", "")
