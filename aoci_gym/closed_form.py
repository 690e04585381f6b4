"""Lemma 5 and Theorem 3 of the paper: threshold policies when the AoCI has no cap.

They hold for a source whose return probability p_r is one constant. With q = p_success·(1 - p_r),
the chance that an update brings new content, and p_z = 1 - q, a threshold Ω costs J₁ + J₂:

    J₁ = (q·Ω(Ω - 1)/2 + Ω + p_z/q) / (Ω·q + p_z)        J₂ = weight·update_cost / (Ω·q + p_z)

Every function ignores the model's caps. It raises ValueError for any other source, for
`p_success=0`, and for a model with a channel, a battery or another penalty.
"""

import math

import numpy as np

from aoci_gym._types import ModelLike
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.adapters.models import model_of
from aoci_gym.model import Model, require_paper_model
from aoci_gym.process.markov import return_probabilities
from aoci_gym.process.parameters import RETURN_TOLERANCE

__all__ = [
    "average_aoci",
    "average_cost",
    "average_update_cost",
    "optimal_threshold",
    "relaxed_threshold",
]

_TIE_TOLERANCE = 1e-12  # as a share of the price


def average_aoci(model: ModelLike, threshold: int) -> float:
    """Returns J₁, the long-run mean AoCI of a threshold policy.

    Args:
        model: A `Model`, a scenario's id or an environment.
        threshold: The AoCI from which the policy updates.

    Example:
        >>> from aoci_gym import closed_form
        >>> round(closed_form.average_aoci("AoCI-v0", 6), 4)
        4.2991
    """
    p_renewal, _ = _renewal_chance_and_price(model)
    threshold = check_int("threshold", threshold)
    aoci_per_update = (
        p_renewal * threshold * (threshold - 1) / 2 + threshold + (1 - p_renewal) / p_renewal
    )
    return aoci_per_update / _slots_per_update(p_renewal, threshold)


def average_update_cost(model: ModelLike, threshold: int) -> float:
    """Returns J₂, the long-run weighted cost of a threshold policy's updates, per slot.

    Args:
        model: A `Model`, a scenario's id or an environment.
        threshold: The AoCI from which the policy updates.

    Example:
        >>> from aoci_gym import closed_form
        >>> round(closed_form.average_update_cost("AoCI-v0", 6), 4)
        3.6923
    """
    p_renewal, price = _renewal_chance_and_price(model)
    return price / _slots_per_update(p_renewal, check_int("threshold", threshold))


def average_cost(model: ModelLike, threshold: int) -> float:
    """Returns J₁ + J₂, the long-run cost per slot of a threshold policy.

    Args:
        model: A `Model`, a scenario's id or an environment.
        threshold: The AoCI from which the policy updates.

    Example:
        >>> from aoci_gym import closed_form
        >>> round(closed_form.average_cost("AoCI-v0", 6), 4)
        7.9915
    """
    return average_aoci(model, threshold) + average_update_cost(model, threshold)


def relaxed_threshold(model: ModelLike) -> float:
    """Returns Ω', the threshold of least cost if it could be any real number.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Example:
        >>> from aoci_gym import closed_form
        >>> round(closed_form.relaxed_threshold("AoCI-v0"), 2)
        6.26
    """
    p_renewal, price = _renewal_chance_and_price(model)
    return (math.sqrt(1 - p_renewal + 2 * price * p_renewal) - (1 - p_renewal)) / p_renewal


def optimal_threshold(model: ModelLike) -> int:
    """Returns Ω*, the threshold of least cost. It is at least 1, and the smaller of two that tie.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Example:
        >>> from aoci_gym import closed_form
        >>> closed_form.optimal_threshold("AoCI-v0")
        6
    """
    p_renewal, price = _renewal_chance_and_price(model)
    lower = max(1, math.floor(relaxed_threshold(model)))
    # Ω and Ω + 1 cost the same at the price Ω + q·Ω(Ω - 1)/2. Comparing prices shows a tie far
    # more sharply than comparing the two costs does.
    break_even_price = lower + p_renewal * lower * (lower - 1) / 2
    return lower if break_even_price >= price * (1 - _TIE_TOLERANCE) else lower + 1


def _slots_per_update(p_renewal: float, threshold: int) -> float:
    """Returns Ω·q + p_z, the mean number of slots for each update that is sent."""
    return 1 + (threshold - 1) * p_renewal


def _renewal_chance_and_price(model: ModelLike) -> tuple[float, float]:
    """Returns q and the weighted cost of an update, or raises if the formulas do not apply."""
    model = model_of(model)
    require_paper_model(model, "the closed form", "use solve()")
    _require_constant_return_probability(model)
    if model.p_success == 0:
        raise ValueError(
            "with p_success=0 the AoCI grows without bound under every threshold: use solve(), "
            "which respects the caps"
        )
    (p_success,) = model.process.p_success
    p_new_content = float(model.matrix[0, 1:].sum())
    return p_success * p_new_content, model.process.costs.price


def _require_constant_return_probability(model: Model) -> None:
    # By the Cayley-Hamilton theorem, what is constant for M + 1 steps is constant for ever.
    p_return = return_probabilities(model.matrix, model.n_values + 1).same[:, 1:]
    if np.ptp(p_return) > RETURN_TOLERANCE:
        raise ValueError(
            f"the closed form needs a constant return probability, but that of source "
            f"{short_repr(model.source)} varies from {p_return.min():.3g} to {p_return.max():.3g}: "
            "use solve()"
        )


def __dir__() -> list[str]:
    return __all__
