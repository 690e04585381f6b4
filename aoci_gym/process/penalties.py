"""The penalty, which is what a slot costs beside the update, as users give it."""

from typing import Any, NamedTuple

import numpy as np

from aoci_gym._util.checks import check_float, check_int, is_list, short_repr
from aoci_gym.process.stochastic import Families, NamedForm, parse_name

MAX_COST = 10**15
_MAX_EXPONENT = 50


class Penalty(NamedTuple):
    """The penalty of a slot is by_aoci[Δ] + aoi_weight·δ."""

    by_aoci: np.ndarray
    aoi_weight: float = 0.0


def _aoci(aocis: np.ndarray) -> Penalty:
    return Penalty(aocis)


def _aoi(aocis: np.ndarray) -> Penalty:
    return Penalty(np.zeros_like(aocis), aoi_weight=1.0)


def _power(aocis: np.ndarray, exponent: float) -> Penalty:
    exponent = check_float("the penalty's power k", exponent, 0, _MAX_EXPONENT)
    max_aoci = aocis[-1]
    if max_aoci**exponent > MAX_COST:
        raise ValueError(
            f"penalty power:{exponent:g} reaches {max_aoci**exponent:.3g} at max_aoci="
            f"{max_aoci:g}, and the limit is {MAX_COST:.0e}: lower the power or the cap"
        )
    return Penalty(aocis**exponent)


def _deadline(aocis: np.ndarray, deadline: float) -> Penalty:
    deadline = check_int("the penalty's deadline d", deadline, 0, MAX_COST)
    return Penalty(np.where(aocis > deadline, 1.0, 0.0))


# Each function takes the AoCIs from 0 to the cap, and then the numbers in the name.
FAMILIES: Families = {
    "aoci": NamedForm(_aoci, ()),
    "aoi": NamedForm(_aoi, ()),
    "power": NamedForm(_power, ("k",)),
    "deadline": NamedForm(_deadline, ("d",)),
}


def check_penalty(given: Any, max_aoci: int) -> Penalty:
    """Returns the penalty of a name, or of a table of costs for the AoCIs from 1 to `max_aoci`."""
    if isinstance(given, str):
        family, parameters = parse_name("penalty", given, FAMILIES)
        return FAMILIES[family].make(np.arange(max_aoci + 1.0), *parameters.values())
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
    return Penalty(np.array([0.0, *costs]))
