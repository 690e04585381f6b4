"""Which rule to recommend, given the cost of each in every fold of the cross-validation."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from aoci_gym.policies.policy import ON_CHANGE

SIMPLEST_FIRST = (
    "zero-wait",  # no parameter
    "periodic",  # one parameter, and one counter
    "threshold",  # one parameter, and a counter that must know of changes
    ON_CHANGE,  # one parameter, and a reading in every slot
    "learned",  # about ten parameters
    "model",  # a table
    "model-content",  # a table for each level
)


def cheapest_rule(fold_costs: Mapping[str, Sequence[float]]) -> str:
    """Returns the name with the least mean cost. A tie goes to the simpler rule."""
    names = [name for name in SIMPLEST_FIRST if name in fold_costs]
    return min(names, key=lambda name: np.mean(fold_costs[name]))


def simplest_adequate_rule(fold_costs: Mapping[str, Sequence[float]]) -> str:
    """Returns the simplest name whose mean cost is within one standard error of the least.

    The error is that of the differences from the cheapest rule, fold by fold. The costs' own error
    would let any rule pass, since a quiet fold is dear for all of them alike.
    """
    least_costs = fold_costs[cheapest_rule(fold_costs)]

    def is_adequate(name: str) -> bool:
        excess = np.subtract(fold_costs[name], least_costs)
        standard_error = excess.std(ddof=1) / math.sqrt(len(excess))
        return bool(excess.mean() <= standard_error)

    return next(name for name in SIMPLEST_FIRST if name in fold_costs and is_adequate(name))
