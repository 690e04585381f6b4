"""The benchmark's scenarios, and the registration of every environment id."""

from typing import Any

import gymnasium as gym

from aoci_gym._util.checks import check_choice
from aoci_gym.model import Model
from aoci_gym.sampled_models import sampled_keywords

__all__ = ["HARD", "SUITE", "model", "sample"]

TIME_LIMIT = 1000
"""The slots in an episode."""

# Each scenario is the keywords in which it differs from `Model()`.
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

_WALK_SOURCE = "walk:4,0.2"
# Its return probability depends on the value, so scenarios with this source observe the content.
_UNEVEN_SOURCE = [[0.95, 0.05, 0, 0], [0.05, 0.75, 0.2, 0], [0, 0.3, 0.3, 0.4], [0, 0, 0.6, 0.4]]
_BURSTY_CHANNEL: dict[str, Any] = {"p_success": [0.9, 0.1], "channel": "bursty:0.05,0.2"}

_HARD: dict[str, dict[str, Any]] = {
    "AoCI-Frugal-v0": {"source": _WALK_SOURCE, "p_success": 0.8, "update_cost": 1000},
    "AoCI-Faint-v0": {"source": _WALK_SOURCE, "p_success": 0.1},
    "AoCI-Sluggish-v0": {"source": "sticky:3,0.98", "p_success": 0.8, "max_aoci": 300},
    "AoCI-Content-v0": {"source": _UNEVEN_SOURCE, "p_success": 0.8, "observe_content": True},
    "AoCI-Bursty-v0": {"source": _WALK_SOURCE, **_BURSTY_CHANNEL},
    "AoCI-Battery-v0": {
        "source": "sticky:2,0.9",
        "p_success": 0.8,
        "update_cost": 0,
        "battery": 8,
        "p_harvest": 0.1,
    },
    "AoCI-Deadline-v0": {
        "source": _WALK_SOURCE,
        "p_success": 0.7,
        "update_cost": 2,
        "max_aoci": 40,
        "penalty": "deadline:15",
    },
    "AoCI-Field-v0": {
        "source": _UNEVEN_SOURCE,
        **_BURSTY_CHANNEL,
        "observe_content": True,
        "update_cost": 2,
        "max_aoci": 60,
        "battery": 4,
        "p_harvest": 0.15,
    },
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

# Each scenario has a second id, whose observations are float features in a Box space.
_SCENARIO_OF_BOX_ID = {env_id.replace("AoCI", "AoCIBox"): env_id for env_id in _PRESETS}

SUITE = tuple(_STANDARD)
"""The ids of the eight scenarios of the paper's model."""

HARD = tuple(_HARD)
"""The ids of the eight harder scenarios, which tell good learners apart."""

SAMPLED = "sampled"
"""The name of the suite in which the run with the seed n trains on `sample(n)`."""


def model(env_id: str, **overrides: Any) -> Model:
    """Returns the model that `gym.make(env_id, **overrides)` simulates.

    Args:
        env_id: An id in `SUITE` or `HARD`, or its Box form, such as "AoCIBox-v0".
        **overrides: Keywords of `Model`, which replace the scenario's own.

    Raises:
        ValueError: If the id is not a scenario's, or a keyword's value is not valid.

    Example:
        >>> from aoci_gym import scenarios
        >>> lossy = scenarios.model("AoCI-Lossy-v0", max_aoci=20)
        >>> lossy.p_success, lossy.max_aoci
        (0.3, 20)
    """
    return Model(**keywords(env_id) | overrides)


def sample(index: int) -> Model:
    """Returns a model of the sampled suite, which is the same for an index in every release.

    Its observation is a Markov state, and its optimal cost is positive.

    Args:
        index: From 0. Published results use the first ones, so tune on those from 1,000.

    Raises:
        ValueError: If the index is not a whole number from 0 to 2³² - 1.

    Example:
        >>> from aoci_gym import scenarios
        >>> scenarios.sample(1009).source
        'walk:5,0.085'
    """
    return Model(**sampled_keywords(index))


def keywords(env_id: str) -> dict[str, Any]:
    """Returns the keywords of `Model` that a scenario sets. The caller must not change them."""
    name = _without_module(env_id)
    if "Box" in name:
        name = _SCENARIO_OF_BOX_ID[check_choice("environment", name, _SCENARIO_OF_BOX_ID)]
    return _PRESETS[check_choice("environment", name, _PRESETS)]


def is_box_id(env_id: str) -> bool:
    """Returns whether this is the id of a scenario's Box form."""
    return _without_module(env_id) in _SCENARIO_OF_BOX_ID


def register() -> None:
    """Registers every environment of the package with Gymnasium."""
    for box_id, env_id in _SCENARIO_OF_BOX_ID.items():
        _register_scenario(env_id, env_id, "single:AoCIEnv", "specs:vector_env")
        _register_scenario(box_id, env_id, "box:AoCIBoxEnv", "specs:box_vector_env")
    for name in ("AoCINetwork", "AoCINetworkBox"):
        _register(
            f"{name}-v0",
            entry_point=f"aoci_gym.network.env:{name}Env",
            vector_entry_point=f"aoci_gym.network.vector:{name}VectorEnv",
            max_episode_steps=TIME_LIMIT,
        )
    for name in ("AoCIMO", "AoCIMOBox"):
        _register(
            f"{name}-v0",
            entry_point=f"aoci_gym.envs.two_objectives:{name}Env",
            vector_entry_point="aoci_gym.envs.two_objectives:refuse_vector_env",
            max_episode_steps=TIME_LIMIT,
        )
    _register("AoCITrace-v0", entry_point="aoci_gym.traces.env:AoCITraceEnv")


def _register_scenario(env_id: str, scenario: str, single: str, vector: str) -> None:
    """Registers a scenario under `env_id`, given its two entry points within `aoci_gym.envs`."""
    _register(
        env_id,
        entry_point=f"aoci_gym.envs.{single}",
        vector_entry_point=f"aoci_gym.envs.{vector}",
        reward_threshold=float(_REWARD_THRESHOLDS[scenario]),
        max_episode_steps=TIME_LIMIT,
        kwargs=dict(_PRESETS[scenario]),
    )


def _register(env_id: str, **spec: Any) -> None:
    # The environments check their own input and order of calls, so the two wrappers that would
    # do it again on every step are left off.
    gym.register(env_id, order_enforce=False, disable_env_checker=True, **spec)


def _without_module(env_id: str) -> str:
    """Returns the id without the prefix that tells `gym.make` to import this package."""
    return env_id.removeprefix("aoci_gym:")


def __dir__() -> list[str]:
    return __all__
