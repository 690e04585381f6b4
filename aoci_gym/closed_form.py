"""Lemma 5 and Theorem 3 of the paper: threshold policies when the AoCI has no cap.

They hold for a source whose return probability p_r is one constant. With q = p_success·(1 - p_r),
the chance that an update brings new content, and p_z = 1 - q, a threshold Ω costs J₁ + J₂:

    J₁ = (q·Ω(Ω - 1)/2 + Ω + p_z/q) / (Ω·q + p_z)        J₂ = weight·update_cost / (Ω·q + p_z)

Every function takes a `Model`, an id or an environment, and ignores its caps.
"""

import math
from typing import Any

import numpy as np

from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.adapters.models import model_of
from aoci_gym.model import require_paper_model
from aoci_gym.process.returns import return_probabilities

__all__ = [
    "average_aoci",
    "average_cost",
    "average_update_cost",
    "optimal_threshold",
    "relaxed_threshold",
]


def average_aoci(model: Any, threshold: int) -> float:
    """J₁: the long-run mean AoCI when updating from `threshold` on."""
    renewal, _ = _parameters(model)
    threshold = check_int("threshold", threshold)
    aoci_sum = renewal * threshold * (threshold - 1) / 2 + threshold + (1 - renewal) / renewal
    return aoci_sum / (1 + (threshold - 1) * renewal)


def average_update_cost(model: Any, threshold: int) -> float:
    """J₂: the long-run weighted update cost per slot."""
    renewal, price = _parameters(model)
    return price / (1 + (check_int("threshold", threshold) - 1) * renewal)


def average_cost(model: Any, threshold: int) -> float:
    """J₁ + J₂."""
    return average_aoci(model, threshold) + average_update_cost(model, threshold)


def relaxed_threshold(model: Any) -> float:
    """Ω': the best threshold if it could be any real number."""
    renewal, price = _parameters(model)
    return (math.sqrt(1 - renewal + 2 * price * renewal) - (1 - renewal)) / renewal


def optimal_threshold(model: Any) -> int:
    """Ω*: the best threshold, at least 1. Of two that tie, the smaller."""
    lower = max(1, math.floor(relaxed_threshold(model)))
    # J(Ω + 1) - J(Ω) has the sign of Ω + q·Ω(Ω - 1)/2 - price, which shows a tie far more sharply
    # than the two costs do.
    renewal, price = _parameters(model)
    return lower if lower + renewal * lower * (lower - 1) / 2 >= price * (1 - 1e-12) else lower + 1


def _parameters(model: Any) -> tuple[float, float]:
    """q and the weighted price of an update."""
    model = model_of(model)
    require_paper_model(model, "the closed form", "use solve()")
    # By Cayley–Hamilton, what is constant for M + 1 steps is constant for ever.
    back = return_probabilities(model.matrix, model.n_values + 1)[0][:, 1:]
    if np.ptp(back) > 1e-11:
        raise ValueError(
            f"the closed form needs a constant return probability, but that of source "
            f"{short_repr(model.source)} varies from {back.min():.3g} to {back.max():.3g}: "
            "use solve()"
        )
    if model.p_success == 0:
        raise ValueError(
            "with p_success=0 the AoCI grows without bound under every threshold: use solve(), "
            "which respects the caps"
        )
    return model.process.p_success[0] * float(model.matrix[0, 1:].sum()), model.process.costs.price
