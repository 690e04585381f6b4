"""Keeps each kernel's machine code between processes, as one zip file.

numba's cache alone sees edits to the kernel's own file only, trusts a damaged file, and ignores
a folder that it cannot write in. So numba gets a temporary folder, which is filled from the zip
file and saved to it. The file's name has a digest of all the source that the kernel can use, and
the zip format's checksums show damage.
"""

import functools
import hashlib
import io
import os
import re
import shutil
import sys
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np

from aoci_gym._util import IMPORTED_AT, files, scratch

_UNUSED_SECONDS = 30 * 24 * 3600
_SUFFIX = ".kernel.zip"
_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)

unsaved: set[str] = set()
"""The names of the kernels that this process compiled and could not store."""


class KernelCache:
    """The stored machine code of one function."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._sources: dict[str, str] = {}
        self._folder: Path | None = None

    @contextmanager
    def lend_to_numba(self) -> Iterator[bool]:
        """Points numba at the stored code while it decorates. Yields whether it may cache."""
        import numba

        self._sources = _sources_used_by(self._function.__module__)
        with suppress(OSError):
            if self._sources:
                self._folder = scratch.new_folder()
                self._load(self._folder)
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(self._folder or users_folder)
        try:
            yield self._folder is not None
        finally:
            numba.config.CACHE_DIR = users_folder

    def save(self) -> None:
        """Stores the code. Call it after numba has compiled.

        If that fails, the next process loses time and no more.
        """
        if not self._try_to_save():
            unsaved.add(self._function.__name__)

    def _try_to_save(self) -> bool:
        """Returns whether all the function's machine code is now stored."""
        if self._folder is None:
            return False
        for folder in _cache_folders(self._function):
            with suppress(OSError):
                files.write_atomically(folder / self._file_name(), _zip(self._folder))
                _remove_unused(folder)
                return True
        return False

    def _load(self, destination: Path) -> None:
        """Unpacks the newest sound file, since one that is read-only may lack a later addition."""
        paths = [folder / self._file_name() for folder in _cache_folders(self._function)]
        stored = [path for path in paths if os.access(path, os.R_OK)]
        for path in sorted(stored, key=os.path.getmtime, reverse=True):
            try:
                with zipfile.ZipFile(path) as archive:
                    archive.extractall(destination)
            except Exception:  # damage raises errors of many kinds
                shutil.rmtree(destination)
                destination.mkdir()
                continue
            with suppress(OSError):
                os.utime(path)
            return

    def _file_name(self) -> str:
        import numba

        tools = (sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)
        identity = (self._function.__code__.co_filename, self._sources, tools)
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:16]
        return f"{self._function.__name__}-{digest}{_SUFFIX}"


def _cache_folders(function: Callable[..., Any]) -> list[Path]:
    """Returns where the function's code may be stored. It is written to the first that allows."""
    if os.environ.get("NUMBA_CACHE_DIR"):
        folders = [Path(os.environ["NUMBA_CACHE_DIR"], "aoci-gym")]
    else:
        folders = [Path(function.__code__.co_filename).with_name("__pycache__")]
    with suppress(RuntimeError):  # there may be no home folder
        folders.append(Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "aoci-gym"))
    return folders


@functools.cache
def _sources_used_by(module: str) -> dict[str, str]:
    """Returns a digest for the module, and for each of its package that it imports, at any depth.

    It is empty if one of them has no source file, as in a zip archive, or if that was edited while
    this process ran.
    """
    digests: dict[str, str] = {}
    unread = [module]
    while unread:
        name = unread.pop()
        if name not in digests:
            try:
                digests[name], imported = _read_module(name)
            except (AttributeError, KeyError, OSError, TypeError, UnicodeError):
                return {}
            unread.extend(imported)
    return digests


@functools.cache
def _read_module(module: str) -> tuple[str, list[str]]:
    """Returns a digest of the source, and the modules of its package that its top level imports."""
    path = Path(sys.modules[module].__file__ or "")
    source = path.read_text(encoding="utf-8")
    if IMPORTED_AT < path.stat().st_mtime <= time.time():  # a time in the future is no edit
        raise OSError(f"{path} may have changed since it was imported")
    package = module.partition(".")[0]
    imported = []
    for parent, names in _IMPORT.findall(source):
        if parent.partition(".")[0] == package:
            for name in re.findall(r"\w+", names):
                is_module = f"{parent}.{name}" in sys.modules
                imported.append(f"{parent}.{name}" if is_module else parent)
    return hashlib.sha256(source.encode()).hexdigest(), imported


def _zip(folder: Path) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path in folder.rglob("*"):
            archive.write(path, path.relative_to(folder))
    return content.getvalue()


def _remove_unused(folder: Path) -> None:
    for path in folder.glob(f"*{_SUFFIX}"):
        with suppress(OSError):  # another process may be removing it
            if time.time() - path.stat().st_mtime > _UNUSED_SECONDS:
                path.unlink()
