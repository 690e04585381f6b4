"""Draws problem.png, the README's picture, from a seeded run: `python docs/problem.py`."""

from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.axes import Axes

from aoci_gym._util.colours import BLUE, GREY
from aoci_gym.envs.events import CHANGED, LOST, UNCHANGED, SlotEvent, event_of
from aoci_gym.plots.style import new_figure, save_figure, style_axes
from aoci_gym.process.slot import FIELDS

SLOTS = 26
UPDATE_SLOTS = (4, 9, 14, 20)
SEED = 142  # its run has an update of each kind
EDGES = np.arange(SLOTS + 1)
CAPTIONS = {
    CHANGED: "new value:\nboth ages reset",
    UNCHANGED: "same value:\nonly the AoI resets",
    LOST: "lost:\nneither resets",
}


def play() -> tuple[dict[str, np.ndarray], list[SlotEvent]]:
    """Returns each field of the state in each slot, and what happened in each slot."""
    env = gym.make("AoCI-v0", source="sticky:3,0.85", p_success=0.7)
    env.reset(seed=SEED)
    states = []
    events = []
    for slot in range(SLOTS):
        states.append(env.get_wrapper_attr("state"))
        *_, info = env.step(int(slot in UPDATE_SLOTS))
        events.append(event_of(info["sent"], info["delivered"], info["changed"]))
    return dict(zip(FIELDS, np.transpose(states), strict=True)), events


def draw_values(axes: Axes, history: dict[str, np.ndarray]) -> None:
    source = {"color": GREY, "linewidth": 6, "alpha": 0.4, "label": "at the sensor"}
    axes.stairs(history["value"], EDGES, baseline=None, **source)
    axes.stairs(history["content"], EDGES, baseline=None, color="black", label="at the receiver")
    style_axes(axes, ylabel="value", yticks=[0, 1, 2], ylim=(-0.4, 2.4))


def draw_ages(axes: Axes, history: dict[str, np.ndarray]) -> None:
    aoci = {"color": BLUE, "linewidth": 2.5, "label": "AoCI: paid in\nevery slot"}
    axes.stairs(history["aoci"], EDGES, baseline=None, **aoci)
    axes.stairs(history["aoi"], EDGES, baseline=None, color="black", linestyle=":", label="AoI")
    style_axes(axes, xlabel="time (slots)", ylabel="age (slots)", xlim=(0, SLOTS))
    axes.set(ylim=(0, history["aoci"].max() + 2), yticks=[1, 5, 10, 15])


def main() -> None:
    history, events = play()
    figure = new_figure(9, 3.3)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=[1, 2])
    draw_values(top, history)
    draw_ages(bottom, history)
    for axes in (top, bottom):
        axes.grid(visible=False)
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    above_top = top.get_xaxis_transform()
    for slot in UPDATE_SLOTS:
        event = events[slot]
        time = slot + 0.5
        for axes in (top, bottom):
            axes.axvspan(slot, slot + 1, color=event.colour, alpha=0.2, linewidth=0)
        top.text(time, 1.08, CAPTIONS[event], transform=above_top, ha="center", va="bottom")
    figure.suptitle("Each update (shaded) has a price. When is one worth sending?", weight="bold")
    save_figure(figure, Path(__file__).with_suffix(".png"))


if __name__ == "__main__":
    main()
