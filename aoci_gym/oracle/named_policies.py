"""Policies by the names that users type."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from aoci_gym import closed_form, policies, structure
from aoci_gym._util.checks import unknown_choice_message
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve

_PLAIN: dict[str, Callable[[Model], Any]] = {
    "optimal": lambda model: solve(model).policy,
    "closed-form": lambda model: policies.threshold(closed_form.optimal_threshold(model)),
    "zero-wait": lambda model: policies.zero_wait(),
    "sample-at-change": lambda model: policies.sample_at_change(),
    "aoi-optimal": structure.aoi_optimal_policy,
}
_WITH_AGE = {"threshold": policies.threshold, "periodic": policies.periodic}


def policy_by_name(name: str, model: Model) -> Any:
    """A named policy, or the one saved in a file."""
    family, _, age = name.partition(":")
    if name in _PLAIN:
        return _PLAIN[name](model)
    if family in _WITH_AGE:
        if not age.isdecimal():
            raise ValueError(f"policy {name!r} needs a whole number, as in {family}:6")
        return _WITH_AGE[family](int(age))
    if not Path(name).is_file():
        choices = [*_PLAIN, *(f"{family}:N" for family in _WITH_AGE)]
        raise ValueError(
            f"{unknown_choice_message('policy', name, choices)}, or a policy file that exists"
        )
    return policies.Policy.load(name)


def closed_form_threshold(model: Model) -> int | None:
    """Theorem 3's threshold, or None where it does not apply."""
    try:
        return closed_form.optimal_threshold(model)
    except ValueError:
        return None
