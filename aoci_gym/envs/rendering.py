"""The recent past of an episode, as a line of text or as a picture.

Matplotlib is imported only when a picture is drawn.
"""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoci_gym._util.colours import BLUE, GREEN, PURPLE
from aoci_gym.envs.events import IDLE, UPDATE_EVENTS, SlotEvent, event_of
from aoci_gym.model import Model
from aoci_gym.process.slot import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SLOTS_IN_PICTURE = 60
SLOTS_IN_TEXT = 40
_MODE_COLOURS = {"channel": PURPLE, "charge": GREEN}


class SlotRecord(NamedTuple):
    """The state at the start of a slot, and what happened in it."""

    time: int
    aoci: int
    aoi: int
    event: SlotEvent = IDLE
    channel: int = 0
    charge: int = 0


class SensorRenderer:
    """Remembers one sensor's last slots, and renders them in the mode "ansi" or "rgb_array"."""

    def __init__(self, render_mode: str, model: Model) -> None:
        self._render_mode = render_mode
        sizes = zip(model.axes, model.table_shape, strict=True)
        self._mode_sizes = {axis: size for axis, size in sizes if axis in _MODE_COLOURS}
        self._slots: deque[SlotRecord] = deque(maxlen=SLOTS_IN_PICTURE)

    def restart(self, state: State) -> None:
        """Forgets the past, and starts an episode in `state`."""
        self._slots.clear()
        self._append(0, state)

    def record(self, state: State, sent: bool, delivered: bool, changed: bool) -> None:
        """Notes what happened in the present slot, and starts the next one in `state`."""
        finished = self._slots[-1]
        self._slots[-1] = finished._replace(event=event_of(sent, delivered, changed))
        self._append(finished.time + 1, state)

    def render(self) -> str | np.ndarray:
        """Returns a line of text, or an RGB image."""
        return self._text() if self._render_mode == "ansi" else to_rgb_array(self._figure())

    def _append(self, time: int, state: State) -> None:
        aoci, aoi, _, channel, charge, _ = state
        self._slots.append(SlotRecord(time, aoci, aoi, channel=channel, charge=charge))

    def _text(self) -> str:
        *past, now = self._slots
        mode = "".join(f"{axis} {getattr(now, axis):<3} " for axis in self._mode_sizes)
        history = "".join(slot.event.letter for slot in past[-SLOTS_IN_TEXT:])
        return f"slot {now.time:<6} AoCI {now.aoci:<4} AoI {now.aoi:<4} {mode}{history}"

    def _figure(self) -> "Figure":
        """Returns a figure of the ages, above a strip each for the channel and the charge."""
        from matplotlib.figure import Figure

        n_strips = len(self._mode_sizes)
        height = 3.2 + 0.8 * n_strips
        figure = Figure(figsize=(8, height), dpi=100)
        margins = {"left": 0.08, "right": 0.98, "bottom": 0.48 / height, "top": 1 - 0.42 / height}
        grid = figure.subplots(
            1 + n_strips,
            sharex=True,
            squeeze=False,
            height_ratios=[3.4] + [1] * n_strips,
            gridspec_kw=margins | {"hspace": 0.14},
        )
        age_axes, *strips = grid.flat
        draw_ages(age_axes, self._slots)
        for strip, axis in zip(strips, self._mode_sizes, strict=True):
            self._draw_mode(strip, axis)
        for axes in grid.flat:
            axes.label_outer()
        first_time = self._slots[0].time
        age_axes.set_xlim(first_time, first_time + SLOTS_IN_PICTURE)
        return figure

    def _draw_mode(self, axes: "Axes", axis: str) -> None:
        """Draws the history of "channel" or "charge"."""
        values = [getattr(slot, axis) for slot in self._slots]
        highest = self._mode_sizes[axis] - 1
        edges = _slot_edges(self._slots)
        axes.stairs(values, edges, baseline=None, color=_MODE_COLOURS[axis], linewidth=2)
        axes.set(xlabel="slot", ylabel=axis, yticks=[0, highest])
        axes.set_ylim(-0.2 * highest, 1.2 * highest)


def draw_ages(axes: "Axes", slots: Sequence[SlotRecord]) -> None:
    """Draws the AoCI and the AoI over consecutive slots, with a marker above each update."""
    edges = _slot_edges(slots)
    aoci = [slot.aoci for slot in slots]
    aoi = [slot.aoi for slot in slots]
    axes.stairs(aoci, edges, baseline=None, color=BLUE, linewidth=2, label="AoCI")
    axes.stairs(aoi, edges, baseline=None, color="black", linestyle=":", linewidth=1.3, label="AoI")
    top = max(10, *aoci, *aoi) * 1.15
    for event in UPDATE_EVENTS:
        marked = [slot for slot in slots if slot.event == event]
        times = [slot.time + 0.5 for slot in marked]
        heights = [slot.aoci + top / 25 for slot in marked]
        axes.plot(times, heights, event.marker, color=event.colour, markersize=7, label=event.name)
    axes.set(xlabel="slot", ylabel="age (slots)", ylim=(0, top))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, columnspacing=1)


def to_rgb_array(figure: "Figure") -> np.ndarray:
    """Returns a figure's pixels, indexed by row, column and colour."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()


def _slot_edges(slots: Sequence[SlotRecord]) -> np.ndarray:
    """Returns the time at which each slot starts, and then the time at which the last one ends."""
    return slots[0].time + np.arange(len(slots) + 1)
