"""Groups records into entries, whose runs may be pooled, and boards, whose entries are ranked."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from aoci_gym.agents import NAMES, learner_settings
from aoci_gym.bench.digests import digest
from aoci_gym.bench.jobs import DIGEST_SETTINGS
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import SUITES, env_id_of, flags_of, suite_of
from aoci_gym.model import Model

Item = TypeVar("Item")

_TAG_LENGTH = 4


@dataclass(frozen=True)
class Entry:
    """The runs of one learner, with one set of settings, one budget and one version of the code.

    Attributes:
        label: Its name in tables and figures.
        runs: Its records for each scenario, in order of their seeds.
    """

    label: str
    runs: dict[str, list[Record]]

    @property
    def records(self) -> list[Record]:
        """The records of all its scenarios, in one list."""
        return [record for runs in self.runs.values() for record in runs]

    @property
    def steps(self) -> int:
        """The budget of each of its runs."""
        return self.records[0]["steps"]


@dataclass(frozen=True)
class Board:
    """The entries for one suite, with one set of model flags."""

    suite: str
    flags: str
    entries: list[Entry]

    @property
    def name(self) -> str:
        """Its name in titles, such as "hard suite with weight=2"."""
        return f"{self.suite} suite with {self.flags}" if self.flags else f"{self.suite} suite"

    @cached_property
    def models(self) -> dict[str, Model]:
        """The model of each scenario that any entry has run, in the suite's order."""
        keywords = {
            record["scenario"]: record["model"]
            for entry in self.entries
            for record in entry.records
        }
        scenarios = sorted(keywords, key=_scenario_order)
        return {scenario: Model(**keywords[scenario]) for scenario in scenarios}


def group_into_boards(records: Iterable[Record]) -> list[Board]:
    """Returns a board for each suite and each set of model flags among the records."""
    # A copied file has the same key as its original, and so counts once.
    unique = {_record_order(record): record for record in records}
    ordered = [unique[key] for key in sorted(unique)]

    boards = []
    by_suite = _group_by(ordered, lambda record: suite_of(record["scenario"]))
    for suite, suite_records in by_suite.items():
        entries = _group_into_entries(suite_records)
        by_flags = _group_by(entries, lambda entry: flags_of(entry.records[0]["scenario"]))
        for flags, board_entries in by_flags.items():
            boards.append(Board(suite, flags, board_entries))
    return sorted(boards, key=lambda board: (_order_in(list(SUITES), board.suite), board.flags))


def settings_of(record: Record) -> dict[str, Any]:
    """Returns the learner's settings in a record, without the digests of the code."""
    return {key: value for key, value in record["settings"].items() if key not in DIGEST_SETTINGS}


def _group_into_entries(records: list[Record]) -> list[Entry]:
    groups = list(_group_by(records, _entry_id).values())
    labels = _distinct_labels([group[0] for group in groups])
    return [
        Entry(label, _group_by(group, lambda record: record["scenario"]))
        for label, group in zip(labels, groups, strict=True)
    ]


def _distinct_labels(examples: list[Record]) -> list[str]:
    """Returns a different label for each entry, given one record of each.

    A label is the agent's name, with the settings that were changed for the run. Entries that share
    that also show the values in which they differ. If those are equal too, only their code differs,
    and a short tag such as #3fa9 tells them apart.
    """
    labels = [_label_with_differences(record, examples) for record in examples]
    return [
        label if labels.count(label) == 1 else f"{label} #{_entry_id(record)[:_TAG_LENGTH]}"
        for label, record in zip(labels, examples, strict=True)
    ]


def _label_with_differences(record: Record, examples: list[Record]) -> str:
    label = _base_label(record)
    namesakes = [_assignments(other) for other in examples if _base_label(other) == label]
    differences = [
        assignment
        for assignment in _assignments(record)
        if not all(assignment in namesake for namesake in namesakes)
    ]
    return " ".join([label, *differences])


def _base_label(record: Record) -> str:
    return learner_settings.label(record["agent"], record["changed"])


def _assignments(record: Record) -> list[str]:
    """Returns a "name=value" for each of a run's settings, for its budget, and for each flag."""
    values = settings_of(record) | {"steps": record["steps"]}
    assignments = [learner_settings.label("", {name: values[name]}).strip() for name in values]
    return assignments + flags_of(record["scenario"]).split()


def _entry_id(record: Record) -> str:
    """Returns a digest that is equal for the records of one entry."""
    flags = flags_of(record["scenario"])
    return digest([record["agent"], record["settings"], record["steps"], flags])


def _record_order(record: Record) -> tuple[Any, ...]:
    """Returns a sort key, which is different for each run."""
    return (
        _order_in(NAMES, record["agent"]),
        bool(record["changed"]),  # default settings come first
        _base_label(record),
        _entry_id(record),
        _scenario_order(record["scenario"]),
        record["seed"],
    )


def _scenario_order(scenario: str) -> tuple[int, str]:
    return _order_in(SUITES.get(suite_of(scenario), ()), env_id_of(scenario))


def _order_in(known: Sequence[str], name: str) -> tuple[int, str]:
    """Returns a sort key that keeps known names in their order, and puts the others after them."""
    position = known.index(name) if name in known else len(known)
    return position, name


def _group_by(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
