"""Checks of users' arguments. Every message names the value and says how to correct it."""

import math
import numbers
import reprlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

# For each optional extra of the package, a module that it installs.
_EXTRAS = {"deep": "stable_baselines3", "cluster": "distributed"}

_MAX_REPR_LENGTH = 80
_MAX_CONVERTED_SIZE = 100  # NumPy abbreviates a larger array itself, without copying it


def short_repr(value: object) -> str:
    """Returns a value as it should appear in a message: short, and without NumPy's type names."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= _MAX_CONVERTED_SIZE:
        value = value.tolist()
    shortener = reprlib.Repr()
    shortener.maxstring = _MAX_REPR_LENGTH
    shortener.maxother = _MAX_REPR_LENGTH
    return shortener.repr(value)


def check_float(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    """Returns the value as a float. Raises `ValueError` unless it is finite and in [low, high]."""
    if not _is_finite_number(value) or not low <= value <= high:
        raise ValueError(
            f"{name} must be a finite number {_describe_range(low, high)}, not {short_repr(value)}"
        )
    return float(value)


def check_int(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    """Returns the value as an int. Raises `ValueError` unless it is whole and in [low, high].

    A whole float, such as 1e6, is accepted.
    """
    if not _is_finite_number(value) or value != int(value) or not low <= value <= high:
        raise ValueError(
            f"{name} must be a whole number {_describe_range(low, high)}, not {short_repr(value)}"
        )
    return int(value)


def is_list(value: object) -> bool:
    """Returns whether the value is a sequence or an array. Text and 0-d arrays do not count."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return getattr(value, "ndim", 0) > 0


def check_choice(kind: str, value: object, choices: Collection[str]) -> str:
    """Returns the value. Raises `ValueError` unless it is one of the choices."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown_choice_message(kind, value, choices))
    return value


def unknown_choice_message(kind: str, value: object, choices: Collection[str]) -> str:
    """Returns a message that lists the choices, and suggests the one closest to the value."""
    from difflib import get_close_matches

    matches = get_close_matches(str(value), choices, n=1)
    suggestion = f" Did you mean {matches[0]!r}?" if matches else ""
    return f"unknown {kind} {short_repr(value)}.{suggestion} Choose from: {', '.join(choices)}"


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Puts "place: " before the message of a ValueError, TypeError or RuntimeError in the block.

    A subclass is raised again as its base class, since its constructor may take other arguments.
    """
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    except TypeError as error:
        raise TypeError(f"{place}: {error}") from None
    except RuntimeError as error:
        raise RuntimeError(f"{place}: {error}") from None


def has_extra(extra: str) -> bool:
    """Returns whether an optional extra, "deep" or "cluster", is installed. Imports nothing."""
    return find_spec(_EXTRAS[extra]) is not None


def how_to_install(extra: str) -> str:
    """Returns the instruction that installs an optional extra, to end a message with."""
    return f'run pip install ".[{extra}]" in the aoci-gym folder'


def require_extra(extra: str, purpose: str) -> None:
    """Raises `ModuleNotFoundError` unless the optional extra that `purpose` needs is installed."""
    if not has_extra(extra):
        raise ModuleNotFoundError(f"{purpose} needs the {extra} extra: {how_to_install(extra)}")


def _is_finite_number(value: Any) -> bool:
    is_real: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    # Unlike math.isfinite, the comparison does not overflow on a huge integer.
    return is_real and abs(value) < math.inf


def _describe_range(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
