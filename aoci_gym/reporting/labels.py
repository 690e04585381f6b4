"""Models in the words that tables and figures use."""

from collections.abc import Collection

from aoci_gym.model import NAMED_KEYWORDS, Matrix, Model
from aoci_gym.oracle.wording import AGE_LABELS
from aoci_gym.process.stochastic import parse_name


def penalty_label(model: Model) -> str:
    """Returns "AoCI" or "AoI" if the model's penalty is that age, and otherwise "penalty"."""
    return AGE_LABELS.get(str(model.penalty), "penalty")


def describe_model(model: Model, *without: str) -> str:
    """Returns the model's parameters on one line.

    `without` names those to leave out. If one is a number inside a name, its symbol stands in its
    place, as in "walk:M,0.2".
    """
    share_a_cap = model.max_aoci == model.max_aoi and not {"max_aoci", "max_aoi"} & set(without)
    parts = []
    for keyword, value in model.keywords().items():
        if keyword in without or value is False:
            continue
        if keyword in NAMED_KEYWORDS:
            parts.append(f"{keyword} {_describe_named(keyword, value, without)}")
        elif share_a_cap and keyword == "max_aoci":
            parts.append(f"caps {value}")
        elif not (share_a_cap and keyword == "max_aoi"):
            parts.append(f"{keyword} {_format_value(value)}")
    return ", ".join(parts)


def _describe_named(keyword: str, value: str | Matrix, without: Collection[str]) -> str:
    """Returns a short name for a source, a channel or a penalty."""
    if not isinstance(value, str):
        return "table" if keyword == "penalty" else f"{len(value)}x{len(value)} matrix"
    family, parameters = parse_name(keyword, value, NAMED_KEYWORDS[keyword])
    if parameters.keys().isdisjoint(without):
        return value
    shown = [name if name in without else f"{number:g}" for name, number in parameters.items()]
    return f"{family}:{','.join(shown)}"


def _format_value(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(_format_value(entry) for entry in value)
    return f"{value:g}" if isinstance(value, float) else str(value)
