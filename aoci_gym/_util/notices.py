"""How the command learns that a kernel is being compiled. The library itself prints nothing."""

import functools
from collections.abc import Callable
from typing import Any

Listener = Callable[[str | None], None]
"""It is given what is being compiled, such as "the solver", and None when that has ended."""

# By the part of the package that a kernel is in.
_SUBJECTS = {
    "exact": "the solver",
    "oracle": "the simulator",
    "envs": "the vector environment",
    "agents": "the learners",
    "network": "the code for networks",
    "traces": "the replay of logs",
}

listeners: list[Listener] = []
compilations = 0
"""How many functions numba has begun to compile in this process, since `listen_to_numba`."""


def announce(subject: str | None) -> None:
    """Tells every listener what this process, or a worker of it, is compiling."""
    for listener in listeners:
        listener(subject)


@functools.cache
def listen_to_numba() -> None:
    """Has each compilation of one of our functions announced. Loading from the cache is not."""
    from numba.core import event

    class Announcer(event.Listener):
        depth = 0  # a kernel's callees are compiled within its own compilation
        subject: str | None = None

        def on_start(self, compilation: Any) -> None:
            global compilations
            compilations += 1
            self.depth += 1
            if self.depth == 1:
                self.subject = _subject_of(compilation.data["dispatcher"].py_func)
                if self.subject:
                    announce(self.subject)

        def on_end(self, compilation: Any) -> None:
            self.depth -= 1
            if self.depth == 0 and self.subject:
                announce(None)

    event.register("numba:compile", Announcer())


def _subject_of(function: Callable[..., Any]) -> str | None:
    """Returns what to call the function when it is compiled, or None if it is not ours."""
    package, _, module = (function.__module__ or "").partition(".")
    return _SUBJECTS.get(module.partition(".")[0]) if package == "aoci_gym" else None
