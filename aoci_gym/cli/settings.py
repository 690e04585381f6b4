"""`aoci settings`, and the flag `--set` that changes them."""

import contextlib
from collections.abc import Iterable
from dataclasses import fields
from typing import Annotated, Any

from cyclopts import Parameter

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
        "Repeat it for several. aoci settings AGENT lists them.",
    ),
]


def settings(agent: str, /, *, as_json: JsonFlag = False) -> None:
    """List the settings of a learner, which --set changes.

    Parameters
    ----------
    agent
        A built-in learner, as in aoci train.
    """
    from aoci_gym import agents

    defaults = agents.settings(agent)
    rows = [
        [
            each.name,
            each.metadata["meaning"],
            f"{defaults[each.name]:g}",
            "{:g} to {:g}".format(*each.metadata["range"]),
        ]
        for each in fields(defaults)
    ]
    table = Table(f"Settings of {agent}", ["name", "meaning", "default", "range"], rows, (), 2)
    print_result(as_json, {"agent": agent, "settings": dict(defaults)}, table)


def by_agent(changes: list[str] | None, agents: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Each agent's changed settings, checked. A change either applies or is refused."""
    from aoci_gym.agents.training import changed_settings, chosen_settings

    given: dict[str, dict[str, Any]] = {agent: {} for agent in agents}
    for change in changes or ():
        name, equals, text = change.partition("=")
        if not equals:
            raise ValueError(f"--set {short_repr(change)} must be NAME=VALUE, as in gamma=0.9")
        owner, _, key = name.strip().rpartition(".")
        owners = [check_choice("agent in --set", owner, list(given))] if owner else list(given)
        able = [agent for agent in owners if key in chosen_settings(agent, None)]
        if able and able != owners:
            others = ", ".join(agent for agent in owners if agent not in able)
            raise ValueError(
                f"{key} is not a setting of {others}: say whose it is, as in "
                f"--set {able[0]}.{key}={text}, or name fewer agents"
            )
        for agent in owners:
            if key in given[agent]:
                raise ValueError(f"--set gives {key} of {agent} twice: keep one")
            given[agent][key] = _number(text)
    return {agent: changed_settings(agent, own) for agent, own in given.items()}


def _number(text: str) -> Any:
    """Or else the text itself, for the setting's own check to refuse."""
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text
