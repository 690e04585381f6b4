"""Policies as maps over (AoI, AoCI)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from aoci_gym import Policy, Solution
from aoci_gym.plots.style import SKY, VERMILION, plain

_IDLE = "#E4E4E4"
_MISTAKE: dict[str, Any] = {"marker": "x", "color": VERMILION, "linestyle": "none"}


def legend_handles(mistakes: bool = True) -> list[Any]:
    handles: list[Any] = [
        Patch(color=SKY, label="update"),
        Patch(color=_IDLE, label="idle"),
        Patch(facecolor="white", edgecolor="#888888", label="cannot occur"),
    ]
    return handles + [Line2D([], [], label="disagrees with the optimum", **_MISTAKE)] * mistakes


def window(solution: Solution) -> int:
    """How many AoCIs to show: those at which the optimum changes its mind, and some to spare."""
    table = _plane(solution.policy.table)
    thresholds = table.argmax(axis=0)
    return min(len(table) - 1, max(20, int(1.25 * thresholds.max())))


def draw_map(axes: Axes, policy: Policy, solution: Solution, title: str, aocis: int = 0) -> None:
    """An action that ties with the optimal one is not marked as a disagreement."""
    table, q_values = _plane(policy.table), _plane(solution.q_values, 3)
    aocis = aocis or window(solution)
    aois = min(aocis, table.shape[1] - 1)
    aoci, aoi = np.mgrid[1 : aocis + 1, 1 : aois + 1]
    chances, costs = table[aoci, aoi], q_values[aoci, aoi]
    possible = (aoi <= aoci) | (aoci == len(table) - 1)
    axes.imshow(
        np.ma.masked_where(~possible, chances),
        cmap=ListedColormap([_IDLE, SKY]),
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, aois + 0.5, 0.5, aocis + 0.5),
    )
    wrong = possible & (np.where(chances >= 0.5, costs[..., 1], costs[..., 0]) > costs.min(axis=-1))
    size = min(5, 110 / aocis)
    axes.plot(aoi[wrong], aoci[wrong], markersize=size, markeredgewidth=size / 4, **_MISTAKE)
    content = "\n(content 0)" if solution.values.ndim == 3 else ""
    axes.set_title(plain(title) + content, fontsize=10)
    axes.set(xlabel="AoI δ", ylabel="AoCI Δ")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _plane(table: np.ndarray, dimensions: int = 2) -> np.ndarray:
    return table if table.ndim == dimensions else table[:, :, 0]
