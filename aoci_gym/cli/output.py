"""Printing. Results go to standard output, and all else to standard error."""

import io
import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress, TextColumn
from rich.table import Table as RichTable

from aoci_gym._util import interrupts
from aoci_gym._util.text import Table, printable


def tolerate_any_console() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def emit(as_json: bool, data: dict[str, Any], *parts: Table | str | Path) -> None:
    """Print `data` as JSON, or else the parts: tables, sentences, and the paths written."""
    if as_json:
        print(json.dumps(data, indent=2, default=str, allow_nan=False))
        return
    console = _console()
    for part in parts:
        if isinstance(part, Table):
            _print_table(console, part)
        elif isinstance(part, Path):
            console.print(printable(f"Wrote {part}"), soft_wrap=True)
        else:
            console.print(printable(part))


def complain(kind: str, message: str) -> None:
    if interrupts.pressed.is_set():
        return  # whatever goes wrong after Ctrl-C is its doing
    # Left unwrapped, so that a path or a command in it can be copied whole.
    _console(stderr=True).print(
        printable(f"{kind}: {' '.join(message.splitlines())}"), soft_wrap=True
    )


def warning_printer() -> Callable[..., None]:
    """A `warnings.showwarning` that prints each message once, with no source line."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            complain("warning", str(message))

    return show


@contextmanager
def progress(description: str, total: int) -> Iterator[Callable[[int], None]]:
    """A bar on a terminal, and nothing in a pipe. Yields a setter of how much is done."""
    console = _console(stderr=True)
    if not console.is_terminal:
        yield lambda done: None
        return
    columns = TextColumn("{task.description}", markup=False), *Progress.get_default_columns()[1:]
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(printable(description), total=total)
        yield lambda done: bar.update(task, completed=done)


def _console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _print_table(console: Console, table: Table) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    crowded = sum(len(header) + 2 for header in table.headers) > console.width
    for index, header in enumerate(map(printable, table.headers)):
        side: Any = "left" if index < table.text_columns else "right"
        grid.add_column(
            header.replace("-", "-\n") if crowded else header, justify=side, overflow="fold"
        )
    for row in table.rows:
        grid.add_row(*map(printable, row))
    console.print(printable(table.title), style="bold")
    console.print()
    console.print(grid)
    console.print()
    for note in table.notes:
        console.print(printable(note), style="dim")
    if table.notes:
        console.print()
