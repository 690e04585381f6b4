"""Atomic writes, and the JSON header that names the format and version of a stored file."""

import json
import os
from pathlib import Path
from typing import Any

from aoci_gym._util.checks import short_repr

PathLike = str | os.PathLike[str]


class NewerFormatError(ValueError):
    """A later release wrote the file. It may be valid, so it must not be treated as damaged."""


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Writes a file so that a crash leaves either the old content or all of the new."""
    path = Path(path)
    check_writable(path)
    data = content.encode() if isinstance(content, str) else content
    temporary = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with temporary.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        # The user knows nothing of the temporary file, which the error names.
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Creates the file's folder, and raises `OSError` if the file could not be written there.

    Call it before long work, so that the result is not lost to a wrong path.
    """
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder: give the name of a file")
    make_folder(path.parent)


def make_folder(folder: Path) -> None:
    """Creates a folder and its parents. Raises `OSError` unless it can be written in."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot make the folder {folder} ({error.strerror}): name another") from None
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"cannot write in the folder {folder}: name another")


def add_header(kind: str, version: int, body: dict[str, Any]) -> dict[str, Any]:
    """Returns the body with the "format" and "version" keys in front."""
    return {"format": f"aoci-gym/{kind}", "version": version, **body}


def strip_header(document: Any, kind: str, version: int, origin: PathLike) -> dict[str, Any]:
    """Returns a document without its "format" and "version" keys, after checking them.

    Args:
        document: The parsed JSON.
        kind: The format that it must have, such as "policy".
        version: The newest version of that format that this release reads.
        origin: Where the document came from, for messages.

    Raises:
        NewerFormatError: If its version is newer than `version`.
        ValueError: If it has another format, or no valid version.
    """
    if not isinstance(document, dict) or document.get("format") != f"aoci-gym/{kind}":
        raise ValueError(f'{origin} is not a {kind} file: it lacks "format": "aoci-gym/{kind}"')
    found = document.get("version")
    if type(found) is not int or found < 1:
        raise ValueError(f"{origin} is damaged: its format version is {short_repr(found)}")
    if found > version:
        raise NewerFormatError(
            f"{origin} has format version {found}, and this release reads up to {version}: "
            "upgrade aoci-gym"
        )
    return {key: value for key, value in document.items() if key not in ("format", "version")}


def write_json(path: PathLike, document: Any) -> None:
    """Writes compact JSON atomically. Raises `ValueError` for NaN and infinity."""
    write_atomically(path, json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")


def read_json(path: PathLike) -> Any:
    """Returns the parsed content of a JSON file. Raises a `ValueError` that names the file."""
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is truncated or is not JSON ({error}): restore it, or make it again"
        ) from None


def damaged_file_error(origin: PathLike, error: Exception) -> ValueError:
    """Returns the error to raise for a file whose content caused `error` when it was read."""
    fault = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
    return ValueError(f"{origin} is damaged ({fault}): restore it, or make it again")
