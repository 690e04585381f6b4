"""Turns the text after `--set NAME=` into a value."""

import ast
import contextlib
from typing import Any

from aoci_gym._util.checks import short_repr

_CONSTANTS = {"true": True, "false": False, "none": None}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def parse_value(text: str) -> Any:
    """Returns the number, constant, list or quoted text that this spells, or else the text."""
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    for parse in (int, float, ast.literal_eval):
        with contextlib.suppress(ValueError, TypeError, SyntaxError):
            return parse(text)
    return text


def parse_like_default(name: str, text: str, default: object) -> Any:
    """Returns the value for a keyword argument of a user's function, of its default's type.

    Raises:
        ValueError: The default is a boolean or a number, and the text spells something else.
    """
    if isinstance(default, str):
        return text
    value = parse_value(text)
    if value is None:
        return None
    if isinstance(default, bool):
        if text.lower() not in _BOOLEANS:
            raise ValueError(f"--set {name} must be true or false, not {short_repr(text)}")
        return _BOOLEANS[text.lower()]
    if isinstance(default, int | float):
        return _number_like(name, value, default)
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        return list(items) if isinstance(default, list) else tuple(items)
    return value


def _number_like(name: str, value: object, default: float) -> float:
    """Returns the number as a float, or as an int if it is whole and the default is an int."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(
            f"--set {name} must be one number, like its default {default}, not {short_repr(value)}"
        )
    if isinstance(default, int) and value % 1 == 0:
        return int(value)
    return float(str(value))  # too long an int becomes infinite, where float() would raise
