"""Policies by the names that users type."""

import inspect
from collections.abc import Callable
from pathlib import Path

from aoci_gym import closed_form, policies, structure
from aoci_gym._types import ModelLike
from aoci_gym._util import user_code
from aoci_gym._util.checks import unknown_choice_message
from aoci_gym.envs.box import AoCIBoxEnv
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import to_policy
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


def policy_by_name(name: str, model: Model, features: bool = False) -> Policy | Genie:
    """Returns the policy of a name such as "threshold:6", of a file, or of a module:function.

    With `features`, a function is given those of the Box twin.
    """
    if name in _NAMED_POLICIES:
        return _NAMED_POLICIES[name](model)
    family, _, age = name.partition(":")
    if family in FAMILIES:
        if not age.isdecimal():
            raise ValueError(f"policy {name!r} needs a whole number, as in {family}:6")
        return FAMILIES[family].make(int(age))
    if Path(name).is_file():
        return Policy.load(name)
    if user_code.names_a_function(name):
        return _table_of_function(name, AoCIBoxEnv(**model.keywords()) if features else model)
    choices = [*_NAMED_POLICIES, *(f"{family}:N" for family in FAMILIES)]
    raise ValueError(
        f"{unknown_choice_message('policy', name, choices)}, or a policy file that exists, or "
        "module:function"
    )


def _table_of_function(name: str, subject: ModelLike) -> Policy:
    function = user_code.load_function(name)
    try:
        # A command has no flag for it, so a plain function may always return a chance.
        return to_policy(subject, function, deterministic=not inspect.isfunction(function))
    except Exception as error:
        raise ValueError(
            f"policy {name!r} failed: {user_code.describe_failure(error)}. It must take one "
            "observation, and return the action or the chance of updating"
        ) from error


def closed_form_threshold(model: Model) -> int | None:
    """Returns Theorem 3's threshold, or None for a model that the theorem does not cover."""
    try:
        return closed_form.optimal_threshold(model)
    except ValueError:
        return None
