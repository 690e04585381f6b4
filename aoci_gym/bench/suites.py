"""The suites of scenarios, which are never pooled."""

from aoci_gym import scenarios

SUITES: dict[str, tuple[str, ...]] = {
    "standard": scenarios.SUITE,
    "hard": scenarios.HARD,
}


def suite_of(env_id: str) -> str:
    return next((name for name, env_ids in SUITES.items() if env_id in env_ids), "other")


def env_id_of(scenario: str) -> str:
    """A scenario is an id, and then any model flags."""
    return scenario.partition(" ")[0]
