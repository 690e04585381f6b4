"""The recent past of an episode, as a line of text or as a picture."""

from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WINDOW = 60
# Each event's letter, marker and colour.
_EVENTS = {
    "lost": ("x", "x", "#D55E00"),
    "delivered, same content": ("=", "o", "#E69F00"),
    "delivered, changed": ("!", "*", "#009E73"),
}


class Slot(NamedTuple):
    """The ages at the start of a slot, and what happened in it."""

    time: int
    aoci: int
    aoi: int
    event: str = "idle"


class Renderer:
    def __init__(self, mode: str) -> None:
        self._mode = mode
        self._slots: deque[Slot] = deque(maxlen=_WINDOW)

    def restart(self, aoci: int, aoi: int) -> None:
        self._slots.clear()
        self._slots.append(Slot(0, aoci, aoi))

    def record(self, aoci: int, aoi: int, action: int, delivered: bool, changed: bool) -> None:
        if action:
            self._slots[-1] = self._slots[-1]._replace(event=event_name(delivered, changed))
        self._slots.append(Slot(self._slots[-1].time + 1, aoci, aoi))

    def render(self) -> str | np.ndarray:
        *past, now = self._slots
        if self._mode == "ansi":
            strip = "".join(_EVENTS.get(slot.event, ".")[0] for slot in past[-40:])
            return f"slot {now.time:<6} AoCI {now.aoci:<4} AoI {now.aoi:<4} {strip}"

        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=(8, 3.2), dpi=100)
        canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0.08, 0.15, 0.9, 0.72))
        draw_sawtooth(axes, self._slots)
        axes.set_xlim(self._slots[0].time, self._slots[0].time + _WINDOW)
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
