"""Options as a message spells them: keywords for a Python caller, and flags for the command."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

_uses_flags = ContextVar("uses_flags", default=False)


@contextmanager
def options_as_flags() -> Iterator[None]:
    """Makes the messages that are written within the block name flags, and not keywords."""
    token = _uses_flags.set(True)
    try:
        yield
    finally:
        _uses_flags.reset(token)


def option_name(keyword: str) -> str:
    """Returns text such as "`time_column`", or "--time-column" for the command."""
    return "--" + keyword.replace("_", "-") if _uses_flags.get() else f"`{keyword}`"


def format_options(**values: object) -> str:
    """Returns text to paste, such as "slot='1h', hold=True" or "--slot 1h --hold"."""
    if not _uses_flags.get():
        return ", ".join(f"{keyword}={value!r}" for keyword, value in values.items())
    words = []
    for keyword, value in values.items():
        words += _command_words(option_name(keyword), value)
    return shlex.join(words)


def _command_words(flag: str, value: object) -> list[str]:
    """Returns the words that give a flag its value. The flag is repeated for a list or a dict."""
    if value is True:
        return [flag]
    if isinstance(value, Mapping):
        value = [f"{key}={item}" for key, item in value.items()]
    words = []
    for item in value if isinstance(value, list) else [value]:
        words += [flag, str(item)]
    return words
