"""A file into bytes, within a limit, and bytes into text."""

import codecs
import gzip
import re
import zlib
from pathlib import Path

_GZIP_SIGNATURE = b"\x1f\x8b"
_BINARY_SIGNATURES = (
    b"\xd0\xcf\x11\xe0",  # .xls
    _GZIP_SIGNATURE,
    b"PAR1",  # Parquet
    b"\x93NUMPY",
    b"BZh9",
    b"\xfd7zXZ",
    b"SQLite",
)
_BYTE_ORDER_MARKS = (  # UTF-32 first: one of its marks begins with one of UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ENCODING_SAMPLE_BYTES = 400
_TEXT_SAMPLE_CHARACTERS = 4000
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
# The start of a line and a run of NULs, where a fresh row follows and not a delimiter.
_INTERRUPTED_ROW = re.compile(r"(?m)^[^\n\0]*\0{2,}(?=[^\0\n,;\t|])")


class FormatError(ValueError):
    """The file's format may have been misjudged.

    Attributes:
        keyword: The argument of `read_sheet` that may settle it. The message leaves it out, since
            a log has such an option and a matrix has none.
    """

    def __init__(self, message: str, keyword: str) -> None:
        super().__init__(message)
        self.keyword = keyword


def check_size(size: int, max_bytes: int, *, is_unpacked: bool = False) -> None:
    """Raises ValueError if a file, or what it unpacks to, is over the limit."""
    if size > max_bytes:
        verb = "expands to" if is_unpacked else "has"
        raise ValueError(f"it {verb} more than the limit of {max_bytes:,} bytes: use a smaller one")


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """Returns the file's contents, unpacked if they are gzip. More than `max_bytes` is refused."""
    check_size(path.stat().st_size, max_bytes)
    with path.open("rb") as file:
        is_gzip = file.peek(len(_GZIP_SIGNATURE)).startswith(_GZIP_SIGNATURE)
        stream = gzip.GzipFile(fileobj=file) if is_gzip else file
        try:
            data = stream.read(max_bytes + 1)
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"it is damaged gzip ({error}): unpack what is left of it") from None
    check_size(len(data), max_bytes, is_unpacked=True)
    return data


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Returns the text, with Unix line ends, and notes on what was guessed or skipped.

    The encoding is detected if it is None.
    """
    if data.startswith(_BINARY_SIGNATURES):
        raise ValueError("it is an old workbook, an archive or another binary file: save it as CSV")
    text, notes = _decode_or_guess(data, encoding)
    text = text.lstrip("\ufeff")  # a byte-order mark
    text = text.rstrip("\x1a\0")  # DOS's end-of-file mark, and padding
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        _check_is_text(text)
        line = text.count("\n", 0, text.index("\0")) + 1
        notes.append(f"NUL bytes, as a power loss leaves, were skipped. The first: line {line}.")
        text = _INTERRUPTED_ROW.sub("", text)
        text = text.replace("\0", "")  # the others are only padding
    return text, notes


def _decode_or_guess(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Returns the decoded bytes, and a note if they had to be read as cp1252."""
    detected = _detect_encoding(data)
    try:
        return data.decode(encoding or detected), []
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}: pass one such as cp1252") from None
    except UnicodeError as error:
        if encoding or detected != "utf-8":
            raise FormatError(f"{error}: save it as UTF-8", "encoding") from None
    # Digits are the same in every code page, so a wrong guess can only misspell a name.
    note = "It is not UTF-8, and was read as cp1252. If names look wrong, save it as UTF-8."
    return data.decode("cp1252", errors="backslashreplace"), [note]


def _detect_encoding(data: bytes) -> str:
    """Returns the form of Unicode that a byte-order mark or the zero bytes show, or else UTF-8."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # In UTF-16, every other byte of ASCII text is zero.
    even = data[0:_ENCODING_SAMPLE_BYTES:2]
    odd = data[1:_ENCODING_SAMPLE_BYTES:2]
    if odd.count(0) - even.count(0) > len(odd) / 2:
        return "utf-16-le"
    if even.count(0) - odd.count(0) > len(even) / 2:
        return "utf-16-be"
    return "utf-8"


def _check_is_text(text: str) -> None:
    """Raises ValueError if over 1% of the first characters are control characters."""
    sample = text[:_TEXT_SAMPLE_CHARACTERS]
    if len(_CONTROL_CHARACTER.findall(sample)) > len(sample) / 100:
        raise FormatError("it is not text: save it as CSV", "encoding")
