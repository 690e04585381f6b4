"""Measures that are derived from one run's record."""

import functools
import math
from collections.abc import Mapping
from typing import Any

from aoci_gym._types import Curve
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer

SETTLED_GAP = 0.01
"""A learner has settled once its gap stays within this."""


def regret_share(record: Mapping[str, Any]) -> float | None:
    """Returns the training regret of a slot, as a share of θ. None if it is unknown, or θ is 0."""
    optimal_total = record["steps_taken"] * _optimal_cost(Model(**record["model"]))
    if record["evaluation"]["gap"] is None or record["regret"] is None or optimal_total <= 0:
        return None
    return record["regret"] / optimal_total


def steps_to_settle(curve: Curve) -> float | None:
    """Returns the first checkpoint from which the gap stays within `SETTLED_GAP`.

    It is infinite if even the last gap is larger, and None if the model has no gap.
    """
    settled_from = math.inf
    for steps, gap in reversed(curve):
        if gap is None:
            return None
        if gap > SETTLED_GAP:
            break
        settled_from = steps
    return settled_from


@functools.lru_cache(maxsize=256)
def _optimal_cost(model: Model) -> float:
    return Scorer(model).optimal_cost
