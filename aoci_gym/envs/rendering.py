"""The recent past of an episode, as a line of text or as a picture."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aoci_gym.model import Model
from aoci_gym.process.slot import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WINDOW = 60
# Each event's letter, marker and colour.
_EVENTS = {
    "lost": ("x", "x", "#D55E00"),
    "delivered, same content": ("=", "o", "#E69F00"),
    "delivered, changed": ("!", "*", "#009E73"),
}
_MODE_COLOURS = {"channel": "#CC79A7", "charge": "#009E73"}


class Slot(NamedTuple):
    """The state at the start of a slot, and what happened in it."""

    time: int
    aoci: int
    aoi: int
    event: str = "idle"
    channel: int = 0
    charge: int = 0


class Renderer:
    def __init__(self, mode: str, model: Model) -> None:
        self._mode = mode
        sizes = zip(model.axes, model.table_shape, strict=True)
        self._shown = {axis: size for axis, size in sizes if axis in _MODE_COLOURS}
        self._slots: deque[Slot] = deque(maxlen=_WINDOW)

    def restart(self, state: State) -> None:
        self._slots.clear()
        self._append(0, state)

    def record(self, state: State, sent: bool, delivered: bool, changed: bool) -> None:
        if sent:
            self._slots[-1] = self._slots[-1]._replace(event=event_name(delivered, changed))
        self._append(self._slots[-1].time + 1, state)

    def render(self) -> str | np.ndarray:
        return self._line() if self._mode == "ansi" else self._picture()

    def _append(self, time: int, state: State) -> None:
        aoci, aoi, _, channel, charge, _ = state
        self._slots.append(Slot(time, aoci, aoi, channel=channel, charge=charge))

    def _line(self) -> str:
        *past, now = self._slots
        mode = "".join(f"{axis} {getattr(now, axis):<3} " for axis in self._shown)
        strip = "".join(_EVENTS.get(slot.event, ".")[0] for slot in past[-40:])
        return f"slot {now.time:<6} AoCI {now.aoci:<4} AoI {now.aoi:<4} {mode}{strip}"

    def _picture(self) -> np.ndarray:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        height = 3.2 + 0.8 * len(self._shown)
        figure = Figure(figsize=(8, height), dpi=100)
        canvas = FigureCanvasAgg(figure)
        margins = {"left": 0.08, "right": 0.98, "bottom": 0.48 / height, "top": 1 - 0.42 / height}
        ages, *strips = figure.subplots(
            1 + len(self._shown),
            sharex=True,
            squeeze=False,
            height_ratios=[3.4] + [1] * len(self._shown),
            gridspec_kw=margins | {"hspace": 0.14},
        )[:, 0]
        draw_sawtooth(ages, self._slots)
        first = self._slots[0].time
        for axes, (axis, size) in zip(strips, self._shown.items(), strict=True):
            levels = [getattr(slot, axis) for slot in self._slots]
            edges = first + np.arange(len(levels) + 1)
            axes.stairs(levels, edges, baseline=None, color=_MODE_COLOURS[axis], linewidth=2)
            axes.set(xlabel="slot", ylabel=axis, yticks=[0, size - 1])
            axes.set_ylim(-0.2 * (size - 1), 1.2 * (size - 1))
        for axes in (ages, *strips):
            axes.label_outer()
        ages.set_xlim(first, first + _WINDOW)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()


def event_name(delivered: bool, changed: bool) -> str:
    """What became of an update."""
    return list(_EVENTS)[delivered + changed]


def draw_sawtooth(axes: "Axes", slots: Sequence[Slot]) -> None:
    edges = np.arange(slots[0].time, slots[-1].time + 2)
    aoci, aoi = [slot.aoci for slot in slots], [slot.aoi for slot in slots]
    axes.stairs(aoci, edges, baseline=None, color="#0072B2", linewidth=2, label="AoCI")
    axes.stairs(aoi, edges, baseline=None, color="black", linestyle=":", linewidth=1.3, label="AoI")
    top = max(10, *aoci, *aoi) * 1.15
    for event, (_, marker, colour) in _EVENTS.items():
        marked = [slot for slot in slots if slot.event == event]
        times, heights = [slot.time + 0.5 for slot in marked], [slot.aoci for slot in marked]
        axes.plot(times, np.add(heights, top / 25), marker, color=colour, markersize=7, label=event)
    axes.set(xlabel="slot", ylabel="age (slots)", ylim=(0, top))
    axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=5, frameon=False, columnspacing=1)
