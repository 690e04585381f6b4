"""The cells of a map: a row for each AoCI, and a column for each AoI."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from aoci_gym.model import Model
from aoci_gym.process.chains import can_occur

_MAX_STRIPED_COLUMNS = 30  # with more, stripes are too thin to read
_TICK_STEPS = [1, 2, 5, 10]


@dataclass(frozen=True)
class AgeGrid:
    """The states that a map shows. Its rows and columns are numbered from 1, as the ages are.

    Attributes:
        n_aocis: The highest AoCI.
        n_aois: The highest AoI.
        by_parity: The odd AoIs come first, and then the even ones. Otherwise they are in order.
        tall_cells: Below the cap, only ages of the same parity occur together. Each such state
            also covers the cell above it.
    """

    n_aocis: int
    n_aois: int
    by_parity: bool = False
    tall_cells: bool = False

    @property
    def aois(self) -> np.ndarray:
        """The AoI of each column."""
        aois = np.arange(1, self.n_aois + 1)
        return np.concatenate([aois[::2], aois[1::2]]) if self.by_parity else aois

    def cells(self, table: np.ndarray) -> np.ma.MaskedArray:
        """Returns table[aoci, aoi] by row and column, masked where the state cannot occur."""
        max_aoci = len(table) - 1
        aocis = np.arange(1, self.n_aocis + 1)[:, None]
        if self.tall_cells:
            aocis = np.where(aocis < max_aoci, aocis - (aocis - self.aois) % 2, aocis)
        return np.ma.masked_where(~can_occur(aocis, self.aois, max_aoci), table[aocis, self.aois])

    def shade(self, axes: Axes, table: np.ndarray, **style: Any) -> AxesImage:
        """Draws table[aoci, aoi] as an image, which is blank at NaN. `style` goes to `imshow`."""
        return axes.imshow(
            self.cells(table),
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(0.5, self.n_aois + 0.5, 0.5, self.n_aocis + 0.5),
            **style,
        )

    def mark(self, axes: Axes, is_marked: np.ndarray, **style: Any) -> None:
        """Draws a marker wherever is_marked[aoci, aoi] is true. `style` goes to `plot`."""
        one_cell_each = replace(self, tall_cells=False)
        rows, columns = np.nonzero(one_cell_each.cells(is_marked).filled(False))
        axes.plot(columns + 1, rows + 1, linestyle="", **style)

    def outline(self, axes: Axes, table: np.ndarray, **style: Any) -> None:
        """Draws the borders between cells that differ in table[aoci, aoi]."""
        cells = self.cells(table)
        differs_above = (cells[1:] != cells[:-1]).filled(False)
        differs_right = (cells[:, 1:] != cells[:, :-1]).filled(False)
        # Each border ends at the upper right corner (x, y) of its cell.
        borders = [[(x - 1, y), (x, y)] for y, x in np.argwhere(differs_above) + 1.5]
        borders += [[(x, y - 1), (x, y)] for y, x in np.argwhere(differs_right) + 1.5]
        axes.add_collection(LineCollection(borders, capstyle="projecting", **style), autolim=False)

    def label(self, axes: Axes) -> None:
        """Sets the labels and the ticks of both axes."""
        axes.set(xlabel="AoI δ", ylabel="AoCI Δ")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=_TICK_STEPS))
        if self.by_parity:
            self._label_halves(axes)

    def _label_halves(self, axes: Axes) -> None:
        n_odd = (self.n_aois + 1) // 2
        step = 10 * round(self.n_aois / 30)
        # Each half gets about three ticks, and none so near its end as to meet the other's first.
        has_tick = ((self.aois - 1) % step <= 1) & (self.aois < self.n_aois - step / 2)
        axes.set_xticks(np.flatnonzero(has_tick) + 1, self.aois[has_tick])
        axes.set_xlabel("odd AoI δ  |  even AoI δ")
        axes.axvline(n_odd + 0.5, color="black", linewidth=0.8)


def grid_for(model: Model, optimal: np.ndarray, n_aocis: int, n_aois: int | None = None) -> AgeGrid:
    """Returns a grid up to these ages, for a model with this optimal table[aoci, aoi, ...].

    It ends at the highest AoI that can occur, if that is lower. If the optimal action alternates
    with the AoI's parity in too many stripes to read, as on a walk, the grid is sorted by parity.
    """
    highest_aoi = model.max_aoi if n_aocis == model.max_aoci else min(model.max_aoi, n_aocis)
    n_aois = min(n_aois or highest_aoi, highest_aoi)

    shown = optimal[1 : n_aocis + 1, 1 : n_aois + 1]
    borders_in_order = np.count_nonzero(shown[:, 1:] != shown[:, :-1])
    borders_by_parity = np.count_nonzero(shown[:, 2:] != shown[:, :-2])
    if n_aois <= _MAX_STRIPED_COLUMNS or borders_in_order <= 2 * borders_by_parity:
        return AgeGrid(n_aocis, n_aois)

    # Only a repeat at an odd AoI, or a cap, can give the two ages different parities.
    repeats_at_odd_aoi = model.process.true_chain().same[:, 1::2].any()
    tall_cells = n_aocis <= model.max_aoi and not repeats_at_odd_aoi
    return AgeGrid(n_aocis, n_aois, by_parity=True, tall_cells=tall_cells)
