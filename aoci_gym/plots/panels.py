"""What the maps share: a panel over (AoI, AoCI) for each of a few contexts.

A *context* is the rest of an observation: its content, channel state and charge.
"""

import itertools
import textwrap
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from aoci_gym._util.checks import check_choice, check_int, short_repr
from aoci_gym._util.colours import VERMILION
from aoci_gym.model import Model
from aoci_gym.oracle.wording import channel_names, describe_state
from aoci_gym.plots.style import TITLE_SIZE, legend_below

AxesLike = Axes | Sequence[Axes] | np.ndarray
Context = tuple[int, ...]

MAX_PANELS = 4
IDLE_COLOUR = "#E4E4E4"
_NOTE_SIZE = 8
_NOTE_WIDTH = 38  # the characters that fit under a panel


def check_chosen(model: Model, **given: int | str | None) -> dict[str, int]:
    """Returns the index of each content, channel state or charge that is given, by its axis.

    Raises:
        ValueError: If the model's observation has no such axis, or no such value on it.
    """
    sizes = context_sizes(model)
    chosen = {}
    for axis, value in given.items():
        if value is None:
            continue
        if axis not in sizes:
            raise ValueError(
                f"{axis}={short_repr(value)} cannot be shown, since the model's observation has "
                f"only {', '.join(model.axes)}: leave it out"
            )
        if axis == "channel" and isinstance(value, str):
            names = channel_names(model)
            chosen[axis] = names.index(check_choice("channel", value, names))
        else:
            chosen[axis] = check_int(axis, value, 0, sizes[axis] - 1)
    return chosen


def context_sizes(model: Model) -> dict[str, int]:
    """Returns how many values each axis of a context has."""
    return dict(zip(model.axes[2:], model.table_shape[2:], strict=True))


def panel_contexts(model: Model, chosen: Mapping[str, int] | None = None) -> list[Context]:
    """Returns the context of each panel. All of them have the `chosen` values.

    With a channel or a battery, these are the first and last channel states and a few charges.
    Otherwise they are the first contents.
    """
    sizes = context_sizes(model)
    shown: dict[str, Sequence[int]] = {axis: range(size) for axis, size in sizes.items()}
    if model.process.n_modes > 1:
        shown["content"] = [0]
        shown["channel"] = sorted({0, len(model.process.channel) - 1})
        # Charges start from 1, since an empty battery has no choice to make.
        charges = np.linspace(1, model.battery or 1, 2 if "channel" in sizes else 3)
        shown["charge"] = np.unique(charges.astype(int)).tolist()
    for axis, value in (chosen or {}).items():
        shown[axis] = [value]
    contexts = itertools.product(*(shown[axis] for axis in sizes))
    return list(itertools.islice(contexts, MAX_PANELS))


def describe_context(model: Model, context: Context) -> str:
    """Returns a context in words, such as "channel good, charge 4"."""
    return describe_state(model, dict(zip(model.axes[2:], context, strict=True)))


def in_context(array: np.ndarray, context: Context) -> np.ndarray:
    """Returns `array[:, :, *context]`."""
    index: tuple[slice | int, ...] = (slice(None), slice(None), *context)
    return array[index]


def new_pyplot_panels(n_panels: int, legend: Sequence[Artist]) -> AxesLike:
    """Returns a row of axes in a new pyplot figure, which has this legend."""
    from matplotlib import pyplot

    size = (3.2 + 2.7 * n_panels, 4.4)
    figure, axes = pyplot.subplots(1, n_panels, figsize=size, layout="constrained")
    legend_below(figure, legend, columns=2 if n_panels == 1 else 3)
    return axes


def assign_panels(axes: AxesLike, contexts: Sequence[Context]) -> list[tuple[Axes, Context]]:
    """Returns each of `axes` with its context, as far as both last. It hides any spare axes."""
    panels = np.asarray(axes, dtype=object).ravel()
    for spare in panels[len(contexts) :]:
        spare.set_axis_off()
    return list(zip(panels, contexts, strict=False))


def set_title(axes: Axes, *lines: str) -> None:
    """Sets a panel's title to those of the lines that are not empty."""
    axes.set_title("\n".join(line for line in lines if line), fontsize=TITLE_SIZE)


def note_trap(assigned: Sequence[tuple[Axes, Context]], trap_note: str | None) -> None:
    """Writes a trapped policy's note under its first panel."""
    if trap_note and assigned:
        first_axes, _ = assigned[0]
        first_axes.annotate(
            textwrap.fill(trap_note, _NOTE_WIDTH),
            xy=(0.5, -0.2),
            xycoords=first_axes.xaxis.label,
            horizontalalignment="center",
            verticalalignment="top",
            fontsize=_NOTE_SIZE,
            color=VERMILION,
        )
