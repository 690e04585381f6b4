"""The `aoci` command: parsing and printing only.

Each command imports what it needs when it runs, so that none waits for another's libraries.
"""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import nullcontext

from cyclopts import App, CycloptsError

from aoci_gym import __version__
from aoci_gym._util import interrupts
from aoci_gym.cli import (
    benchmark,
    frontier,
    learning,
    network,
    oracle,
    output,
    paper,
    precompile,
    progress,
    settings,
    sweep,
    trace,
)

_EXIT_FAILURE = 1
_EXIT_MISTAKE = 2

app = App(
    name="aoci",
    help="The Age of Changed Information: solve it exactly, train agents on it, and score them.",
    version=__version__,
    result_action="return_value",
    suppress_keyboard_interrupt=False,  # or cyclopts would exit without a word
)
# In the order of `aoci --help`.
_COMMANDS: list[Callable[..., int | None]] = [
    learning.compare,
    oracle.solve,
    learning.train,
    settings.settings,
    oracle.evaluate,
    frontier.frontier,
    sweep.sweep,
    paper.paper,
    benchmark.bench,
    benchmark.report,
    network.network,
    trace.trace,
    precompile.compile,
]
for _order, _command in enumerate(_COMMANDS):
    app.command(_command, sort_key=_order)


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs the command with these arguments, or with those of the process.

    Returns the exit code: 0, 1 if some of the work failed, 2 for a mistake, 130 if interrupted.
    """
    output.tolerate_any_console()
    # A program that calls the command is spared the notes.
    notes = progress.show_compiling() if arguments is None else nullcontext()
    try:
        with notes:
            return _run(arguments)
    except KeyboardInterrupt:
        if not interrupts.pressed.is_set():  # otherwise the Ctrl-C handler prints it at exit
            print(interrupts.MESSAGE, file=sys.stderr)
        return interrupts.EXIT_CODE


def _run(arguments: Sequence[str] | None) -> int:
    """Runs the command and returns its exit code. An expected error is printed as one line."""
    try:
        with warnings.catch_warnings():
            warnings.showwarning = output.warning_printer()
            code = app(arguments, print_error=False, exit_on_error=False)
        sys.stdout.flush()
        return code or 0
    except BrokenPipeError:
        # The pipe's reader has left. Without this, Python's own last flush would complain too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _EXIT_FAILURE
    except OSError as error:
        if isinstance(error, PermissionError) and error.filename:
            hint = "Check its permissions, and close any program that has it open"
            output.print_notice("error", f"{error.filename}: {error.strerror}. {hint}")
        elif error.filename:
            output.print_notice("error", f"{error.filename}: {error.strerror}. Check the path")
        else:
            output.print_notice("error", str(error))
        return _EXIT_MISTAKE
    except RuntimeError as error:
        output.print_notice("error", str(error))
        return _EXIT_FAILURE
    except (CycloptsError, ValueError, ModuleNotFoundError) as error:
        output.print_notice("error", str(error))
        return _EXIT_MISTAKE
