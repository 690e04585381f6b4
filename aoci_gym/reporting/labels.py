"""Models in the words that tables and figures use."""

from typing import Any

from aoci_gym.model import NAMED_KEYWORDS, Model
from aoci_gym.process.stochastic import parse


def penalty_label(model: Model) -> str:
    """What the receiver suffers, in a word."""
    return {"aoci": "AoCI", "aoi": "AoI"}.get(str(model.penalty), "penalty")


def describe_model(model: Model, *without: str) -> str:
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
