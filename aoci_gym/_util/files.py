"""Atomic writes, and the versioned JSON envelope of every stored format."""

import json
import os
from pathlib import Path
from typing import Any

from aoci_gym._util.checks import short_repr

PathLike = str | os.PathLike[str]


class NewerFormatError(ValueError):
    """The file may be sound, but a later release wrote it."""


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Leave either the old file or the whole new one, whenever the process dies."""
    path = Path(path)
    check_writable(path)
    draft = path.with_name(f".{path.name}.{os.urandom(4).hex()}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Make the file's folder, and fail now rather than after the work that fills the file."""
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder: give the name of a file")
    make_folder(path.parent)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"cannot make the folder {folder} ({error.strerror}): name another") from None
    if not os.access(folder, os.W_OK):
        raise PermissionError(f"cannot write in the folder {folder}: name another")


def add_header(kind: str, version: int, body: dict[str, Any]) -> dict[str, Any]:
    return {"format": f"aoci-gym/{kind}", "version": version, **body}


def strip_header(document: Any, kind: str, version: int, origin: PathLike) -> dict[str, Any]:
    """The body of a document, once it is known to be of this kind and no newer than `version`."""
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
    write_atomically(path, json.dumps(document, separators=(",", ":"), allow_nan=False) + "\n")


def read_json(path: PathLike) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{path} is truncated or is not JSON ({error}): restore it, or make it again"
        ) from None


def damaged_file_error(origin: PathLike, error: Exception) -> ValueError:
    fault = f"it lacks {error}" if isinstance(error, KeyError) else error
    return ValueError(f"{origin} is damaged ({fault}): restore it, or make it again")
