"""Result records, sorted into what may be pooled, and what may be ranked together."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from aoci_gym.agents import NAMES, learner_settings
from aoci_gym.bench.jobs import digest
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import SUITES, env_id_of, suite_of
from aoci_gym.model import Model

_CODE = {"aoci_gym", "code"}  # the settings that are digests of source files


@dataclass(frozen=True)
class Entry:
    """The runs of one learner with one set of settings and one budget, by scenario."""

    label: str
    runs: dict[str, list[Record]]

    @property
    def records(self) -> list[Record]:
        return [record for runs in self.runs.values() for record in runs]


@dataclass(frozen=True)
class Board:
    """The entries for one suite, with one set of model flags."""

    suite: str
    flags: str
    entries: list[Entry]

    @property
    def name(self) -> str:
        return f"{self.suite} suite" + (f" with {self.flags}" if self.flags else "")

    @property
    def models(self) -> dict[str, Model]:
        """By scenario, in their usual order."""
        firsts = {name: runs[0] for entry in self.entries for name, runs in entry.runs.items()}
        return {name: Model(**firsts[name]["model"]) for name in sorted(firsts, key=_place)}


def boards(records: list[Record]) -> list[Board]:
    def place(record: Record) -> tuple[Any, ...]:
        agent = _rank(record["agent"], NAMES), bool(record["changed"]), _label(record)
        return agent, _kind(record), _place(record["scenario"]), record["seed"]

    # A copied file has the same place as its original, and counts once.
    records = [record for _, record in sorted({place(each): each for each in records}.items())]
    found = []
    for suite, own in _grouped(records, lambda each: suite_of(env_id_of(each["scenario"]))).items():
        kinds = list(_grouped(own, _kind).values())
        labels = _labels([runs[0] for runs in kinds])
        entries = [
            Entry(label, _grouped(runs, lambda record: record["scenario"]))
            for label, runs in zip(labels, kinds, strict=True)
        ]
        by_flags = _grouped(entries, lambda entry: _flags(entry.records[0]))
        found += [Board(suite, flags, some) for flags, some in by_flags.items()]
    return sorted(found, key=lambda board: (_rank(board.suite, tuple(SUITES)), board.flags))


def short_name(scenario: str) -> str:
    return env_id_of(scenario).removesuffix("-v0").removeprefix("AoCI-")


def settings_of(record: Record) -> dict[str, Any]:
    return {key: value for key, value in record["settings"].items() if key not in _CODE}


def _labels(kinds: list[Record]) -> list[str]:
    """Each says how it differed from the defaults of its day, and from any of the same name."""

    def words(record: Record) -> list[str]:
        pairs = [*settings_of(record).items(), ("steps", record["steps"])]
        return [learner_settings.label("", dict([pair])).strip() for pair in pairs] + _flags(
            record
        ).split()

    labels = []
    for record in kinds:
        rivals = [words(other) for other in kinds if _label(other) == _label(record)]
        own = [word for word in words(record) if not all(word in rival for rival in rivals)]
        labels.append(" ".join([_label(record), *own]))
    return [
        label if labels.count(label) == 1 else f"{label} #{_kind(record)[:4]}"
        for label, record in zip(labels, kinds, strict=True)
    ]


def _label(record: Record) -> str:
    return learner_settings.label(record["agent"], record["changed"])


def _kind(record: Record) -> str:
    return digest([record["agent"], record["settings"], record["steps"], _flags(record)])


def _flags(record: Record) -> str:
    return record["scenario"].partition(" ")[2]


def _place(scenario: str) -> tuple[int, str]:
    return _rank(env_id_of(scenario), SUITES.get(suite_of(env_id_of(scenario)), ()))


def _rank(name: str, usual: tuple[str, ...]) -> tuple[int, str]:
    return usual.index(name) if name in usual else len(usual), name


def _grouped(things: Iterable[Any], key: Callable[[Any], str]) -> dict[str, list[Any]]:
    groups = defaultdict(list)
    for thing in things:
        groups[key(thing)].append(thing)
    return dict(groups)
