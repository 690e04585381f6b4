"""The suites, and the names of scenarios.

In the benchmark a scenario's name is an environment's id, followed by any model flags:
"AoCI-v0 max_aoci=12 weight=2". A model of the sampled suite has "sample-17" in place of an id.
"""

import re
from collections.abc import Mapping
from typing import Any

from aoci_gym import scenarios
from aoci_gym._util.checks import error_context
from aoci_gym.bench.digests import digest
from aoci_gym.model import Model
from aoci_gym.sampled_models import sampled_keywords
from aoci_gym.scenarios import SAMPLED

SUITES: dict[str, tuple[str, ...]] = {
    "standard": scenarios.SUITE,
    "hard": scenarios.HARD,
}
"""The ids in each suite that has fixed scenarios."""

SUITE_NAMES = (*SUITES, SAMPLED)

HEADLINE_STEPS = 200_000
"""The budget that every agent gets by default, on every scenario."""

_MAX_LISTED_VALUES = 4


def scenario_of_run(env_id: str, seed: int, model_changes: Mapping[str, Any]) -> tuple[str, Model]:
    """Returns the name and the model that a run trains on. `env_id` may be `SAMPLED`."""
    if env_id != SAMPLED:
        return scenario_name(env_id, model_changes), scenarios.model(env_id, **model_changes)
    name = scenario_name(f"sample-{seed}", model_changes)
    with error_context(name):
        return name, Model(**{**sampled_keywords(seed), **model_changes})


def sample_index(scenario: str) -> int | None:
    """Returns the index of a sampled model, or None for any other scenario."""
    match = re.fullmatch(r"sample-(\d{1,10})", env_id_of(scenario))
    return int(match[1]) if match else None


def stratum_of(scenario: str) -> str:
    """Returns the group within which its runs are resampled: itself, or all sampled models."""
    return scenario if sample_index(scenario) is None else SAMPLED


def scenario_name(env_id: str, model_changes: Mapping[str, Any]) -> str:
    """Returns the name of an id with some of its model's keywords replaced."""
    flags = [f"{key}={_format_value(model_changes[key])}" for key in sorted(model_changes)]
    return " ".join([env_id.removeprefix("aoci_gym:"), *flags])


def env_id_of(scenario: str) -> str:
    """Returns the id at the start of a scenario's name."""
    env_id, _, _ = scenario.partition(" ")
    return env_id


def flags_of(scenario: str) -> str:
    """Returns the model flags in a scenario's name, or "" if it has none."""
    _, _, flags = scenario.partition(" ")
    return flags


def short_name(scenario: str) -> str:
    """Returns a name for a column or a panel, such as "Sticky" for "AoCI-Sticky-v0 weight=2"."""
    return env_id_of(scenario).removesuffix("-v0").removeprefix("AoCI-")


def without_box(scenario: str) -> str:
    """Returns the name of the scenario with the same model, whose observations are the ages."""
    return scenario.replace("AoCIBox-", "AoCI-", 1)


def suite_of(scenario: str) -> str:
    """Returns the name of the suite that holds the scenario's id, or "other" if none does."""
    for name, env_ids in SUITES.items():
        if env_id_of(scenario) in env_ids:
            return name
    return "other" if sample_index(scenario) is None else SAMPLED


def _format_value(value: Any) -> str:
    """Returns a keyword's value as one word: as it was typed, or as a digest if it is long."""
    if not isinstance(value, list):
        return str(value).removesuffix(".0")
    if isinstance(value[0], list):
        return f"matrix-{digest(value)}"
    if len(value) > _MAX_LISTED_VALUES:
        return f"list-{digest(value)}"
    return ",".join(_format_value(entry) for entry in value)
