"""The benchmark's scenarios, and the registration of every environment id."""

from typing import Any

import gymnasium as gym

from aoci_gym._util.checks import one_of
from aoci_gym.model import Model

__all__ = ["SUITE", "model"]

TIME_LIMIT = 1000

_PRESETS: dict[str, dict[str, Any]] = {
    "AoCI-v0": {},
    "AoCI-Lossy-v0": {"p_success": 0.3},
    "AoCI-Reliable-v0": {"source": "equiprobable:4", "p_success": 1.0},
    "AoCI-Walk4-v0": {"source": "walk:4,0.5", "p_success": 0.8},
    "AoCI-Walk6-v0": {"source": "walk:6,0.5", "p_success": 0.8},
    "AoCI-Drift-v0": {"source": "walk:4,0.2", "p_success": 0.5},
    "AoCI-Sticky-v0": {"source": "sticky:2,0.9", "p_success": 0.8},
    "AoCI-Costly-v0": {"source": "walk:4,0.2", "p_success": 0.8, "update_cost": 100},
}

SUITE = tuple(_PRESETS)
"""The ids of the eight scenarios."""


def model(env_id: str, **overrides: Any) -> Model:
    """The model that `gym.make(env_id, **overrides)` simulates."""
    return Model(**keywords(env_id) | overrides)


def keywords(env_id: str) -> dict[str, Any]:
    return _PRESETS[one_of("environment", env_id.removeprefix("aoci_gym:"), SUITE)]


def register() -> None:
    # The environments check their own input and order of calls, so the two wrappers that would
    # do it again on every step are left off.
    unwrapped: dict[str, Any] = {"order_enforce": False, "disable_env_checker": True}
    for env_id, preset in _PRESETS.items():
        gym.register(
            env_id,
            entry_point="aoci_gym.envs.single:AoCIEnv",
            vector_entry_point="aoci_gym.envs.vector:AoCIVectorEnv",
            max_episode_steps=TIME_LIMIT,
            kwargs=dict(preset),
            **unwrapped,
        )
    gym.register("AoCITrace-v0", entry_point="aoci_gym.traces.env:AoCITraceEnv", **unwrapped)
