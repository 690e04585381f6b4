"""What every form of the network shares: its spaces, and the checks of actions and options."""

from typing import Any

import numpy as np
from gymnasium import spaces

from aoci_gym._util.checks import check_choice, error_context, is_list, short_repr
from aoci_gym.envs import interface
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.network.model import Network, group_equal, sensor_label
from aoci_gym.process.slot import FIELDS, USUAL_START, Start, is_stale


def observation_space(network: Network) -> spaces.MultiDiscrete:
    sizes = [size for sensor in network.sensors for size in sensor.table_shape]
    return spaces.MultiDiscrete(sizes, dtype=np.int64)


def action_space(network: Network) -> spaces.Discrete | spaces.MultiDiscrete:
    choices = len(network.sensors) + 1  # 0 is nobody
    if network.channels == 1:
        return spaces.Discrete(choices)
    return spaces.MultiDiscrete([choices] * network.channels, dtype=np.int64)


def observed_cells(network: Network) -> np.ndarray:
    """Returns where each entry of an observation lies in the flattened states[sensor, field]."""
    models, kinds = group_equal(network.sensors)
    fields = [interface.observed_fields(model) for model in models]
    return np.array(
        [
            sensor * len(FIELDS) + field
            for sensor, kind in enumerate(kinds)
            for field in fields[kind]
        ]
    )


def observation_offsets(network: Network) -> np.ndarray:
    """Returns where each sensor's part of an observation begins, and then where the last ends."""
    models, kinds = group_equal(network.sensors)
    lengths = np.array([len(model.axes) for model in models])[kinds]
    return np.append(0, lengths.cumsum())


def slot_info(states: np.ndarray, events: np.ndarray, rewards: np.ndarray) -> dict[str, Any]:
    """Returns the info of a slot, from the states[sensor] after it, and rows for `sent`,
    `delivered` and `changed`."""
    flags = dict(zip(interface.INFO_KEYS, (*events, is_stale(states.T)), strict=True))
    return flags | {"rewards": rewards}


def check_actions(network: Network, actions: Any, copies: int = 1) -> np.ndarray:
    """Returns the actions of some copies of the network, as an int64 array [copy, channel].

    Raises:
        ValueError: Unless each entry is 0 or the number of a sensor.
    """
    array = _reshape_actions(actions, copies, network.channels)
    n_sensors = len(network.sensors)
    if array.dtype.kind in "biu":
        is_wrong = (array < 0) | (array > n_sensors)
    elif array.dtype.kind == "f":
        is_wrong = array != array.round().clip(0, n_sensors)
    else:
        is_wrong = np.ones(array.shape, dtype=bool)
    if is_wrong.any():
        place = f" in environment {is_wrong.any(axis=1).argmax()}" if copies > 1 else ""
        raise ValueError(
            f"an action names 0 (nobody) or a sensor from 1 to {n_sensors:,}, not "
            f"{short_repr(array[is_wrong][0])}{place}"
        )
    return np.ascontiguousarray(array, dtype=np.int64)


def _reshape_actions(actions: Any, copies: int, channels: int) -> np.ndarray:
    try:
        array = np.asarray(actions)
    except ValueError:  # a ragged list
        array = np.empty(0)
    if array.size != copies * channels or (copies > 1 and len(array) != copies):
        wanted = f"{copies:,} actions, each" if copies > 1 else "an action of"
        numbers = "one number" if channels == 1 else f"{channels:,} numbers, one for each channel"
        raise ValueError(f"expected {wanted} {numbers}, not {short_repr(actions)}")
    return array.reshape(copies, channels)


def start_states(network: Network, options: dict[str, Any] | None) -> list[Start]:
    """Returns each sensor's start, from the observation that reset's options ask for."""
    if not options:
        return [USUAL_START] * len(network.sensors)
    for key in options:
        check_choice("reset option", key, ["state"])
    observation = options["state"]
    offsets = observation_offsets(network)
    if not is_list(observation) or len(observation) != offsets[-1]:
        raise ValueError(
            f"options['state'] must be an observation, of {offsets[-1]:,} numbers, not "
            f"{short_repr(observation)}"
        )
    starts = []
    for sensor, model in enumerate(network.sensors):
        own_part = observation[offsets[sensor] : offsets[sensor + 1]]
        with error_context(sensor_label(sensor)):
            starts.append(interface.start_state(model, {"state": own_part}))
    return starts


class IdentityEncoder:
    """Leaves a network's observations as they are."""

    def __init__(self, network: Network) -> None:
        self.space: spaces.Space = observation_space(network)

    def encode(self, observations: np.ndarray) -> np.ndarray:
        return observations


class NetworkLadderEncoder(IdentityEncoder):
    """Encodes a network's observations as each sensor's `LadderFeatures`, end to end."""

    def __init__(self, network: Network) -> None:
        shapes, kinds = group_equal(sensor.table_shape for sensor in network.sensors)
        encoders = [LadderEncoder(shape) for shape in shapes]
        widths = np.array([encoder.space.shape[0] for encoder in encoders])[kinds]
        input_offsets = observation_offsets(network)[:-1]
        output_offsets = widths.cumsum() - widths
        self._width = int(widths.sum())
        self.space = spaces.Box(0, 1, (self._width,), np.float32)

        # Sensors of one shape are encoded together. The indices are [sensor, entry].
        self._groups = []
        for kind, (encoder, shape) in enumerate(zip(encoders, shapes, strict=True)):
            inputs = input_offsets[kinds == kind, None] + np.arange(len(shape))
            outputs = output_offsets[kinds == kind, None] + np.arange(encoder.space.shape[0])
            self._groups.append((encoder, inputs, outputs))

    def encode(self, observations: np.ndarray) -> np.ndarray:
        """Returns the features of one observation, or of a batch of any shape."""
        features = np.empty((*observations.shape[:-1], self._width), dtype=np.float32)
        for encoder, inputs, outputs in self._groups:
            features[..., outputs] = encoder.encode(observations[..., inputs])
        return features
