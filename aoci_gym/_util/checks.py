"""Checks of users' arguments. Every message names the value and the mend."""

import math
import numbers
import reprlib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

_EXTRAS = {"deep": "stable_baselines3", "cluster": "distributed"}


def short_repr(value: Any) -> str:
    """A value as it should appear in a message: short, and without NumPy's type names."""
    if isinstance(value, np.generic | np.ndarray) and value.size <= 100:
        value = value.tolist()
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 80
    return shortener.repr(value)


def check_float(name: str, value: Any, low: float = 0, high: float = math.inf) -> float:
    if not _is_number(value) or not low <= value <= high:
        raise ValueError(
            f"{name} must be a finite number {_span(low, high)}, not {short_repr(value)}"
        )
    return float(value)


def check_int(name: str, value: Any, low: int = 1, high: float = math.inf) -> int:
    if not _is_number(value) or value != int(value) or not low <= value <= high:
        raise ValueError(
            f"{name} must be a whole number {_span(low, high)}, not {short_repr(value)}"
        )
    return int(value)


def is_list(value: Any) -> bool:
    """Whether it holds entries in order, as a list or an array does."""
    if isinstance(value, Sequence):
        return not isinstance(value, str | bytes)
    return getattr(value, "ndim", 0) > 0


def check_choice(kind: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(unknown_choice_message(kind, value, choices))
    return value


def unknown_choice_message(kind: str, value: Any, choices: Collection[str]) -> str:
    """The message for a name that is not among the choices."""
    from difflib import get_close_matches

    close = get_close_matches(str(value), choices, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return f"unknown {kind} {short_repr(value)}.{guess} Choose from: {', '.join(choices)}"


@contextmanager
def error_context(place: str) -> Iterator[None]:
    """Say where an error in the block arose."""
    kinds = ValueError, TypeError, RuntimeError
    try:
        yield
    except kinds as error:
        kind = next(each for each in kinds if isinstance(error, each))
        raise kind(f"{place}: {error}") from None


def has_extra(extra: str) -> bool:
    return find_spec(_EXTRAS[extra]) is not None


def how_to_install(extra: str) -> str:
    return f'run pip install ".[{extra}]" in the aoci-gym folder'


def require_extra(extra: str, purpose: str) -> None:
    if not has_extra(extra):
        raise ModuleNotFoundError(f"{purpose} needs the {extra} extra: {how_to_install(extra)}")


def _is_number(value: Any) -> bool:
    is_real: bool = isinstance(value, numbers.Real) and not isinstance(value, bool)
    # The comparison rejects NaN and infinity, and does not overflow on a huge integer.
    return is_real and abs(value) < math.inf


def _span(low: float, high: float) -> str:
    return f"of at least {low:,}" if high == math.inf else f"from {low:,} to {high:,}"
