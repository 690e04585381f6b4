"""The suites of scenarios, which are never pooled."""

from aoci_gym import scenarios

SUITES: dict[str, tuple[str, ...]] = {
    "standard": scenarios.SUITE,
    "hard": scenarios.HARD,
}


def suite_of(env_id: str) -> str:
    return next((name for name, env_ids in SUITES.items() if env_id in env_ids), "other")
