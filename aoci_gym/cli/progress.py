"""What the command shows while it works: progress bars, and what is being compiled."""

import functools
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import Progress, SpinnerColumn, TaskID, TextColumn

from aoci_gym._util import notices
from aoci_gym._util.text import printable
from aoci_gym.cli.output import error_console, print_notice

_changing_rows = threading.Lock()  # what workers compile is announced from another thread


@contextmanager
def progress_bar(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """Shows a bar if there is a terminal. Yields a function that sets how much is done."""
    row = _add_row(description, total)
    try:
        yield lambda done: _display().update(row, completed=done)
    finally:
        _remove_row(row)


@contextmanager
def show_compiling() -> Iterator[None]:
    """Says once what is compiled in the block, and shows a spinner while that lasts."""
    mentioned: set[str] = set()
    rows: list[TaskID] = []

    def listen(subject: str | None) -> None:
        if subject is None:
            if rows:
                _remove_row(rows.pop(0))
            return
        if subject not in mentioned:
            mentioned.add(subject)
            print_notice("note", f"compiling {subject}. This happens once, and is then cached")
        rows.append(_add_row(f"Compiling {subject}", total=None))

    notices.listeners.append(listen)
    try:
        yield
    finally:
        notices.listeners.remove(listen)
        for row in rows:  # of a worker that died
            _remove_row(row)


@functools.cache
def _display() -> Progress:
    """Returns the display that holds all rows, since a terminal can show only one at a time."""
    # Rich's first column would read the description as markup.
    _, *bar_columns = Progress.get_default_columns()
    label_column = TextColumn("{task.description}", markup=False)
    return Progress(
        SpinnerColumn(), label_column, *bar_columns, console=error_console(), transient=True
    )


def _add_row(description: str, total: int | None) -> TaskID:
    with _changing_rows:
        row = _display().add_task(printable(description), total=total)
        if error_console().is_terminal:
            _display().start()
        return row


def _remove_row(row: TaskID) -> None:
    with _changing_rows:
        _display().remove_task(row)
        if _display().live.is_started and not _display().task_ids:
            _display().stop()
