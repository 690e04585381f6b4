"""Transition matrices as users give them: by name or as an array, checked and normalised."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from aoci_gym._util.checks import check_choice, check_float, check_int, is_list, short_repr
from aoci_gym.process.markov import reachable

MAX_STATES = 256
_LEAST_TOLERANCE = 0.0025

Families = Mapping[str, tuple[Callable[..., Any], tuple[str, ...]]]
"""By name: a function, and the names of its parameters."""


def parse(kind: str, name: str, families: Families) -> tuple[str, dict[str, float]]:
    """Split "walk:4,0.2" into ("walk", {"M": 4, "p_forward": 0.2})."""
    family, _, rest = (part.strip() for part in name.partition(":"))
    parameters = families[check_choice(kind, family, families)][1]
    try:
        texts = rest.split(",") if rest else []
        numbers = [int(text) if text.isdigit() else float(text) for text in texts]
        return family, dict(zip(parameters, numbers, strict=True))
    except ValueError:
        form = f"{family}:{','.join(parameters)}, with numbers" if parameters else family
        raise ValueError(f"{kind} {short_repr(name)} must have the form {form}") from None


def transition_matrix(kind: str, given: Any, families: Families) -> np.ndarray:
    """The irreducible, normalised, read-only matrix of a name or an array."""
    if isinstance(given, str):
        family, parameters = parse(kind, given, families)
        matrix = families[family][0](*parameters.values())
    else:
        matrix = _stochastic(kind, given, families)
    for edges, fault in (
        (matrix > 0, "0 never leads to {}"),
        (matrix.T > 0, "{} never leads to 0"),
    ):
        seen = reachable(edges)
        if not seen.all():
            raise ValueError(
                f"{kind} {short_repr(given)} is reducible: value {fault.format(seen.argmin())}. "
                "It must be irreducible: give every value a path to every other"
            )
    matrix /= matrix.sum(axis=1, keepdims=True)
    matrix.flags.writeable = False
    return matrix


def _stochastic(kind: str, given: Any, families: Families) -> np.ndarray:
    forms = ", ".join(f"{family}:{','.join(names)}" for family, (_, names) in families.items())
    wanted = f"{kind} must be a square matrix or a name ({forms}), not {short_repr(given)}"
    if not is_list(given):
        raise ValueError(wanted)
    size = check_int(f"the number of {kind} values", len(given), 2, MAX_STATES)
    try:
        matrix = np.asarray(given).astype(float, order="C", casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(wanted) from None
    if matrix.shape != (size, size):
        raise ValueError(f"{wanted}, whose shape is {matrix.shape}")
    for row, column in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0))):
        check_float(f"{kind}[{row}][{column}]", matrix[row, column], 0, 1)
    for row, total in enumerate(matrix.sum(axis=1)):
        if abs(total - 1) > _LEAST_TOLERANCE and abs(total - 1) >= _rounding(matrix[row]):
            raise ValueError(
                f"row {row} of the {kind} sums to {total:.6g}: make every row sum to 1, or give "
                "its entries to three decimals or more"
            )
    return matrix


def _rounding(row: np.ndarray) -> float:
    """How far rounding can have moved the sum: half a unit of the last decimal, for each entry.

    Fewer than three decimals count as three, since 0.3 + 0.3 + 0.3 is more likely a slip.
    """
    for decimals in range(3, 7):
        if np.allclose(row, row.round(decimals), rtol=1e-6, atol=0):
            return np.count_nonzero(row) * (0.5 - 1e-9) * 10.0**-decimals
    return 0.0
