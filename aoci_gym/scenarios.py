"""The benchmark's scenarios, and the registration of every environment id."""

from typing import Any

import gymnasium as gym

from aoci_gym._util.checks import check_choice
from aoci_gym.model import Model

__all__ = ["HARD", "SUITE", "model"]

TIME_LIMIT = 1000

_STANDARD: dict[str, dict[str, Any]] = {
    "AoCI-v0": {},
    "AoCI-Lossy-v0": {"p_success": 0.3},
    "AoCI-Reliable-v0": {"source": "equiprobable:4", "p_success": 1.0},
    "AoCI-Walk4-v0": {"source": "walk:4,0.5", "p_success": 0.8},
    "AoCI-Walk6-v0": {"source": "walk:6,0.5", "p_success": 0.8},
    "AoCI-Drift-v0": {"source": "walk:4,0.2", "p_success": 0.5},
    "AoCI-Sticky-v0": {"source": "sticky:2,0.9", "p_success": 0.8},
    "AoCI-Costly-v0": {"source": "walk:4,0.2", "p_success": 0.8, "update_cost": 100},
}

_WALK: dict[str, Any] = {"source": "walk:4,0.2", "p_success": 0.8}
_BURSTY: dict[str, Any] = {"channel": "bursty:0.05,0.2", "p_success": [0.9, 0.1]}
_ROOM: dict[str, Any] = {
    "source": [[0.95, 0.05, 0, 0], [0.05, 0.75, 0.2, 0], [0, 0.3, 0.3, 0.4], [0, 0, 0.6, 0.4]],
    "p_success": 0.8,
    "observe_content": True,
}
_HARD: dict[str, dict[str, Any]] = {
    "AoCI-Frugal-v0": _WALK | {"update_cost": 1000},
    "AoCI-Faint-v0": _WALK | {"p_success": 0.1},
    "AoCI-Sluggish-v0": {"source": "sticky:3,0.98", "p_success": 0.8, "max_aoci": 300},
    "AoCI-Content-v0": _ROOM,
    "AoCI-Bursty-v0": _WALK | _BURSTY,
    "AoCI-Battery-v0": {"source": "sticky:2,0.9", "p_success": 0.8, "update_cost": 0}
    | {"battery": 8, "p_harvest": 0.1},
    "AoCI-Deadline-v0": _WALK
    | {"p_success": 0.7, "update_cost": 2, "max_aoci": 40, "penalty": "deadline:15"},
    "AoCI-Field-v0": _ROOM
    | _BURSTY
    | {"update_cost": 2, "max_aoci": 60, "battery": 4, "p_harvest": 0.15},
}
_PRESETS = _STANDARD | _HARD

# The expected return of an optimal policy in one episode, with 1% more cost. They are written out
# because importing the package must not load the oracle.
_REWARD_THRESHOLDS = {
    "AoCI-v0": -8054,
    "AoCI-Lossy-v0": -14641,
    "AoCI-Reliable-v0": -6261,
    "AoCI-Walk4-v0": -6143,
    "AoCI-Walk6-v0": -6142,
    "AoCI-Drift-v0": -8044,
    "AoCI-Sticky-v0": -14749,
    "AoCI-Costly-v0": -16438,
    "AoCI-Frugal-v0": -50541,
    "AoCI-Faint-v0": -22022,
    "AoCI-Sluggish-v0": -48701,
    "AoCI-Content-v0": -13038,
    "AoCI-Bursty-v0": -6484,
    "AoCI-Battery-v0": -19278,
    "AoCI-Deadline-v0": -225.5,
    "AoCI-Field-v0": -13183,
}

TWINS = {env_id.replace("AoCI", "AoCIBox"): env_id for env_id in _PRESETS}
"""The ids whose observations are float features, each with its scenario."""

SUITE = tuple(_STANDARD)
"""The ids of the eight scenarios of the paper's model."""

HARD = tuple(_HARD)
"""The ids of the eight that tell good learners apart."""


def model(env_id: str, **overrides: Any) -> Model:
    """The model that `gym.make(env_id, **overrides)` simulates."""
    return Model(**keywords(env_id) | overrides)


def keywords(env_id: str) -> dict[str, Any]:
    name = env_id.removeprefix("aoci_gym:")
    check_choice("environment", name, TWINS if "Box" in name else _PRESETS)
    return _PRESETS[TWINS.get(name, name)]


def is_twin(env_id: str) -> bool:
    return env_id.removeprefix("aoci_gym:") in TWINS


def register() -> None:
    # The environments check their own input and order of calls, so the two wrappers that would
    # do it again on every step are left off.
    unwrapped: dict[str, Any] = {"order_enforce": False, "disable_env_checker": True}
    for twin, scenario in TWINS.items():
        for env_id, single, vector in (
            (scenario, "single:AoCIEnv", "specs:vector_env"),
            (twin, "box:AoCIBoxEnv", "specs:box_vector_env"),
        ):
            gym.register(
                env_id,
                entry_point=f"aoci_gym.envs.{single}",
                vector_entry_point=f"aoci_gym.envs.{vector}",
                reward_threshold=float(_REWARD_THRESHOLDS[scenario]),
                max_episode_steps=TIME_LIMIT,
                kwargs=dict(_PRESETS[scenario]),
                **unwrapped,
            )
    for name in ("AoCINetwork", "AoCINetworkBox"):
        gym.register(
            f"{name}-v0",
            entry_point=f"aoci_gym.network.env:{name}Env",
            vector_entry_point=f"aoci_gym.network.vector:{name}VectorEnv",
            max_episode_steps=TIME_LIMIT,
            **unwrapped,
        )
    gym.register("AoCITrace-v0", entry_point="aoci_gym.traces.env:AoCITraceEnv", **unwrapped)
