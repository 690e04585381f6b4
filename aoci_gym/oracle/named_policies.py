"""Policies by the names that users type."""

from collections.abc import Callable
from pathlib import Path

from aoci_gym import closed_form, policies, structure
from aoci_gym._util.checks import unknown_choice_message
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import FAMILIES, Genie

_NAMED_POLICIES: dict[str, Callable[[Model], Policy | Genie]] = {
    "optimal": lambda model: solve(model).policy,
    "closed-form": lambda model: policies.threshold(closed_form.optimal_threshold(model)),
    "zero-wait": lambda model: policies.zero_wait(),
    "sample-at-change": lambda model: policies.sample_at_change(),
    "aoi-optimal": structure.aoi_optimal_policy,
}


def policy_by_name(name: str, model: Model) -> Policy | Genie:
    """Returns the policy of a name such as "optimal" or "threshold:6", or of a file's path."""
    if name in _NAMED_POLICIES:
        return _NAMED_POLICIES[name](model)
    family, _, age = name.partition(":")
    if family in FAMILIES:
        if not age.isdecimal():
            raise ValueError(f"policy {name!r} needs a whole number, as in {family}:6")
        return FAMILIES[family].make(int(age))
    if not Path(name).is_file():
        choices = [*_NAMED_POLICIES, *(f"{family}:N" for family in FAMILIES)]
        raise ValueError(
            f"{unknown_choice_message('policy', name, choices)}, or a policy file that exists"
        )
    return Policy.load(name)


def closed_form_threshold(model: Model) -> int | None:
    """Returns Theorem 3's threshold, or None for a model that the theorem does not cover."""
    try:
        return closed_form.optimal_threshold(model)
    except ValueError:
        return None
