"""Temporary folders that last as long as their process, and that do not pile up.

A worker that was forked or killed cannot remove its own. So each process holds a lock on its
folder, which the system releases however it ends, and any process removes those that are unlocked.
"""

import functools
import os
import shutil
import sys
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

_PREFIX = "aoci-gym-kernels-"
_held = ExitStack()


def new_folder() -> Path:
    """Returns an empty folder within this process's own."""
    parent = _own_folder(os.getpid())
    if not parent.is_dir():  # the system's cleaner took it
        _own_folder.cache_clear()
        parent = _own_folder(os.getpid())
    return Path(tempfile.mkdtemp(dir=parent))


@functools.cache
def _own_folder(process_id: int) -> Path:
    folder = Path(tempfile.mkdtemp())
    try:
        _lock(folder, _held)
    except OSError:  # the system has no such locks, so only this process can tell when it is done
        _held.callback(_remove_if_own, folder, process_id)
        return folder
    _remove_unlocked()
    # It gets the prefix only once it is locked, so that no other process takes it for abandoned.
    return folder.rename(folder.with_name(_PREFIX + folder.name))


def _lock(folder: Path, stack: ExitStack) -> None:
    """Locks the folder until the stack closes, here and in forked children, or raises OSError."""
    if sys.platform == "win32":
        raise OSError("Windows cannot lock a folder")
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    stack.callback(os.close, descriptor)
    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def _remove_if_own(folder: Path, process_id: int) -> None:
    if os.getpid() == process_id:  # a forked child inherits the callback
        shutil.rmtree(folder, ignore_errors=True)


def _remove_unlocked() -> None:
    for folder in Path(tempfile.gettempdir()).glob(f"{_PREFIX}*"):
        with suppress(OSError), ExitStack() as stack:
            _lock(folder, stack)
            shutil.rmtree(folder)


def clean_up() -> None:
    """Removes this process's folder, and those of its workers that have ended. Call it at exit."""
    _held.close()
    with suppress(OSError):  # there may be no temporary folder
        _remove_unlocked()
