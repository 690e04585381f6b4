"""`aoci settings`, and the flag `--set` that changes them."""

import ast
import contextlib
import sys
from collections.abc import Iterable
from dataclasses import fields
from typing import Annotated, Any

from cyclopts import Parameter

from aoci_gym._util import user_code
from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import JsonFlag
from aoci_gym.cli.output import print_result

Changes = Annotated[
    list[str] | None,
    Parameter(
        name="--set",
        negative=(),
        help="A setting of every agent, as in gamma=0.9, or of one, as in dqn.gamma=0.9. "
        "Repeat it for several. aoci settings AGENT lists them. Those of your own function are "
        "its keyword arguments.",
    ),
]

_CONSTANTS = {"true": True, "false": False, "none": None}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def settings(agent: str, /, *, as_json: JsonFlag = False) -> None:
    """List the settings of a learner, which --set changes.

    Parameters
    ----------
    agent
        A learner or your own module:function, as in aoci train.
    """
    from aoci_gym import agents
    from aoci_gym.agents import trainees

    if trainees.is_custom(agent):
        with contextlib.redirect_stdout(sys.stderr):  # a user's module may print as it loads
            defaults = trainees.trainee_for(agent).settings_with(None)
        table = _keyword_arguments_table(agent)
    else:
        defaults = agents.settings(agent)
        table = _learner_table(agent)
    print_result(as_json, {"agent": agent, "settings": dict(defaults)}, table)


def _learner_table(agent: str) -> Table:
    """Returns a built-in learner's settings, with their meanings, defaults and ranges."""
    from aoci_gym import agents

    defaults = agents.settings(agent)
    rows = []
    for each in fields(defaults):
        low, high = each.metadata["range"]
        default = defaults[each.name]
        rows.append([each.name, each.metadata["meaning"], f"{default:g}", f"{low:g} to {high:g}"])
    headers = ["name", "meaning", "default", "range"]
    return Table(f"Settings of {agent}", headers, rows, text_columns=2)


def _keyword_arguments_table(agent: str) -> Table:
    """Returns the keyword arguments of a user's function, with their defaults."""
    from aoci_gym.agents import custom_settings

    rows = [
        [key, "(required)" if default is custom_settings.NO_DEFAULT else short_repr(default)]
        for key, default in custom_settings.defaults_of(user_code.load_function(agent)).items()
    ]
    note = "They are the function's keyword arguments after (env, steps, seed)."
    return Table(f"Settings of {agent}", ["name", "default"], rows, [note])


def by_agent(changes: list[str] | None, agents: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Returns, for each agent, the settings that `--set` changes from its defaults.

    A change that cannot be applied is refused, never ignored.
    """
    from aoci_gym.agents.trainees import trainee_for

    given: dict[str, dict[str, Any]] = {agent: {} for agent in agents}
    for change in changes or ():
        name, equals_sign, text = change.partition("=")
        if not equals_sign:
            raise ValueError(f"--set {short_repr(change)} must be NAME=VALUE, as in gamma=0.9")
        named_agent, _, key = name.strip().rpartition(".")
        targets = list(given)
        if named_agent:
            targets = [check_choice("agent in --set", named_agent, targets)]
        _require_shared_setting(targets, key, text)
        for agent in targets:
            if key in given[agent]:
                raise ValueError(f"--set gives {key} of {agent} twice: keep one")
            given[agent][key] = _parse_setting(agent, key, text)
    return {agent: trainee_for(agent).changed_settings(values) for agent, values in given.items()}


def _require_shared_setting(agents: list[str], key: str, text: str) -> None:
    """Raises if only some of the agents have this setting.

    If none has it, `changed_settings` raises later, and lists the settings that there are.
    """
    from aoci_gym.agents.trainees import trainee_for

    having = [agent for agent in agents if trainee_for(agent).has_setting(key)]
    lacking = [agent for agent in agents if agent not in having]
    if having and lacking:
        raise ValueError(
            f"{key} is not a setting of {', '.join(lacking)}: say whose it is, as in "
            f"--set {having[0]}.{key}={text}, or name fewer agents"
        )


def _parse_setting(agent: str, key: str, text: str) -> Any:
    """Returns the value that the text spells. A built-in learner checks it later, by its range."""
    from aoci_gym.agents import custom_settings, trainees

    if not trainees.is_custom(agent):
        return _parse_value(text)
    default = custom_settings.defaults_of(user_code.load_function(agent)).get(key)
    value = parse_like_default(key, text, default)
    if not custom_settings.is_storable(value):
        raise ValueError(
            f"--set {key}={text} could not be stored with the results: give a finite number, "
            "true, false, none, text, or a list of those"
        )
    return value


def _parse_value(text: str) -> Any:
    """Returns the number, constant, list or quoted text that this spells, or else the text."""
    if text.lower() in _CONSTANTS:
        return _CONSTANTS[text.lower()]
    for parse in (int, float, ast.literal_eval):
        with contextlib.suppress(ValueError, TypeError, SyntaxError):
            return parse(text)
    return text


def parse_like_default(name: str, text: str, default: object) -> Any:
    """Returns the value for a keyword argument of a user's function, of its default's type.

    Raises:
        ValueError: The default is a boolean or a number, and the text spells something else.
    """
    if isinstance(default, str):
        return text
    value = _parse_value(text)
    if value is None:
        return None
    if isinstance(default, bool):
        if text.lower() not in _BOOLEANS:
            raise ValueError(f"--set {name} must be true or false, not {short_repr(text)}")
        return _BOOLEANS[text.lower()]
    if isinstance(default, int | float):
        return _number_like(name, value, default)
    if isinstance(default, list | tuple):
        items = value if isinstance(value, list | tuple) else [value]
        return list(items) if isinstance(default, list) else tuple(items)
    return value


def _number_like(name: str, value: object, default: float) -> float:
    """Returns the number as a float, or as an int if it is whole and the default is an int."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(
            f"--set {name} must be one number, like its default {default}, not {short_repr(value)}"
        )
    if isinstance(default, int) and value % 1 == 0:
        return int(value)
    return float(str(value))  # too long an int becomes infinite, where float() would raise
