"""Ties local workers to the process that started them, by a pipe.

The system closes our end however we die, and each worker ends when it sees that. The other way,
workers say that they are compiling, so that the command can say it once.
"""

import os
import signal
import threading
from contextlib import suppress
from functools import cache
from multiprocessing import Pipe
from typing import Any

from aoci_gym._util import notices


@cache
def workers_end() -> Any:
    """There is one for the life of the process, since joblib keeps its workers between runs."""
    ours, theirs = Pipe()
    threading.Thread(target=_relay, args=(ours,), daemon=True).start()
    return theirs


def hold(line: Any) -> None:
    """Run in each worker as it starts."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Windows does not hand this down
    notices.before_compiling(lambda: line.send_bytes(b"compiling"))
    # Kernels and torch release the interpreter's lock, so a thread can act while they run.
    threading.Thread(target=_end_with, args=(line,), daemon=True).start()


def _relay(line: Any) -> None:
    with suppress(EOFError, OSError):
        while line.recv_bytes():
            notices.compiling()


def _end_with(line: Any) -> None:
    with suppress(EOFError, OSError):
        line.recv_bytes()
    os._exit(1)
