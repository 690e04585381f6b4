"""Ctrl-C. The `aoci` process ends on it within a second, with one line and exit code 130.

A KeyboardInterrupt alone cannot promise that. It waits for compiled code to return, is dropped
inside a finaliser or a callback, and becomes another error inside some imports. So it gets a
moment to unwind and tidy up, and then a thread ends the process.
"""

import atexit
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

EXIT_CODE = 130
MESSAGE = "interrupted: finished files are safe, and aoci bench resumes from them"

_GRACE_SECONDS = 0.7
_SHOW_CURSOR = "\x1b[?25h"  # a progress bar hides it

pressed = threading.Event()
_leaving = threading.Lock()
_is_postponing = False
_deliveries: list[Callable[[], object]] = []  # the postponed calls of the real handler


def end_process_on_ctrl_c() -> None:
    """Installs the command's handler, unless whoever started the process has it ignore Ctrl-C."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    atexit.register(_leave_if_pressed)
    signal.set_wakeup_fd(writer.detach())  # written at once, whatever the main thread is in
    signal.signal(signal.SIGINT, _unwind)


@contextmanager
def postponed() -> Iterator[None]:
    """Delivers Ctrl-C after the block, and not inside it.

    A block within another costs little, and delivers it too.
    """
    global _is_postponing
    if not _is_main_thread():
        yield
        return

    def hold(*details: Any) -> None:
        _deliveries.append(lambda: handler(*details))

    is_outermost = not _is_postponing and callable(signal.getsignal(signal.SIGINT))
    if is_outermost:
        handler: Any = signal.signal(signal.SIGINT, hold)
        _is_postponing = True
    try:
        yield
    finally:
        if is_outermost:
            _is_postponing = False
            if signal.getsignal(signal.SIGINT) is hold:  # unless the handler has set another
                signal.signal(signal.SIGINT, handler)
        if _deliveries:
            deliver = _deliveries[0]
            _deliveries.clear()
            deliver()


@contextmanager
def ignored() -> Iterator[None]:
    """Ignores Ctrl-C in the block. Processes started in it inherit that, and print no traceback."""
    if not _is_main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _is_main_thread() -> bool:
    """Returns whether this is the one thread that gets signals, and may set their handlers."""
    return threading.current_thread() is threading.main_thread()


def _unwind(*_: Any) -> None:
    signal.signal(signal.SIGINT, _ignore)
    pressed.set()
    sys.excepthook = sys.unraisablehook = threading.excepthook = _ignore
    raise KeyboardInterrupt


def _ignore(*_: Any) -> None:
    pass


def _watch(signals: socket.socket) -> None:
    while signals.recv(1) != bytes([signal.SIGINT]):
        pass
    time.sleep(_GRACE_SECONDS)
    _leave()


def _leave_if_pressed() -> None:
    if pressed.is_set():
        _leave()


def _leave() -> None:
    with _leaving:
        with suppress(OSError):
            os.write(2, f"{_SHOW_CURSOR if os.isatty(2) else ''}{MESSAGE}\n".encode())
        os._exit(EXIT_CODE)
