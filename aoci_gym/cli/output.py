"""Printing. Results go to standard output, and all else to standard error."""

import functools
import io
import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table as RichTable

from aoci_gym._util import interrupts
from aoci_gym._util.text import Table, printable


def tolerate_any_console() -> None:
    """Makes a console print "?" for a character that it cannot encode, and not fail."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def print_result(as_json: bool, data: dict[str, Any], *parts: Table | str | Path) -> None:
    """Prints `data` as JSON, or else the parts: tables, sentences, and the paths written."""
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


def print_notice(kind: str, message: str) -> None:
    """Prints one line such as "warning: ..." to standard error. `kind` is its first word."""
    if interrupts.pressed.is_set():
        return  # an error that follows Ctrl-C was caused by it
    message = message.replace("observe_content=True", "--observe-content")  # the library's advice
    line = f"{kind}: {' '.join(message.splitlines())}"
    # Left unwrapped, so that a path or a command in it can be copied whole.
    error_console().print(printable(line), soft_wrap=True)


def warning_printer() -> Callable[..., None]:
    """Returns a `warnings.showwarning` that prints each message once, with no source line."""
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            print_notice("warning", str(message))

    return show


@functools.cache
def error_console() -> Console:
    """Returns the console for standard error. There is one, so that lines go above its bars."""
    return _console(stderr=True)


def _console(*, stderr: bool = False) -> Console:
    """Returns a console that prints text as it is."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _print_table(console: Console, table: Table) -> None:
    grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    is_crowded = sum(len(header) + 2 for header in table.headers) > console.width
    for index, header in enumerate(table.headers):
        text = printable(header)
        if is_crowded:
            text = text.replace("-", "-\n")  # so that names break at their hyphens
        is_text = index < table.text_columns
        grid.add_column(text, justify="left" if is_text else "right", overflow="fold")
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
