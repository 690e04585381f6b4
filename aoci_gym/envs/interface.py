"""What every environment shares: its spaces, and the checks of actions and reset options."""

from dataclasses import is_dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from aoci_gym._util.checks import brief, one_of, whole
from aoci_gym.model import Model

INFO_KEYS = ("delivered", "changed", "stale")
RESET_FIRST = "call reset() before step() or render()"


def observation_space(model: Model) -> spaces.MultiDiscrete:
    # Ages start at 1, but SB3's one-hot encoder ignores `start`, so 0 is simply never used.
    return spaces.MultiDiscrete(list(model.table_shape), dtype=np.int64)


def as_action(action: Any) -> int:
    return int(as_actions(action, 1)[0])


def as_actions(actions: Any, count: int) -> np.ndarray:
    """`count` actions as a flat int64 array of zeros and ones."""
    try:
        array = np.asarray(actions)
    except ValueError:
        array = np.empty(0)
    if array.size != count or (array.ndim > 1 and len(array) != count):
        raise ValueError(f"expected {count} action(s), each 0 or 1, not {brief(actions)}")
    array = array.reshape(count)
    wrong = ~((array == 0) | (array == 1)) if array.dtype.kind in "biufO" else np.ones(count, bool)
    if wrong.any():
        place = f" at index {wrong.argmax()}" if count > 1 else ""
        raise ValueError(
            f"an action must be 0 (idle) or 1 (update), not {brief(array[wrong.argmax()])}{place}"
        )
    return array.astype(np.int64)


def start_state(model: Model, options: dict[str, Any] | None) -> tuple[int, int, int]:
    """The AoCI, AoI and content that reset's options ask for. Content -1 is left to chance."""
    for key in options or {}:
        one_of("reset option", key, ["state"])
    state = (options or {}).get("state", (1, 1))
    if not isinstance(state, tuple | list | np.ndarray) or not (
        2 <= np.size(state) == len(state) <= len(model.table_shape)
    ):
        forms = "(aoci, aoi) or (aoci, aoi, content)" if model.observe_content else "(aoci, aoi)"
        raise ValueError(f"options['state'] must be {forms}, not {brief(state)}")
    return (
        whole("the starting AoCI", state[0], 1, model.max_aoci),
        whole("the starting AoI", state[1], 1, model.max_aoi),
        whole("the starting content", state[2], 0, model.n_values - 1) if len(state) == 3 else -1,
    )


class PlainSpec:
    """Keeps `env.spec` fit for JSON when the keywords were arrays, paths and the like."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs={k: _plain(v) for k, v in spec.kwargs.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if is_dataclass(value):
        return {name: _plain(each) for name, each in vars(value).items()}
    if hasattr(value, "__fspath__"):
        return value.__fspath__()
    return np.asanyarray(value).tolist() if hasattr(value, "__array__") else value
