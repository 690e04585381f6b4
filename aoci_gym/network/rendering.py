"""Who was served in the recent past, as lines of text or as a picture."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from aoci_gym.network.model import Network, describe
from aoci_gym.process.slot import State

_WINDOW = 60
_MAX_LINES = 24
# What became of a sensor's slot, by how many of `sent`, `delivered` and `changed` hold.
_LETTERS = ".x=!"
_MARKS = {
    "lost": ("x", "#D55E00"),
    "delivered, same content": ("o", "#E69F00"),
    "delivered, changed": ("*", "#009E73"),
}


class Renderer:
    def __init__(self, mode: str, network: Network) -> None:
        self._mode, self._title, self._time = mode, describe(network), 0
        self._ages: deque[np.ndarray] = deque(maxlen=_WINDOW)  # [sensor, AoCI or AoI]
        self._events: deque[np.ndarray] = deque(maxlen=_WINDOW - 1)

    def restart(self, states: Sequence[State]) -> None:
        self._ages.clear()
        self._events.clear()
        self._time = 0
        self._ages.append(np.array(states)[:, :2])

    def record(self, states: Sequence[State], events: np.ndarray) -> None:
        self._time += 1
        self._events.append(events.sum(axis=0))
        self._ages.append(np.array(states)[:, :2])

    def render(self) -> str | np.ndarray:
        events = np.array(self._events, dtype=int).reshape(-1, len(self._ages[0]))
        return self._lines(events) if self._mode == "ansi" else self._picture(events)

    def _lines(self, events: np.ndarray) -> str:
        served = (np.flatnonzero(events[-1:]) + 1).tolist()
        lines = [f"slot {self._time:<6} served {', '.join(map(str, served)) or 'nobody'}"]
        for index, (aoci, aoi) in enumerate(self._ages[-1][:_MAX_LINES].tolist()):
            strip = "".join(_LETTERS[event] for event in events[-40:, index])
            lines.append(f"sensor {index + 1:<4} AoCI {aoci:<4} AoI {aoi:<4} {strip}")
        if (hidden := events.shape[1] - _MAX_LINES) > 0:
            lines.append(f"and {hidden:,} more")
        return "\n".join(lines)

    def _picture(self, events: np.ndarray) -> np.ndarray:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
        from matplotlib.ticker import MaxNLocator

        figure = Figure(figsize=(8, 4), dpi=100)
        canvas = FigureCanvasAgg(figure)
        axes = figure.add_axes((0.09, 0.12, 0.79, 0.78))
        aoci, first = np.array(self._ages)[..., 0].T, self._time - len(events)
        extent = (first, self._time + 1, len(aoci) + 0.5, 0.5)
        shades = {"cmap": "Blues", "vmin": 0, "vmax": max(20, 1.3 * aoci.max())}
        image = axes.imshow(aoci, extent=extent, aspect="auto", interpolation="nearest", **shades)
        figure.colorbar(image, figure.add_axes((0.9, 0.12, 0.02, 0.78)), label="AoCI")
        size = float(np.clip(220 / len(aoci), 1, 7))
        for event, (label, (marker, colour)) in enumerate(_MARKS.items(), start=1):
            slots, sensors = np.nonzero(events == event)
            axes.plot(first + slots + 0.5, sensors + 1, marker, color=colour, ms=size, label=label)
        axes.set(xlabel=f"slot ({self._title})", ylabel="sensor")
        axes.set(xlim=(first, first + _WINDOW), ylim=extent[2:])
        axes.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, markerscale=7 / size
        )
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()
