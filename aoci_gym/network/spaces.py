"""What every form of the network shares: its spaces, and the checks of actions and options."""

from typing import Any

import numpy as np
from gymnasium import spaces

from aoci_gym._util.checks import check_choice, error_context, is_list, short_repr
from aoci_gym.envs import interface
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.network.model import Network, group_equal, sensor_label
from aoci_gym.process.slot import FIELDS, USUAL_START, Start


def observation_space(network: Network) -> spaces.MultiDiscrete:
    sizes = [size for sensor in network.sensors for size in sensor.table_shape]
    return spaces.MultiDiscrete(sizes, dtype=np.int64)


def action_space(network: Network) -> spaces.Discrete | spaces.MultiDiscrete:
    names = len(network.sensors) + 1
    if network.channels == 1:
        return spaces.Discrete(names)
    return spaces.MultiDiscrete([names] * network.channels, dtype=np.int64)


def observed_cells(network: Network) -> np.ndarray:
    """Where each entry of an observation lies in the sensors' `State`s, laid end to end."""
    models, kinds = group_equal(network.sensors)
    fields = [interface.observed_fields(model) for model in models]
    return np.array(
        [index * len(FIELDS) + field for index, kind in enumerate(kinds) for field in fields[kind]]
    )


def observation_offsets(network: Network) -> np.ndarray:
    """Where each sensor's part of an observation begins, and then where the last one ends."""
    models, kinds = group_equal(network.sensors)
    return np.append(0, np.array([len(model.axes) for model in models])[kinds].cumsum())


def check_actions(network: Network, actions: Any, copies: int = 1) -> np.ndarray:
    """The actions of some copies of the network, as int64 [copy, channel]."""
    sensors, channels = len(network.sensors), network.channels
    try:
        array = np.asarray(actions)
    except ValueError:
        array = np.empty(0)
    if array.size != copies * channels or (copies > 1 and len(array) != copies):
        each = "one number" if channels == 1 else f"{channels:,} numbers, one for each channel"
        wanted = f"{copies:,} actions, each" if copies > 1 else "an action of"
        raise ValueError(f"expected {wanted} {each}, not {short_repr(actions)}")
    array = array.reshape(copies, channels)
    if array.dtype.kind in "biu":
        wrong = (array < 0) | (array > sensors)
    elif array.dtype.kind == "f":
        wrong = array != array.round().clip(0, sensors)
    else:
        wrong = np.ones(array.shape, dtype=bool)
    if wrong.any():
        place = f" in environment {wrong.any(axis=1).argmax()}" if copies > 1 else ""
        raise ValueError(
            f"an action names 0 (nobody) or a sensor from 1 to {sensors:,}, not "
            f"{short_repr(array[wrong][0])}{place}"
        )
    return np.ascontiguousarray(array, dtype=np.int64)


def start_states(network: Network, options: dict[str, Any] | None) -> list[Start]:
    """What reset's options ask for: an observation."""
    for key in options or {}:
        check_choice("reset option", key, ["state"])
    if not options:
        return [USUAL_START] * len(network.sensors)
    state, edges, starts = options["state"], observation_offsets(network), []
    if not is_list(state) or len(state) != edges[-1]:
        raise ValueError(
            f"options['state'] must be an observation, of {edges[-1]:,} numbers, "
            f"not {short_repr(state)}"
        )
    for index, model in enumerate(network.sensors):
        with error_context(sensor_label(index)):
            own = {"state": state[edges[index] : edges[index + 1]]}
            starts.append(interface.start_state(model, own))
    return starts


class IdentityEncoder:
    """The view of a network that leaves its observations as they are."""

    def __init__(self, network: Network) -> None:
        self.space: spaces.Space = observation_space(network)

    def encode(self, observations: np.ndarray) -> np.ndarray:
        return observations


class NetworkLadderEncoder(IdentityEncoder):
    """The view as each sensor's `LadderEncoder` features, end to end."""

    def __init__(self, network: Network) -> None:
        shapes, kinds = group_equal(sensor.table_shape for sensor in network.sensors)
        ladders = [LadderEncoder(shape) for shape in shapes]
        widths = np.array([ladder.space.shape[0] for ladder in ladders])[kinds]
        inputs, outputs = observation_offsets(network)[:-1], widths.cumsum() - widths
        # Sensors of one shape are encoded together.
        self._groups = [
            (
                ladder,
                inputs[kinds == kind, None] + np.arange(len(shape)),
                outputs[kinds == kind, None] + np.arange(ladder.space.shape[0]),
            )
            for kind, (ladder, shape) in enumerate(zip(ladders, shapes, strict=True))
        ]
        self._width = int(widths.sum())
        self.space = spaces.Box(0, 1, (self._width,), np.float32)

    def encode(self, observations: np.ndarray) -> np.ndarray:
        """The features of one observation, or of a batch of any shape."""
        features = np.empty((*observations.shape[:-1], self._width), dtype=np.float32)
        for ladder, inputs, outputs in self._groups:
            features[..., outputs] = ladder.encode(observations[..., inputs])
        return features
