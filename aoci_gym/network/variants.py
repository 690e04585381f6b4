"""Networks made from another, by repeating and altering its sensors."""

from collections.abc import Mapping, Sequence
from itertools import cycle, islice
from typing import Any

from aoci_gym.model import Model
from aoci_gym.network.model import Network


def make_variant(
    base: Network,
    n_sensors: int,
    *,
    channels: int | None = None,
    priorities: Sequence[float] | None = None,
    model_changes: Mapping[str, Any] | None = None,
) -> Network:
    """Returns a network of `n_sensors` sensors, which repeat those of `base` in turn.

    Args:
        base: The network to start from. It supplies whatever is None here.
        n_sensors: How many sensors the result has.
        channels: How many may send at once.
        priorities: The weights of the penalties, which are repeated in turn too.
        model_changes: Keywords of `Model` to replace in every sensor.
    """
    if channels is None:
        channels = base.channels
    if priorities is None:
        priorities = base.priorities
    sensors = [_changed_keywords(model, model_changes or {}) for model in base.sensors]
    return Network(
        sensors=list(islice(cycle(sensors), n_sensors)),
        channels=channels,
        priorities=list(islice(cycle(priorities), n_sensors)),
    )


def _changed_keywords(model: Model, changes: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the model's keywords, with the changes applied."""
    keywords = model.keywords()
    if keywords["max_aoi"] == keywords["max_aoci"]:
        del keywords["max_aoi"]  # so that it follows a new max_aoci, as it does for one sensor
    return {**keywords, **changes}
