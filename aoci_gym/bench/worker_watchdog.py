"""Ends local workers when the process that started them dies.

They share a pipe with it. The system closes the parent's end however it dies, and each worker
exits when it sees that. In the other direction, workers report what they are compiling, so that
the command can show it.
"""

import os
import signal
import threading
from contextlib import suppress
from functools import cache
from multiprocessing import Pipe
from multiprocessing.connection import Connection

from aoci_gym._util import notices


@cache
def connection_for_workers() -> Connection:
    """Returns the workers' end of the pipe, to pass to `watch_parent`.

    There is one pipe for the life of the process, since joblib keeps its workers between runs.
    """
    parent_end, workers_end = Pipe()
    threading.Thread(target=_relay_compile_notices, args=(parent_end,), daemon=True).start()
    return workers_end


def watch_parent(connection: Connection) -> None:
    """Sets up a new worker, so that it ignores Ctrl-C and exits with its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, a worker does not inherit this
    notices.listeners.append(lambda subject: connection.send_bytes((subject or "").encode()))
    # Kernels and torch release the interpreter's lock, so a thread can act while they run.
    threading.Thread(target=_exit_when_closed, args=(connection,), daemon=True).start()


def _relay_compile_notices(connection: Connection) -> None:
    with suppress(EOFError, OSError):
        while True:
            notices.announce(connection.recv_bytes().decode() or None)


def _exit_when_closed(connection: Connection) -> None:
    # The parent never sends, so this waits until its end is closed.
    with suppress(EOFError, OSError):
        connection.recv_bytes()
    os._exit(1)
