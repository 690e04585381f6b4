"""How the command learns that a kernel is being compiled. The library itself prints nothing."""

from collections.abc import Callable

_listeners: list[Callable[[], None]] = []


def before_compiling(listener: Callable[[], None]) -> None:
    """Call `listener` once, when this process or a worker of it next has to compile."""
    _listeners.append(listener)


def compiling() -> None:
    while _listeners:
        _listeners.pop()()
