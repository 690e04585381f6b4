"""The parameters of a network."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym import scenarios
from aoci_gym._types import EnvLike
from aoci_gym._util.checks import check_float, check_int, error_context, is_list, short_repr
from aoci_gym._util.text import pluralize
from aoci_gym.model import Model
from aoci_gym.process.chains import Costs
from aoci_gym.process.parameters import Process

MAX_SENSORS = 100_000
MAX_PRIORITY = 10**9

FOUR_KINDS = (
    {"source": "equiprobable:2", "p_success": 0.9, "update_cost": 0},
    {"source": "walk:4,0.2", "p_success": 0.8, "update_cost": 0},
    {"source": "sticky:2,0.9", "p_success": 0.8, "update_cost": 0},
    {"source": "walk:6,0.5", "p_success": 0.5, "update_cost": 0},
)
"""The sensors of the default network."""

SensorLike = Model | Mapping[str, Any] | str
"""A `Model`, a dict of its keywords, or a scenario's id."""

Item = TypeVar("Item", bound=Hashable)


@dataclass(frozen=True, init=False, repr=False)
class Network:
    """Independent sensors, of which at most `channels` send in a slot. Frozen and hashable.

    A slot costs the sum of the sensors' costs, with each penalty times its priority.

    Args:
        sensors: For each sensor a `Model`, a dict of its keywords, or a scenario's id. By default,
            four sensors of different kinds, whose updates are free.
        channels: How many may send at once.
        priorities: The weight of each sensor's penalty. By default, 1.

    Raises:
        ValueError: If a value is out of range, or there are more channels than sensors.
        TypeError: If `sensors` is not a list of such entries.

    Example:
        >>> from aoci_gym.network import Network
        >>> network = Network(["AoCI-v0", {"p_success": 0.5}], priorities=[3, 1])
        >>> network
        <Network of 2 sensors on 1 channel>
        >>> network.sensors[1].p_success
        0.5
    """

    sensors: tuple[Model, ...]
    channels: int
    priorities: tuple[float, ...]

    def __init__(
        self,
        sensors: Sequence[SensorLike] = FOUR_KINDS,
        channels: int = 1,
        priorities: ArrayLike | None = None,
    ) -> None:
        models = _check_sensors(sensors)
        # A frozen dataclass refuses plain assignment, even here.
        object.__setattr__(self, "sensors", models)
        object.__setattr__(self, "channels", _check_channels(channels, len(models)))
        object.__setattr__(self, "priorities", _check_priorities(priorities, len(models)))

    def keywords(self) -> dict[str, Any]:
        """Returns the keywords from which `Network` or `gym.make` makes this network again.

        They hold only what JSON can store.

        Example:
            >>> from aoci_gym.network import Network
            >>> network = Network(channels=2)
            >>> Network(**network.keywords()) == network
            True
        """
        return {
            "sensors": [sensor.keywords() for sensor in self.sensors],
            "channels": self.channels,
            "priorities": list(self.priorities),
        }

    def __repr__(self) -> str:
        return f"<Network of {describe_network(self)}>"


NetworkLike = Network | str | EnvLike
"""A `Network`, a network's id, or an environment made from one."""


def group_equal(items: Iterable[Item]) -> tuple[list[Item], np.ndarray]:
    """Returns the distinct items in order of appearance, and each item's index among them.

    That index is called the item's kind. Work that sensors of one kind share is done once.
    """
    kind_of: dict[Item, int] = {}
    kinds = []
    for item in items:
        kinds.append(kind_of.setdefault(item, len(kind_of)))
    return list(kind_of), np.array(kinds)


def distinct_processes(network: Network) -> tuple[list[Process], np.ndarray]:
    """Returns the process of each kind of sensor, and each sensor's kind.

    Sensors are of one kind if their models and priorities are equal. The penalty of a process is
    already multiplied by the priority.
    """
    distinct, kinds = group_equal(zip(network.sensors, network.priorities, strict=True))
    processes = [_with_priority(model.process, priority) for model, priority in distinct]
    return processes, kinds


def describe_network(network: Network) -> str:
    """Returns the network's size in words, such as "4 sensors on 1 channel"."""
    sensors = pluralize(len(network.sensors), "sensor")
    channels = pluralize(network.channels, "channel")
    return f"{sensors} on {channels}"


def sensor_label(index: int) -> str:
    """Returns a sensor's name for messages. Actions count from 1 and lists from 0: it has both."""
    return f"sensor {index + 1} (index {index})"


def _with_priority(process: Process, priority: float) -> Process:
    """Returns the process with its penalty, but not its update cost, times the priority."""
    if priority == 1:
        return process
    penalty, aoi_weight, price = process.costs
    return replace(process, costs=Costs(priority * penalty, priority * aoi_weight, price))


def _check_sensors(sensors: Sequence[SensorLike]) -> tuple[Model, ...]:
    """Returns each sensor's `Model`. Equal sensors share one, and so the arrays that it caches."""
    if not is_list(sensors):
        raise TypeError(
            f"sensors must be a list with an entry for each sensor, not {short_repr(sensors)}"
        )
    if not 1 <= len(sensors) <= MAX_SENSORS:
        raise ValueError(
            f"a network has from 1 to {MAX_SENSORS:,} sensors, not {len(sensors):,}: give a list "
            "such as ['AoCI-v0', 'AoCI-Lossy-v0']"
        )
    # A repeated entry is converted once. The list keeps the entries alive, and so their ids unique.
    entries = list(sensors)
    model_by_id: dict[int, Model] = {}
    shared_models: dict[Model, Model] = {}
    for index, entry in enumerate(entries):
        if id(entry) not in model_by_id:
            with error_context(sensor_label(index)):
                model = _to_model(entry)
            model_by_id[id(entry)] = shared_models.setdefault(model, model)
    return tuple(model_by_id[id(entry)] for entry in entries)


def _to_model(sensor: SensorLike) -> Model:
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


def _check_channels(channels: int, n_sensors: int) -> int:
    n_channels = check_int("channels", channels)
    if n_channels > n_sensors:
        raise ValueError(
            f"channels={short_repr(channels)} is more than the {pluralize(n_sensors, 'sensor')}: "
            f"give at most {n_sensors:,}"
        )
    return n_channels


def _check_priorities(priorities: Any, n_sensors: int) -> tuple[float, ...]:
    if priorities is None:
        return (1.0,) * n_sensors
    if not is_list(priorities) or len(priorities) != n_sensors:
        raise ValueError(
            f"priorities must be a list of {pluralize(n_sensors, 'number')}, one for each sensor, "
            f"not {short_repr(priorities)}"
        )
    return tuple(
        check_float(f"the priority of {sensor_label(index)}", priority, 0, MAX_PRIORITY)
        for index, priority in enumerate(priorities)
    )
