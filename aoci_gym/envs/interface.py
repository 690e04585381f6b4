"""What every environment shares: its spaces, and the checks of actions and reset options."""

from dataclasses import is_dataclass, replace
from enum import Enum
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.envs.registration import EnvSpec

from aoci_gym._util.checks import check_choice, check_int, is_list, short_repr
from aoci_gym.model import Model
from aoci_gym.process.slot import FIELDS, USUAL_START, Start

INFO_KEYS = ("sent", "delivered", "changed", "stale")
RESET_FIRST = "call reset() before step() or render()"


def observation_space(model: Model) -> spaces.MultiDiscrete:
    # Ages start at 1, but SB3's one-hot encoder ignores `start`, so 0 is simply never used.
    return spaces.MultiDiscrete(list(model.table_shape), dtype=np.int64)


def observed_fields(model: Model) -> tuple[int, ...]:
    """Where each entry of an observation lies in a `State`."""
    return tuple(map(FIELDS.index, model.axes))


def check_action(action: Any) -> int:
    return int(check_actions(action, 1)[0])


def check_actions(actions: Any, count: int) -> np.ndarray:
    """`count` actions as a flat int64 array of zeros and ones."""
    try:
        array = np.asarray(actions)
    except ValueError:
        array = np.empty(0)
    if array.size != count or (array.ndim > 1 and len(array) != count):
        raise ValueError(f"expected {count} action(s), each 0 or 1, not {short_repr(actions)}")
    array = array.reshape(count)
    wrong = ~((array == 0) | (array == 1)) if array.dtype.kind in "biufO" else np.ones(count, bool)
    if wrong.any():
        place = f" at index {wrong.argmax()}" if count > 1 else ""
        raise ValueError(
            "an action must be 0 (idle) or 1 (update), "
            f"not {short_repr(array[wrong.argmax()])}{place}"
        )
    return array.astype(np.int64)


def start_state(model: Model, options: dict[str, Any] | None) -> Start:
    """What reset's options ask for: an observation, or its first entries."""
    for key in options or {}:
        check_choice("reset option", key, ["state"])
    if not options:
        return USUAL_START
    state, axes = options["state"], model.axes
    if not is_list(state) or not 2 <= len(state) <= len(axes):
        forms = " or ".join(f"({', '.join(axes[:length])})" for length in range(2, len(axes) + 1))
        raise ValueError(f"options['state'] must be {forms}, not {short_repr(state)}")
    start: Any = list(USUAL_START)
    for axis, size, value in zip(axes, model.table_shape, state, strict=False):
        least = int(axis in ("aoci", "aoi"))
        start[FIELDS.index(axis)] = check_int(f"the starting {axis}", value, least, size - 1)
    return tuple(start)


class EnvMixin:
    """Keeps `env.spec` fit for JSON when the keywords were arrays, paths and the like, and lets the
    oracle see what wraps an environment in another process."""

    _spec: EnvSpec | None = None

    @property
    def packed(self) -> bytes:
        from aoci_gym.adapters.env_copy import pack

        return pack(self)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, kwargs={k: _plain(v) for k, v in spec.kwargs.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, Model):
        return _plain(value.keywords())
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(each) for each in value]
    if is_dataclass(value):
        return {name: _plain(each) for name, each in vars(value).items()}
    if hasattr(value, "__fspath__"):
        return value.__fspath__()
    return np.asanyarray(value).tolist() if hasattr(value, "__array__") else value
