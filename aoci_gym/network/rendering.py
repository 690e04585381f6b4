"""Who was served in the recent past, as lines of text or as a picture.

Matplotlib is imported only when a picture is drawn.
"""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from aoci_gym.envs.events import IDLE, UPDATE_EVENTS, SlotEvent, event_of
from aoci_gym.envs.rendering import SLOTS_IN_PICTURE, SLOTS_IN_TEXT, to_rgb_array
from aoci_gym.network.model import Network, describe_network
from aoci_gym.process.slot import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_SENSORS_IN_TEXT = 24
_MARKER_SIZE = 7


class NetworkRenderer:
    """Remembers a network's last slots, and renders them in the mode "ansi" or "rgb_array".

    Sensors are shown by their numbers from 1, as actions name them.
    """

    def __init__(self, render_mode: str, network: Network) -> None:
        self._render_mode = render_mode
        self._title = describe_network(network)
        self._time = 0
        # The ages at the start of each slot, as [sensor, AoCI or AoI].
        self._ages: deque[np.ndarray] = deque(maxlen=SLOTS_IN_PICTURE)
        # Each sensor's event in each slot but the present one.
        self._events: deque[list[SlotEvent]] = deque(maxlen=SLOTS_IN_PICTURE - 1)

    def restart(self, states: Sequence[State]) -> None:
        """Forgets the past, and starts an episode in `states`."""
        self._time = 0
        self._ages.clear()
        self._events.clear()
        self._append_ages(states)

    def record(self, states: Sequence[State], events: np.ndarray) -> None:
        """Notes what happened in the present slot, and starts the next one in `states`.

        `events` has the rows `sent`, `delivered` and `changed`, and a column for each sensor.
        """
        self._time += 1
        self._events.append([event_of(*flags) for flags in events.T.tolist()])
        self._append_ages(states)

    def render(self) -> str | np.ndarray:
        """Returns a heading and a line of text for each sensor, or an RGB image."""
        return self._text() if self._render_mode == "ansi" else to_rgb_array(self._figure())

    def _append_ages(self, states: Sequence[State]) -> None:
        self._ages.append(np.array([(aoci, aoi) for aoci, aoi, *_ in states]))

    def _text(self) -> str:
        recent = list(self._events)[-SLOTS_IN_TEXT:]
        latest = recent[-1] if recent else []
        served = [str(number) for number, event in enumerate(latest, start=1) if event != IDLE]
        lines = [f"slot {self._time:<6} served {', '.join(served) or 'nobody'}"]
        ages = self._ages[-1].tolist()
        for sensor, (aoci, aoi) in enumerate(ages[:_MAX_SENSORS_IN_TEXT]):
            history = "".join(events[sensor].letter for events in recent)
            lines.append(f"sensor {sensor + 1:<4} AoCI {aoci:<4} AoI {aoi:<4} {history}")
        if len(ages) > _MAX_SENSORS_IN_TEXT:
            lines.append(f"and {len(ages) - _MAX_SENSORS_IN_TEXT:,} more")
        return "\n".join(lines)

    def _figure(self) -> "Figure":
        """Returns a heat map of the AoCI by sensor and slot, with a marker on each update."""
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        figure = Figure(figsize=(8, 4), dpi=100)
        axes = figure.add_axes((0.09, 0.12, 0.79, 0.78))
        aoci, _ = np.transpose(self._ages)  # [sensor, slot]
        n_sensors = len(aoci)
        first_time = self._time - len(self._events)
        sensor_limits = (n_sensors + 0.5, 0.5)
        image = axes.imshow(
            aoci,
            extent=(first_time, self._time + 1, *sensor_limits),
            aspect="auto",
            interpolation="nearest",
            cmap="Blues",
            vmin=0,
            vmax=max(20, 1.3 * aoci.max()),
        )
        figure.colorbar(image, figure.add_axes((0.9, 0.12, 0.02, 0.78)), label="AoCI")
        self._draw_updates(axes, first_time, n_sensors)
        axes.set(xlabel=f"slot ({self._title})", ylabel="sensor")
        axes.set(xlim=(first_time, first_time + SLOTS_IN_PICTURE), ylim=sensor_limits)
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return figure

    def _draw_updates(self, axes: "Axes", first_time: int, n_sensors: int) -> None:
        """Draws a marker on each update, smaller where rows are narrow, and their legend."""
        size = float(np.clip(220 / n_sensors, 1, _MARKER_SIZE))
        for event in UPDATE_EVENTS:
            times = []
            numbers = []
            for time, events in enumerate(self._events, start=first_time):
                for number, happened in enumerate(events, start=1):
                    if happened == event:
                        times.append(time + 0.5)
                        numbers.append(number)
            axes.plot(times, numbers, event.marker, color=event.colour, ms=size, label=event.name)
        axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=3,
            frameon=False,
            markerscale=_MARKER_SIZE / size,
        )
