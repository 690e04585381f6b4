"""Policies and models by the names that users type and read."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from aoci_gym import closed_form, policies, structure
from aoci_gym._util.checks import unknown
from aoci_gym.model import NAMED_KEYWORDS, Model
from aoci_gym.oracle.solver import solve
from aoci_gym.process.stochastic import parse

_PLAIN: dict[str, Callable[[Model], Any]] = {
    "optimal": lambda model: solve(model).policy,
    "closed-form": lambda model: policies.threshold(closed_form.optimal_threshold(model)),
    "zero-wait": lambda model: policies.zero_wait(),
    "sample-at-change": lambda model: policies.sample_at_change(),
    "aoi-optimal": structure.aoi_optimal_policy,
}
_WITH_AGE = {"threshold": policies.threshold, "periodic": policies.periodic}


def policy(name: str, model: Model) -> Any:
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
        raise ValueError(f"{unknown('policy', name, choices)}, or a policy file that exists")
    return policies.Policy.load(name)


def closed_form_threshold(model: Model) -> int | None:
    """Theorem 3's threshold, or None where it does not apply."""
    try:
        return closed_form.optimal_threshold(model)
    except ValueError:
        return None


def penalty(model: Model) -> str:
    """What the receiver suffers, in a word."""
    return {"aoci": "AoCI", "aoi": "AoI"}.get(str(model.penalty), "penalty")


def describe(model: Model, *without: str) -> str:
    """The parameters on one line, less those that vary."""
    keywords = model.keywords()
    for keyword, families in NAMED_KEYWORDS.items():
        given = keywords.get(keyword)
        if isinstance(given, tuple):
            keywords[keyword] = (
                "table" if keyword == "penalty" else f"{len(given)}x{len(given)} matrix"
            )
        elif given and set(without) & set((parsed := parse(keyword, given, families))[1]):
            shown = [name if name in without else f"{value:g}" for name, value in parsed[1].items()]
            keywords[keyword] = f"{parsed[0]}:{','.join(shown)}"
    if model.max_aoci == model.max_aoi and not {"max_aoci", "max_aoi"} & set(without):
        keywords = {"caps" if key == "max_aoci" else key: each for key, each in keywords.items()}
        del keywords["max_aoi"]
    return ", ".join(
        f"{key} {_short(value)}"
        for key, value in keywords.items()
        if key not in without and value is not False
    )


def _short(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_short, value))
    return f"{value:g}" if isinstance(value, float) else str(value)
