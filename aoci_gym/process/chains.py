"""The decision process as bare arrays, which is what the exact methods work on.

A state is (context k, AoCI Δ, AoI δ). The *context* is a content c, the last received value,
together with a mode m, and is numbered k = c·n_modes + m. Where the content does not matter, a
chain has only one.

Both ages grow by one in a slot, up to their caps, unless an update is delivered. A delivery resets
δ to 1. Either it *repeats* the content, and Δ grows as usual, or it brings a new content c' and
*renews* the process at (c', 1, 1).

Arrays are indexed by the age itself, so index 0 of an age axis is padding. Kernels lay their
tables out as [k, Δ, δ]. Users index theirs by the observation, as [Δ, δ, content, channel, charge].
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym.process.modes import Modes

MAX_CELLS = 2**25


class Costs(NamedTuple):
    """A slot costs penalty[Δ] + aoi_weight·δ, and `price` more if an update is sent."""

    penalty: np.ndarray
    aoi_weight: float
    price: float

    def greatest_penalty(self, max_aoi: int) -> float:
        return float(self.penalty.max() + self.aoi_weight * max_aoi)


class Chain(NamedTuple):
    """One sensor's Markov decision process.

    Attributes:
        max_aoci: The cap of Δ.
        max_aoi: The cap of δ.
        costs: What a slot costs.
        modes: The channel and the battery.
        same: [c, δ], the chance that a delivery repeats the content c.
        change: [c, c', δ], the chance that it renews the process with the content c'.
        first_content: [c], the distribution of the first content.
        aoi: [δ], δ itself as a float. A loop that converted its index would not vectorise.
    """

    max_aoci: int
    max_aoi: int
    costs: Costs
    modes: Modes
    same: np.ndarray
    change: np.ndarray
    first_content: np.ndarray
    aoi: np.ndarray

    @property
    def shape(self) -> tuple[int, int, int]:
        """The shape of a table [k, Δ, δ]."""
        return len(self.same) * len(self.modes.sends), self.max_aoci + 1, self.max_aoi + 1

    @property
    def start(self) -> np.ndarray:
        """The distribution of the first context. Both ages start at 1."""
        return np.outer(self.first_content, self.modes.start).ravel()

    def at_price(self, price: float) -> "Chain":
        """Returns the same chain with another price for an update."""
        return self._replace(costs=self.costs._replace(price=float(price)))


def without_content(costs: Costs, modes: Modes, same: np.ndarray, change: np.ndarray) -> Chain:
    """Returns a chain of one content.

    `same[δ - 1]` is the chance that a delivery repeats the content, and `change[δ - 1]` the chance
    that it renews the process. Their length is the AoI's cap.
    """
    return _make_chain(costs, modes, same[None], change[None, None], first_content=np.ones(1))


def with_content(costs: Costs, modes: Modes, laws: np.ndarray, start: np.ndarray) -> Chain:
    """Returns a chain that has the content in its state.

    `laws[δ - 1, c, c']` is proportional to the chance that a delivery brings c' after c, and
    `start` is the distribution of the first content.
    """
    change = np.moveaxis(laws / laws.sum(axis=2, keepdims=True), 0, 2)
    content = np.arange(len(start))
    same = change[content, content]
    change[content, content] = 0
    return _make_chain(costs, modes, same, change, start)


def _make_chain(
    costs: Costs, modes: Modes, same: np.ndarray, change: np.ndarray, first_content: np.ndarray
) -> Chain:
    """Returns a chain, given `same` and `change` without their padding for δ = 0."""
    max_aoi = same.shape[-1]
    return Chain(
        max_aoci=len(costs.penalty) - 1,
        max_aoi=max_aoi,
        costs=costs,
        modes=modes,
        same=_pad_last_axis(same),
        change=_pad_last_axis(change),
        first_content=first_content,
        aoi=np.arange(max_aoi + 1.0),
    )


def _pad_last_axis(chances: np.ndarray) -> np.ndarray:
    """Returns a C-ordered copy with a zero put before each run of the last axis."""
    padded = np.zeros((*chances.shape[:-1], chances.shape[-1] + 1))
    padded[..., 1:] = chances
    return padded


def can_occur(aoci: np.ndarray, aoi: np.ndarray, max_aoci: int) -> np.ndarray:
    """Returns which pairs of ages are possible: the AoI exceeds the AoCI only at the AoCI's cap."""
    return (aoi <= aoci) | (aoci == max_aoci)


def to_kernel_layout(table: np.ndarray, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Returns a copy of a user's table [Δ, δ, ...] in the kernels' layout, [k, Δ, δ].

    A table with fewer axes than `shape` is first repeated along the missing ones.
    """
    if shape is not None and table.shape != shape:
        missing_axes = tuple(range(table.ndim, len(shape)))
        table = np.broadcast_to(np.expand_dims(table, missing_axes), shape)
    by_context = table.reshape(*table.shape[:2], -1)
    return np.array(by_context.transpose(2, 0, 1), order="C")


def to_observation_layout(table: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Returns a NumPy view of a kernel's array [k, Δ, δ, ...], indexed by the observation.

    `shape` is that of a table of observations. Any further axes, such as the action's, stay last.
    If the kernel had one content for all, it is repeated for each.
    """
    context_shape = shape[2:]
    if not context_shape:
        return table[0]
    if len(table) != math.prod(context_shape):
        context_shape = (1, *context_shape[1:])
    unravelled = table.reshape(context_shape + table.shape[1:])
    age_axes = (len(context_shape), len(context_shape) + 1)
    return np.broadcast_to(np.moveaxis(unravelled, age_axes, (0, 1)), shape + table.shape[3:])


def check_size(max_aoci: int, max_aoi: int, n_contents: int, n_modes: int) -> None:
    """Raises ValueError if an array of the exact methods would have more than `MAX_CELLS`."""
    n_contexts = n_contents * n_modes
    # Beside tables [k, Δ, δ], there are arrays with a second context in place of an age.
    cells = n_contexts * max(max_aoci, n_contexts) * max(max_aoi, n_contexts)
    if cells <= MAX_CELLS:
        return
    in_state = []
    if n_contents > 1:
        in_state.append(f"{n_contents} source values")
    if n_modes > 1:
        in_state.append(f"{n_modes} modes")
    hint = "lower the caps" if n_contexts**3 <= MAX_CELLS else "use fewer values or modes"
    raise ValueError(
        f"max_aoci={max_aoci} and max_aoi={max_aoi}, with {' and '.join(in_state)} in the state, "
        f"need {cells:,} table cells and the limit is {MAX_CELLS:,}: {hint}"
    )
