"""The parameters of a network."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym import scenarios
from aoci_gym._types import EnvLike
from aoci_gym._util.checks import check_float, check_int, error_context, is_list, short_repr
from aoci_gym.model import Model
from aoci_gym.process.chains import Costs
from aoci_gym.process.parameters import Process

MAX_SENSORS = 100_000
MAX_PRIORITY = 10**9

FOUR_KINDS = tuple(
    {"source": source, "p_success": p_success, "update_cost": 0}
    for source, p_success in (
        ("equiprobable:2", 0.9),
        ("walk:4,0.2", 0.8),
        ("sticky:2,0.9", 0.8),
        ("walk:6,0.5", 0.5),
    )
)

Kind = TypeVar("Kind", bound=Hashable)


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Independent sensors, of which at most `channels` send in a slot. Frozen and hashable.

    A slot costs the sum of the sensors' costs, with each penalty times its priority.

    Args:
        sensors: For each sensor a `Model`, a dict of its keywords, or a scenario's id. By default,
            four sensors of different kinds, whose updates are free.
        channels: How many may send at once.
        priorities: The weight of each sensor's penalty. By default, 1.
    """

    sensors: tuple[Model, ...]
    channels: int
    priorities: tuple[float, ...]

    def __init__(
        self,
        sensors: Sequence[Model | Mapping[str, Any] | str] = FOUR_KINDS,
        channels: int = 1,
        priorities: ArrayLike | None = None,
    ) -> None:
        models = _models(sensors)
        if check_int("channels", channels) > len(models):
            raise ValueError(
                f"channels={short_repr(channels)} is more than the {len(models):,} sensor(s): give "
                f"at most {len(models):,}"
            )
        vars(self).update(
            sensors=models, channels=int(channels), priorities=_priorities(priorities, len(models))
        )

    def keywords(self) -> dict[str, Any]:
        """What `Network` or `gym.make` needs to make this network again, fit for JSON."""
        return {
            "sensors": [sensor.keywords() for sensor in self.sensors],
            "channels": self.channels,
            "priorities": list(self.priorities),
        }

    def __repr__(self) -> str:
        return f"<Network of {describe(self)}>"


NetworkLike = Network | str | EnvLike
"""A `Network`, a network's id, or an environment made from one."""


def group_equal(items: Iterable[Kind]) -> tuple[list[Kind], np.ndarray]:
    """The distinct items in order of appearance, and which of them each item is."""
    numbers: dict[Kind, int] = {}
    kinds = np.array([numbers.setdefault(item, len(numbers)) for item in items])
    return list(numbers), kinds


def distinct_processes(network: Network) -> tuple[list[Process], np.ndarray]:
    """The distinct sensors with their penalties times their priorities, and which each one is."""
    pairs, kinds = group_equal(zip(network.sensors, network.priorities, strict=True))
    return [_weighted(model.process, priority) for model, priority in pairs], kinds


def describe(network: Network) -> str:
    sensors, channels = len(network.sensors), network.channels
    return f"{sensors:,} sensor{'s' * (sensors > 1)} on {channels:,} channel{'s' * (channels > 1)}"


def sensor_label(index: int) -> str:
    """Actions count sensors from 1 and lists from 0, so messages give both."""
    return f"sensor {index + 1} (index {index})"


def _weighted(process: Process, priority: float) -> Process:
    penalty, aoi_weight, price = process.costs
    costs = Costs(priority * penalty, priority * aoi_weight, price)
    return process if priority == 1 else replace(process, costs=costs)


def _models(sensors: Any) -> tuple[Model, ...]:
    if not is_list(sensors):
        raise TypeError(
            f"sensors must be a list with an entry for each sensor, not {short_repr(sensors)}"
        )
    if not 1 <= len(sensors) <= MAX_SENSORS:
        raise ValueError(
            f"a network has from 1 to {MAX_SENSORS:,} sensors, not {len(sensors):,}: give a list "
            "such as ['AoCI-v0', 'AoCI-Lossy-v0']"
        )
    # Copies share one Model, and so all that it has worked out.
    sensors, made, shared = list(sensors), dict[int, Model](), dict[Model, Model]()
    for index, sensor in enumerate(sensors):
        if id(sensor) not in made:
            with error_context(sensor_label(index)):
                model = _model(sensor)
            made[id(sensor)] = shared.setdefault(model, model)
    return tuple(made[id(sensor)] for sensor in sensors)


def _model(sensor: Any) -> Model:
    if isinstance(sensor, Model):
        return sensor
    if isinstance(sensor, str):
        return scenarios.model(sensor)
    if isinstance(sensor, Mapping):
        return Model(**sensor)
    raise TypeError(
        "expected a Model, a dict of its keywords or an id such as 'AoCI-v0', "
        f"not {short_repr(sensor)}"
    )


def _priorities(priorities: Any, count: int) -> tuple[float, ...]:
    if priorities is None:
        return (1.0,) * count
    if not is_list(priorities) or len(priorities) != count:
        raise ValueError(
            f"priorities must be a list of {count:,} number(s), one for each sensor, not "
            f"{short_repr(priorities)}"
        )
    return tuple(
        check_float(f"the priority of {sensor_label(index)}", priority, 0, MAX_PRIORITY)
        for index, priority in enumerate(priorities)
    )
