"""What every learner's settings share: their checks, their description and their label."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from aoci_gym._util.checks import check_choice, check_float, check_int, short_repr


def setting(default: float, low: float, high: float, meaning: str) -> Any:
    """Returns a field for a subclass of `Settings`, which takes values from `low` to `high`.

    A field that is annotated as an int takes whole numbers only.
    """
    return field(default=default, metadata={"range": (low, high), "meaning": meaning})


@dataclass(frozen=True, eq=False)
class Settings(Mapping[str, Any]):
    """A learner's settings, frozen and checked.

    Read them as attributes or as a mapping. Print them to see their meanings and ranges.
    """

    def __post_init__(self) -> None:
        for each in fields(self):
            check = check_int if each.type is int else check_float
            low, high = each.metadata["range"]
            value = check(each.name, self[each.name], low, high)
            object.__setattr__(self, each.name, value)  # since the dataclass is frozen

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __str__(self) -> str:
        lines = []
        for each in fields(self):
            low, high = each.metadata["range"]
            lines.append(f"{each.name} = {self[each.name]:g}")
            lines.append(f"    {each.metadata['meaning']}. From {low:,} to {high:,}.")
        return "\n".join(lines)


def with_changes(name: str, defaults: Settings, changes: Mapping[str, Any] | None) -> Settings:
    """Returns the settings of the learner `name`, with some of its defaults replaced.

    Raises:
        TypeError: The changes are not a mapping.
        ValueError: The learner has no such setting, or a value is out of range.
    """
    if changes is None:
        return defaults
    for key in check_changes(changes):
        check_choice(f"{name} setting", key, list(defaults))
    return replace(defaults, **changes)


def check_changes(changes: Mapping[str, Any]) -> Mapping[str, Any]:
    """Returns the changes to some settings. Raises `TypeError` unless they are values by name."""
    if not isinstance(changes, Mapping) or not all(isinstance(key, str) for key in changes):
        raise TypeError(
            f"settings must be a dict such as {{'gamma': 0.9}}, not {short_repr(changes)}"
        )
    return changes


def label(name: str, changes: Mapping[str, Any]) -> str:
    """Returns a learner's name followed by its changed settings, such as "dqn gamma=0.9"."""
    words = [f"{key}={format_value(value)}" for key, value in changes.items()]
    return " ".join([name, *words])


def format_value(value: object) -> str:
    """Returns a setting's value as it would be typed after `--set`."""
    if isinstance(value, list | tuple):
        return ",".join(format_value(item) for item in value)
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)
