"""What every environment shares: its spaces, and the checks of actions and reset options."""

import os
from dataclasses import is_dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from aoci_gym._util.checks import check_choice, check_int, is_list, short_repr
from aoci_gym.model import Model
from aoci_gym.process.slot import FIELDS, USUAL_START, Start, State, is_stale

INFO_KEYS = ("sent", "delivered", "changed", "stale")
RESET_FIRST = "call reset() before step() or render()"


def observation_space(model: Model) -> spaces.MultiDiscrete:
    # Ages start at 1, but SB3's one-hot encoder ignores `start`, so 0 is simply never used.
    return spaces.MultiDiscrete(list(model.table_shape), dtype=np.int64)


def observed_fields(model: Model) -> tuple[int, ...]:
    """Returns where each entry of an observation lies in a `State`."""
    return tuple(FIELDS.index(axis) for axis in model.axes)


def reset_info(state: State) -> dict[str, Any]:
    """Returns the info of a slot in which nothing happened."""
    return dict.fromkeys(INFO_KEYS, False) | {"stale": is_stale(state)}


def check_action(action: Any) -> int:
    """Returns the action as 0 or 1. Raises ValueError if it is neither."""
    return int(check_actions(action, 1)[0])


def check_actions(actions: Any, count: int) -> np.ndarray:
    """Returns `count` actions as a flat int64 array. Raises ValueError unless each is 0 or 1."""
    try:
        array = np.asarray(actions)
    except ValueError:  # a ragged list
        array = np.empty(0)
    if array.size != count or (array.ndim > 1 and len(array) != count):
        raise ValueError(f"expected {count} action(s), each 0 or 1, not {short_repr(actions)}")
    array = array.reshape(count)
    may_be_numbers = array.dtype.kind in "biufO"
    is_valid = (array == 0) | (array == 1) if may_be_numbers else np.zeros(count, dtype=bool)
    if not is_valid.all():
        index = is_valid.argmin()
        place = f" at index {index}" if count > 1 else ""
        raise ValueError(
            f"an action must be 0 (idle) or 1 (update), not {short_repr(array[index])}{place}"
        )
    return array.astype(np.int64)


def start_state(model: Model, options: dict[str, Any] | None) -> Start:
    """Returns the start that reset's options ask for: an observation, or its first entries."""
    if not options:
        return USUAL_START
    for key in options:
        check_choice("reset option", key, ["state"])
    state = options["state"]
    axes = model.axes
    if not is_list(state) or not 2 <= len(state) <= len(axes):
        forms = " or ".join(f"({', '.join(axes[:length])})" for length in range(2, len(axes) + 1))
        raise ValueError(f"options['state'] must be {forms}, not {short_repr(state)}")
    start: Any = list(USUAL_START)
    for axis, size, value in zip(axes, model.table_shape, state, strict=False):
        least = 1 if axis in ("aoci", "aoi") else 0
        start[FIELDS.index(axis)] = check_int(f"the starting {axis}", value, least, size - 1)
    return tuple(start)


class JsonSpecMixin:
    """Keeps `env.spec` fit for JSON when the keywords were arrays, paths and the like."""

    _spec: EnvSpec | None = None

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = None if spec is None else replace(spec, kwargs=_to_json_types(spec.kwargs))
        if spec is not None:
            self.adopt_spec(spec)

    def adopt_spec(self, spec: EnvSpec) -> None:
        """Is called when Gymnasium hands the new environment its spec."""


def _to_json_types(value: Any) -> Any:
    """Returns the value as lists, dicts, numbers and strings, as far as we know its types."""
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Model):
        return _to_json_types(value.keywords())
    if isinstance(value, dict):
        return {key: _to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_to_json_types(item) for item in value]
    if is_dataclass(value):
        return _to_json_types(vars(value))
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "__array__"):
        return np.asanyarray(value).tolist()
    return value
