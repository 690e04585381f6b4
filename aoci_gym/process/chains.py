"""The decision process as bare arrays: what the exact methods work on.

A state is (context k, AoCI Δ, AoI δ), where the context is a content c and a mode m, numbered
c·modes + m. Both ages grow by one, up to their caps, unless an update is delivered. A delivery
resets δ, and then either repeats the content or *renews* the process at (c', 1, 1). There is one
content when content does not matter. Arrays are indexed by the age itself, so index 0 of an age
axis is padding.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym.process.modes import Modes

MAX_CELLS = 2**25
ONE_CONTENT = np.ones(1)


class Costs(NamedTuple):
    """A slot costs penalty[Δ] + aoi_weight·δ, and `price` more if an update is sent."""

    penalty: np.ndarray
    aoi_weight: float
    price: float


class Chain(NamedTuple):
    max_aoci: int
    max_aoi: int
    costs: Costs
    modes: Modes
    same: np.ndarray  # [c, δ]: the chance that a delivery repeats the content
    change: np.ndarray  # [c, c', δ]: the chance that it renews at c'
    first_content: np.ndarray  # [c]: its law
    aoi: np.ndarray  # [δ]: δ itself, since loops that convert an index do not vectorise

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.same) * len(self.modes.sends), self.max_aoci + 1, self.max_aoi + 1

    @property
    def start(self) -> np.ndarray:
        """The law of the first context."""
        return (self.first_content[:, None] * self.modes.start).ravel()

    def at_price(self, price: float) -> "Chain":
        return self._replace(costs=self.costs._replace(price=float(price)))


def without_content(costs: Costs, modes: Modes, same: np.ndarray, change: np.ndarray) -> Chain:
    """From the chances that a delivery repeats or changes the content, for δ = 1, 2, ..."""
    return padded(costs, modes, _pad(same[None]), _pad(change[None, None]), ONE_CONTENT)


def with_content(costs: Costs, modes: Modes, laws: np.ndarray, start: np.ndarray) -> Chain:
    """From `laws[δ - 1, c, c']`, proportional to the chance that a delivery brings c'."""
    change = np.moveaxis(laws / laws.sum(axis=2, keepdims=True), 0, 2)
    content = np.arange(len(start))
    same = change[content, content]
    change[content, content] = 0
    return padded(costs, modes, _pad(same), _pad(change), start)


def padded(
    costs: Costs, modes: Modes, same: np.ndarray, change: np.ndarray, start: np.ndarray
) -> Chain:
    """From arrays in the chain's own layout."""
    max_aoci, max_aoi = len(costs.penalty) - 1, same.shape[1] - 1
    return Chain(max_aoci, max_aoi, costs, modes, same, change, start, np.arange(max_aoi + 1.0))


def _pad(chances: np.ndarray) -> np.ndarray:
    whole = np.zeros((*chances.shape[:-1], chances.shape[-1] + 1))
    whole[..., 1:] = chances
    return whole


def context_first(table: np.ndarray, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """A user's table, [Δ, δ, ...], as the kernels' own copy: [k, Δ, δ].

    A table with fewer axes than `shape` is the same along the rest.
    """
    if shape is not None and table.shape != shape:
        table = np.broadcast_to(table[(..., *[None] * (len(shape) - table.ndim))], shape)
    return np.array(table.reshape(*table.shape[:2], -1).transpose(2, 0, 1), order="C")


def context_last(table: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A kernel's array [k, Δ, δ, ...] as a view indexed by observations of the given shape.

    Where the kernel had one content for all, the view repeats it.
    """
    if len(shape) == 2:
        return table[0]
    contexts = shape[2:] if len(table) == math.prod(shape[2:]) else (1, *shape[3:])
    ages = (len(contexts), len(contexts) + 1)
    view = np.moveaxis(table.reshape(contexts + table.shape[1:]), ages, (0, 1))
    return np.broadcast_to(view, shape + table.shape[3:])


def check_size(max_aoci: int, max_aoi: int, contents: int, modes: int) -> None:
    contexts = contents * modes
    cells = max(max_aoci, contexts) * max(max_aoi, contexts) * contexts
    if cells > MAX_CELLS:
        parts = {f"{contents} source values": contents, f"{modes} modes": modes}
        held = " and ".join(part for part, count in parts.items() if count > 1)
        mend = "lower the caps" if contexts**3 <= MAX_CELLS else "use fewer values or modes"
        raise ValueError(
            f"max_aoci={max_aoci} and max_aoi={max_aoi}, with {held} in the state, need "
            f"{cells:,} table cells and the limit is {MAX_CELLS:,}: {mend}"
        )
