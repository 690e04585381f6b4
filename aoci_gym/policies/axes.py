"""What the axes of a policy's table mean, and where they lie in an observation.

An axis without a name stands for whatever the observation has in its place.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

from aoci_gym._util.checks import short_repr

Axes = tuple[str | None, ...]

AGES = ("aoci", "aoi")
_OPTIONAL = ("content", "channel", "charge")


@cache
def _layouts(length: int) -> list[tuple[str, ...]]:
    """What an observation of this many entries can hold."""
    return [AGES + rest for rest in combinations(_OPTIONAL, length - 2)] if length >= 2 else []


def checked(axes: Any, length: int) -> Axes:
    layouts = _layouts(length)
    unnamed = layouts[0] if len(layouts) == 1 else (*AGES, *[None] * (length - 2))
    if axes is None:
        return unnamed
    if not isinstance(axes, list | tuple) or tuple(axes) not in (*layouts, unnamed):
        choices = " or ".join(map(str, layouts))
        raise ValueError(f"the axes of this table must be {choices}, not {short_repr(axes)}")
    return tuple(axes)


def places(axes: Axes, layout: Sequence[str]) -> tuple[int, ...] | None:
    """The place of each axis in an observation that holds `layout`, or None if one is missing."""
    if len(axes) > len(layout) or not set(axes) <= {None, *layout}:
        return None
    return tuple(place if axis is None else layout.index(axis) for place, axis in enumerate(axes))


@cache
def likely_places(axes: Axes, length: int) -> tuple[int, ...] | None:
    """The same when only the observation's length is known. None also where that is not enough."""
    found = {places(axes, layout) for layout in _layouts(length)} - {None}
    return found.pop() if len(found) == 1 else None


def describe(axes: Axes, shape: tuple[int, ...]) -> str:
    words = {
        "aoci": "max_aoci={last}",
        "aoi": "max_aoi={last}",
        "content": "observe_content=True with {size} values",
        "channel": "a channel of {size} states",
        "charge": "battery={last}",
        None: "an axis of {size}",
    }
    pairs = zip(axes, shape, strict=True)
    return ", ".join(words[axis].format(size=size, last=size - 1) for axis, size in pairs)
