"""What every learner's settings share: their checks, their description and their label."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from aoci_gym._util.checks import check_choice, check_float, check_int, short_repr


def setting(default: float, low: float, high: float, meaning: str) -> Any:
    """A field of `Settings`. It takes whole numbers only if it is annotated as an int."""
    return field(default=default, metadata={"range": (low, high), "meaning": meaning})


@dataclass(frozen=True, eq=False)
class Settings(Mapping[str, Any]):
    """Frozen and checked. Read them as attributes or as a mapping, or print them to learn more."""

    def __post_init__(self) -> None:
        for each in fields(self):
            check = check_int if each.type is int else check_float
            vars(self)[each.name] = check(each.name, self[each.name], *each.metadata["range"])

    def __getitem__(self, name: str) -> Any:
        return vars(self)[name]

    def __iter__(self) -> Iterator[str]:
        return (each.name for each in fields(self))

    def __len__(self) -> int:
        return len(fields(self))

    def __str__(self) -> str:
        return "\n".join(
            "{} = {:g}\n    {}. From {:,} to {:,}.".format(
                each.name, self[each.name], each.metadata["meaning"], *each.metadata["range"]
            )
            for each in fields(self)
        )


def with_changes(name: str, defaults: Settings, changes: Mapping[str, Any] | None) -> Settings:
    """The settings of the learner `name`, with some replaced."""
    if not isinstance(changes, Mapping | None):
        raise TypeError(
            f"settings must be a dict such as {{'gamma': 0.9}}, not {short_repr(changes)}"
        )
    for key in changes or {}:
        check_choice(f"{name} setting", key, list(defaults))
    return replace(defaults, **changes or {})


def difference(settings: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value != defaults.get(key)}


def label(name: str, changes: Mapping[str, Any]) -> str:
    """Such as "dqn gamma=0.9"."""
    words = [f"{key}={value}".removesuffix(".0") for key, value in changes.items()]
    return " ".join([name, *words])
