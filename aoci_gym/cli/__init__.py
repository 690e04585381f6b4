"""The `aoci` command: parsing and printing only.

Each command imports what it needs when it runs, so that none waits for another's libraries.
"""

import os
import sys
import warnings
from collections.abc import Callable, Sequence

from cyclopts import App, CycloptsError

from aoci_gym import __version__
from aoci_gym._util import interrupts, notices
from aoci_gym.cli import (
    benchmark,
    frontier,
    learning,
    network,
    oracle,
    output,
    settings,
    theory,
    trace,
)

_COMPILING = "compiling, which takes some seconds. The result is cached for later runs"

app = App(
    name="aoci",
    help="The Age of Changed Information: solve it exactly, train agents on it, and score them.",
    version=__version__,
    result_action="return_value",
    suppress_keyboard_interrupt=False,  # or cyclopts would exit without a word
)
_COMMANDS: list[Callable[..., int | None]] = [
    learning.compare,
    oracle.solve,
    learning.train,
    settings.settings,
    oracle.evaluate,
    frontier.frontier,
    theory.sweep,
    theory.paper,
    benchmark.bench,
    benchmark.report,
    network.network,
    trace.trace,
]
for _order, _command in enumerate(_COMMANDS):
    app.command(_command, sort_key=_order)


def main(arguments: Sequence[str] | None = None) -> int:
    """The exit code: 0, 1 if some of the work failed, 2 for a mistake, 130 if interrupted."""
    output.tolerate_any_console()
    if arguments is None:  # we are the process, and not a call from someone's program
        notices.before_compiling(lambda: output.complain("note", _COMPILING))
    try:
        return _run(arguments)
    except KeyboardInterrupt:
        if not interrupts.pressed.is_set():  # otherwise the guard says it, as the process ends
            print(interrupts.MESSAGE, file=sys.stderr)
        return interrupts.EXIT_CODE


def _run(arguments: Sequence[str] | None) -> int:
    try:
        with warnings.catch_warnings():
            warnings.showwarning = output.warning_printer()
            code = app(arguments, print_error=False, exit_on_error=False)
        sys.stdout.flush()
        return code or 0
    except BrokenPipeError:
        # The reader has left. Without this, Python's own last flush would complain too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        named = f"{error.filename}: {error.strerror}. Check the path"
        output.complain("error", named if error.filename else str(error))
        return 2
    except (CycloptsError, ValueError, ModuleNotFoundError, RuntimeError) as error:
        output.complain("error", str(error))
        return 1 if isinstance(error, RuntimeError) else 2
