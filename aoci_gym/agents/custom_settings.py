"""The settings of a user's own agent: the keyword arguments after (env, steps, seed)."""

import inspect
import json
from collections.abc import Mapping
from inspect import Parameter
from typing import Any

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.agents.custom import TrainFunction

NO_DEFAULT = Parameter.empty

_N_FIXED_ARGUMENTS = 3  # env, steps and seed


def defaults_of(function: TrainFunction) -> dict[str, Any]:
    """Returns the default of each of the function's settings, or `NO_DEFAULT` where it has none."""
    return {
        parameter.name: parameter.default
        for parameter in _extra_parameters(function)
        if parameter.kind in (Parameter.POSITIONAL_OR_KEYWORD, Parameter.KEYWORD_ONLY)
    }


def has_setting(function: TrainFunction, key: str) -> bool:
    """Returns whether the function takes this keyword, by name or through `**kwargs`."""
    kinds = [parameter.kind for parameter in _extra_parameters(function)]
    return Parameter.VAR_KEYWORD in kinds or key in defaults_of(function)


def settings_with_changes(
    name: str, function: TrainFunction, changes: Mapping[str, Any]
) -> dict[str, Any]:
    """Returns the changes, and those of the function's other defaults that JSON can hold.

    They are in the order of its signature. What only `**kwargs` takes comes last, sorted by name.

    Raises:
        ValueError: The function, which messages call `name`, has no such keyword argument.
    """
    defaults = defaults_of(function)
    for key in changes:
        if has_setting(function, key):
            continue
        if not defaults:
            raise ValueError(
                f"{name} has no settings, so it cannot take {short_repr(key)}: give your function "
                "a keyword argument of that name, after (env, steps, seed)"
            )
        check_choice(f"{name} setting", key, defaults)

    settings = {}
    for key in [*defaults, *sorted(changes)]:
        if key in changes:
            settings[key] = changes[key]
        elif is_storable(defaults[key]):
            settings[key] = defaults[key]
    return settings


def is_storable(value: object) -> bool:
    """Returns whether a result file can hold the value: as JSON, with no NaN or infinity."""
    try:
        json.dumps(value, allow_nan=False, sort_keys=True)
    except (TypeError, ValueError):
        return False
    return True


def _extra_parameters(function: TrainFunction) -> list[Parameter]:
    """Returns the function's parameters, without those that receive env, steps and seed."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except ValueError:  # some compiled functions have no signature
        return []
    positional_kinds = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)
    n_positional = sum(parameter.kind in positional_kinds for parameter in parameters)
    return parameters[min(n_positional, _N_FIXED_ARGUMENTS) :]
