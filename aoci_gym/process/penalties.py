"""What a slot costs beside the update."""

from typing import Any

import numpy as np

from aoci_gym._util.checks import check_float, check_int, is_list, short_repr
from aoci_gym.process.stochastic import Families, parse

MAX_COST = 10**15

Penalty = tuple[np.ndarray, float]
"""The cost of each AoCI from 0, and that of one slot of AoI."""


def _power(aoci: np.ndarray, exponent: float) -> Penalty:
    exponent = check_float("the penalty's power k", exponent, 0, 50)
    if aoci[-1] ** exponent > MAX_COST:
        raise ValueError(
            f"penalty power:{exponent:g} reaches {aoci[-1] ** exponent:.3g} at max_aoci="
            f"{aoci[-1]:g}, and the limit is {MAX_COST:.0e}: lower the power or the cap"
        )
    return aoci**exponent, 0.0


def _deadline(aoci: np.ndarray, deadline: float) -> Penalty:
    return 1.0 * (aoci > check_int("the penalty's deadline d", deadline, 0, MAX_COST)), 0.0


FAMILIES: Families = {
    "aoci": (lambda aoci: (aoci, 0.0), ()),
    "aoi": (lambda aoci: (0 * aoci, 1.0), ()),
    "power": (_power, ("k",)),
    "deadline": (_deadline, ("d",)),
}


def penalty_of(given: Any, max_aoci: int) -> Penalty:
    """From a name, or a table for the AoCIs from 1."""
    if isinstance(given, str):
        family, parameters = parse("penalty", given, FAMILIES)
        return FAMILIES[family][0](np.arange(max_aoci + 1.0), *parameters.values())
    if not is_list(given):
        raise ValueError(
            "penalty must be aoci, aoi, power:k, deadline:d or a table of costs, "
            f"not {short_repr(given)}"
        )
    if len(given) != max_aoci:
        raise ValueError(
            f"the penalty table {short_repr(given)} has {len(given):,} entries: give it one "
            f"for each AoCI from 1 to max_aoci={max_aoci}"
        )
    costs = [
        check_float(f"the penalty for an AoCI of {aoci}", cost, 0, MAX_COST)
        for aoci, cost in enumerate(given, start=1)
    ]
    return np.array([0.0, *costs]), 0.0
