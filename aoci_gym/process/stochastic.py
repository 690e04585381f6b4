"""Transition matrices as users give them: by name or as an array, checked and normalised."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from aoci_gym._util.checks import check_choice, check_float, check_int, is_list, short_repr
from aoci_gym.process.markov import reachable_from_first

MAX_STATES = 256
_ROW_SUM_TOLERANCE = 0.0025  # a row may always miss 1 by this much
_MIN_DECIMALS = 3
_MAX_DECIMALS = 6


class NamedForm(NamedTuple):
    """What a name such as "walk:4,0.2" stands for.

    Attributes:
        make: Returns the thing named, given the numbers after the colon.
        parameters: The names of those numbers.
    """

    make: Callable[..., Any]
    parameters: tuple[str, ...]


Families = Mapping[str, NamedForm]
"""The names that one keyword of a model accepts, by the word before the colon."""


def parse_name(kind: str, name: str, families: Families) -> tuple[str, dict[str, float]]:
    """Splits "walk:4,0.2" into ("walk", {"M": 4, "p_forward": 0.2}).

    `kind`, such as "source", says in an error what was being named.
    """
    family, _, arguments = (part.strip() for part in name.partition(":"))
    check_choice(kind, family, families)
    parameters = families[family].parameters
    texts = arguments.split(",") if arguments else []
    try:
        numbers = [int(text) if text.isdigit() else float(text) for text in texts]
        return family, dict(zip(parameters, numbers, strict=True))
    except ValueError:
        form = f"{family}:{','.join(parameters)}, with numbers" if parameters else family
        raise ValueError(f"{kind} {short_repr(name)} must have the form {form}") from None


def transition_matrix(kind: str, given: Any, families: Families) -> np.ndarray:
    """Returns the irreducible, normalised, read-only matrix of a name or an array."""
    if isinstance(given, str):
        family, parameters = parse_name(kind, given, families)
        matrix = families[family].make(*parameters.values())
    else:
        matrix = _square_matrix(kind, given, families)
        _check_rows(kind, matrix)
    missing_path = _missing_path(matrix)
    if missing_path is not None:
        origin, target = missing_path
        raise ValueError(
            f"{kind} {short_repr(given)} is reducible: value {origin} never leads to {target}. "
            "It must be irreducible: give every value a path to every other"
        )
    matrix /= matrix.sum(axis=1, keepdims=True)
    matrix.flags.writeable = False
    return matrix


def _square_matrix(kind: str, given: Any, families: Families) -> np.ndarray:
    """Returns a copy of `given` as a square matrix of floats, or raises ValueError."""
    forms = ", ".join(f"{family}:{','.join(form.parameters)}" for family, form in families.items())
    message = f"{kind} must be a square matrix or a name ({forms}), not {short_repr(given)}"
    if not is_list(given):
        raise ValueError(message)
    size = check_int(f"the number of {kind} values", len(given), 2, MAX_STATES)
    try:
        matrix = np.asarray(given).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(message) from None
    if matrix.shape != (size, size):
        raise ValueError(f"{message}, whose shape is {matrix.shape}")
    return matrix


def _check_rows(kind: str, matrix: np.ndarray) -> None:
    """Raises ValueError unless each row is a distribution, but for the rounding of its entries."""
    is_valid = np.isfinite(matrix) & (matrix >= 0)
    for row, column in np.argwhere(~is_valid):
        check_float(f"{kind}[{row}][{column}]", matrix[row, column], 0, 1)  # raises
    for row, total in enumerate(matrix.sum(axis=1)):
        error = abs(total - 1)
        if error > _ROW_SUM_TOLERANCE and error >= _rounding_bound(matrix[row]):
            raise ValueError(
                f"row {row} of the {kind} sums to {total:.6g}: make every row sum to 1, or give "
                "its entries to three decimals or more"
            )


def _rounding_bound(row: np.ndarray) -> float:
    """Returns how far the row's sum can be from 1 because its entries were rounded.

    Each entry that is not 0 can be off by just under half a unit of the last decimal. Fewer than
    three decimals count as three, since 0.3 + 0.3 + 0.3 is more likely a mistake.
    """
    for decimals in range(_MIN_DECIMALS, _MAX_DECIMALS + 1):
        if np.allclose(row, row.round(decimals), rtol=1e-6, atol=0):
            return np.count_nonzero(row) * (0.5 - 1e-9) * 10.0**-decimals
    return 0.0


def _missing_path(matrix: np.ndarray) -> tuple[int, int] | None:
    """Returns two states of which the first never leads to the second, or None if irreducible."""
    reached_from_first = reachable_from_first(matrix > 0)
    if not reached_from_first.all():
        return 0, int(reached_from_first.argmin())
    leads_to_first = reachable_from_first(matrix.T > 0)
    if not leads_to_first.all():
        return int(leads_to_first.argmin()), 0
    return None
