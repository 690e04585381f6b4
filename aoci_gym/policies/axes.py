"""What the axes of a policy's table mean, and where they lie in an observation.

A *layout* is the names of an observation's entries, as in `Model.axes`. An axis of a table may
have no name, and then stands for whatever the observation has in the same position.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

from aoci_gym._util.checks import short_repr

Axes = tuple[str | None, ...]

AGES = ("aoci", "aoi")
_OPTIONAL = ("content", "channel", "charge")
MAX_AXES = len(AGES) + len(_OPTIONAL)

# How a message describes each axis, given its `size` and its `last` index.
_DESCRIPTIONS = {
    "aoci": "max_aoci={last}",
    "aoi": "max_aoi={last}",
    "content": "observe_content=True with {size} values",
    "channel": "a channel of {size} states",
    "charge": "battery={last}",
    None: "an axis of {size}",
}


def check_axes(axes: Any, n_axes: int) -> Axes:
    """Returns the names of a table's axes, or raises ValueError if no observation has them.

    If none are given, those that follow from their number are named, and the others are None.
    """
    layouts = _possible_layouts(n_axes)
    default: Axes = layouts[0] if len(layouts) == 1 else AGES + (None,) * (n_axes - len(AGES))
    if axes is None:
        return default
    if not isinstance(axes, list | tuple) or tuple(axes) not in (*layouts, default):
        choices = " or ".join(str(layout) for layout in layouts)
        raise ValueError(f"the axes of this table must be {choices}, not {short_repr(axes)}")
    return tuple(axes)


def positions_in(axes: Axes, layout: Sequence[str]) -> tuple[int, ...] | None:
    """Returns the position of each axis in an observation, or None if the layout lacks one."""
    if len(axes) > len(layout) or not set(axes) <= {None, *layout}:
        return None
    return tuple(
        position if axis is None else layout.index(axis) for position, axis in enumerate(axes)
    )


@cache
def infer_positions(axes: Axes, n_entries: int) -> tuple[int, ...] | None:
    """Returns the position of each axis in an observation of which only the length is known.

    The result is None if no layout of that length has the axes, or if such layouts disagree.
    """
    candidates = {positions_in(axes, layout) for layout in _possible_layouts(n_entries)} - {None}
    return candidates.pop() if len(candidates) == 1 else None


def describe_axes(axes: Axes, shape: tuple[int, ...]) -> list[str]:
    """Returns, for each axis of a table, the model's setting that gives it this size."""
    return [
        _DESCRIPTIONS[axis].format(size=size, last=size - 1)
        for axis, size in zip(axes, shape, strict=True)
    ]


def _possible_layouts(n_entries: int) -> list[tuple[str, ...]]:
    """Returns every layout that an observation of this length can have."""
    if n_entries < len(AGES):
        return []
    return [AGES + others for others in combinations(_OPTIONAL, n_entries - len(AGES))]
