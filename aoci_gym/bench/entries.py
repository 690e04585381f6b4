"""Groups records into entries, whose runs may be pooled, and boards, whose entries are ranked."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from aoci_gym._util.checks import short_repr
from aoci_gym._util.text import pluralize
from aoci_gym.agents import NAMES, learner_settings
from aoci_gym.bench.digests import digest
from aoci_gym.bench.jobs import BOX_SETTING, RESERVED_SETTINGS
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import (
    HEADLINE_STEPS,
    SUITE_NAMES,
    SUITES,
    env_id_of,
    flags_of,
    sample_index,
    scenario_name,
    stratum_of,
    suite_of,
)
from aoci_gym.model import Model
from aoci_gym.scenarios import SAMPLED

Item = TypeVar("Item")
Key = TypeVar("Key")

MIXED_SUITE = "mixed"
"""The `suite` of a board whose scenarios come from several."""

_TAG_LENGTH = 4


@dataclass(frozen=True)
class Entry:
    """The runs of one learner, with one set of settings, one budget and one version of the code.

    Attributes:
        label: Its name in spreadsheets and JSON, which no other entry in its suite has.
        short_label: Its name in tables and figures, which no other entry on its board has.
        runs: Its records for each scenario, in order of their seeds.
    """

    label: str
    short_label: str
    runs: dict[str, list[Record]]

    @property
    def records(self) -> list[Record]:
        """The records of all its scenarios, in one list."""
        return [record for runs in self.runs.values() for record in runs]

    @property
    def strata(self) -> dict[str, list[Record]]:
        """Its records for each `stratum_of` its scenarios."""
        strata: dict[str, list[Record]] = {}
        for scenario, runs in self.runs.items():
            strata.setdefault(stratum_of(scenario), []).extend(runs)
        return strata

    @property
    def steps(self) -> int:
        """The budget of each of its runs."""
        return self.records[0]["steps"]

    @property
    def scores_file(self) -> str | None:
        """The path of the scores.csv that its runs came from. None if they have result files."""
        return self.records[0].get("scores_file")


@dataclass(frozen=True)
class Board:
    """The entries for one suite, with one set of model flags and one budget."""

    suite: str
    flags: str
    steps: int
    entries: list[Entry]

    @property
    def name(self) -> str:
        """Its name in titles, such as "hard suite with weight=2, 200,000 steps"."""
        if self.suite == SAMPLED:
            name = f"sampled suite of {pluralize(len(self.models), 'model')}"
        elif len(self.models) == len(SUITES.get(self.suite, ())):
            name = f"{self.suite} suite"
        elif self.suite in SUITES:
            name = f"part of the {self.suite} suite"
        else:
            name = f"{self.suite} scenarios"
        if self.flags:
            name += f" with {self.flags}"
        return f"{name}, {self.steps:,} steps"

    @property
    def trained_entries(self) -> list[Entry]:
        """The entries that have result files, and so have policies."""
        return [entry for entry in self.entries if entry.scores_file is None]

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


def select_scenarios(records: list[Record], env_ids: Sequence[str]) -> list[Record]:
    """Returns the records on these ids. Raises `ValueError` if one of the ids has none."""
    available = dict.fromkeys(env_id_of(record["scenario"]) for record in records)
    selected = [scenario_name(env_id, {}) for env_id in env_ids]
    for env_id in selected:
        if env_id not in available:
            raise ValueError(
                f"there is no result on {short_repr(env_id)}: run aoci bench on it, or choose "
                f"from {', '.join(available)}"
            )
    return [record for record in records if env_id_of(record["scenario"]) in selected]


def group_into_boards(records: Iterable[Record]) -> list[Board]:
    """Returns a board for each suite, set of model flags and budget among the records."""
    by_suite = _group_by(_unique_in_order(records), _suite_of_record)
    boards = [board for group in by_suite.values() for board in _boards_by_conditions(group)]
    return sorted(boards, key=_board_order)


def boards_to_show(records: list[Record], *, mix_suites: bool = False) -> list[Board]:
    """Returns the boards of the tables and figures.

    The scenarios of different suites share their boards if `mix_suites` is set, or if the records
    cover no whole suite. Otherwise these are the boards of `group_into_boards`.
    """
    if _covers_a_suite(records) and not mix_suites:
        return group_into_boards(records)
    return sorted(_boards_by_conditions(_unique_in_order(records)), key=_board_order)


def settings_of(record: Record) -> dict[str, Any]:
    """Returns the learner's own settings in a record."""
    return {key: value for key, value in record["settings"].items() if key not in RESERVED_SETTINGS}


def _unique_in_order(records: Iterable[Record]) -> list[Record]:
    # A copied file has the same key as its original, and so counts once.
    unique = {_record_order(record): record for record in records}
    return [unique[key] for key in sorted(unique)]


def _boards_by_conditions(records: list[Record]) -> list[Board]:
    """Returns a board for each set of model flags and budget. No two entries share a `label`."""
    labels = _distinct_labels(records)
    boards = []
    for (flags, steps), group in _group_by(records, _conditions_of).items():
        suites = {_suite_of_record(record) for record in group}
        suite = suites.pop() if len(suites) == 1 else MIXED_SUITE
        boards.append(Board(suite, flags, steps, _group_into_entries(group, labels)))
    return boards


def _suite_of_record(record: Record) -> str:
    return suite_of(record["scenario"])


def _covers_a_suite(records: list[Record]) -> bool:
    """Returns whether there is a suite with a record for each of its scenarios.

    The sampled suite has no end, so any of its models stands for it.
    """
    env_ids = {env_id_of(record["scenario"]) for record in records}
    is_sampled = SAMPLED in map(suite_of, env_ids)
    return is_sampled or any(env_ids.issuperset(suite) for suite in SUITES.values())


def _conditions_of(record: Record) -> tuple[str, int]:
    """Returns what runs must share to be ranked together: the model flags and the budget."""
    return flags_of(record["scenario"]), record["steps"]


def _group_into_entries(records: list[Record], labels: dict[str, str]) -> list[Entry]:
    """Returns the entries of one board's records, given the label for each `_entry_id`."""
    short_labels = _distinct_labels(records)
    return [
        Entry(
            label=labels[entry_id],
            short_label=short_labels[entry_id],
            runs=_group_by(group, lambda record: record["scenario"]),
        )
        for entry_id, group in _group_by(records, _entry_id).items()
    ]


def _distinct_labels(records: list[Record]) -> dict[str, str]:
    """Returns a different label for each `_entry_id` among the records.

    A label is the agent's name, with the settings that were changed for the run. Entries that share
    that also show the values in which they differ. If those are equal too, only their code differs,
    and a short tag such as #3fa9 tells them apart.
    """
    examples = {_entry_id(record): record for record in records}
    labels = {
        entry_id: _label_with_differences(record, list(examples.values()))
        for entry_id, record in examples.items()
    }
    counts = Counter(labels.values())
    return {
        entry_id: label if counts[label] == 1 else f"{label} #{entry_id[:_TAG_LENGTH]}"
        for entry_id, label in labels.items()
    }


def _label_with_differences(record: Record, examples: list[Record]) -> str:
    label = base_label(record)
    namesakes = [_assignments(other) for other in examples if base_label(other) == label]
    differences = [
        assignment
        for assignment in _assignments(record)
        if not all(assignment in namesake for namesake in namesakes)
    ]
    return " ".join([label, *differences])


def base_label(record: Record) -> str:
    """Returns the agent's name, with what was changed for the run."""
    label = learner_settings.label(record["agent"], record["changed"])
    return f"{label} (Box)" if BOX_SETTING in record["settings"] else label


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
        base_label(record),
        _entry_id(record),
        _scenario_order(record["scenario"]),
        record["seed"],
    )


def _board_order(board: Board) -> tuple[Any, ...]:
    """Returns a sort key that puts the boards of the headline budget first."""
    return (
        board.steps != HEADLINE_STEPS,
        board.steps,
        _order_in(SUITE_NAMES, board.suite),
        board.flags,
    )


def _scenario_order(scenario: str) -> tuple[int, int, str]:
    all_ids = [env_id for env_ids in SUITES.values() for env_id in env_ids]
    return sample_index(scenario) or 0, *_order_in(all_ids, env_id_of(scenario))


def _order_in(known: Sequence[str], name: str) -> tuple[int, str]:
    """Returns a sort key that keeps known names in their order, and puts the others after them."""
    position = known.index(name) if name in known else len(known)
    return position, name


def _group_by(items: Iterable[Item], key: Callable[[Item], Key]) -> dict[Key, list[Item]]:
    groups: dict[Key, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups
