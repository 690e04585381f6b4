"""Policies as maps over (AoI, AoCI)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from aoci_gym.envs.unwrapping import model_of, observation_transforms
from aoci_gym.model import Model
from aoci_gym.oracle.solver import Solution, solve_quietly
from aoci_gym.oracle.tabulation import tabulate
from aoci_gym.plots.style import SKY, VERMILION, plain
from aoci_gym.policies import Policy
from aoci_gym.process.chains import Chain

_IDLE = "#E4E4E4"
_RARE = 1e-4  # of passing a state between two changes of content
_MARKS: list[tuple[str, float, dict[str, Any]]] = [
    ("disagrees with the optimum", 5.5, {"marker": "x", "color": VERMILION, "linestyle": ""}),
    (
        "disagrees, but hardly ever goes there",
        2.5,
        {"marker": ".", "color": "#333333", "linestyle": ""},
    ),
]


def legend_handles(mistakes: bool = True) -> list[Any]:
    handles: list[Any] = [
        Patch(color=SKY, label="update"),
        Patch(color=_IDLE, label="idle"),
        Patch(facecolor="white", edgecolor="#888888", label="cannot occur"),
    ]
    marks = [Line2D([], [], label=label, markersize=size, **style) for label, size, style in _MARKS]
    return handles + marks * mistakes


def window(solution: Solution) -> int:
    """How many AoCIs to show: those at which the optimum changes its mind, and some to spare."""
    table = _plane(solution.policy.table)
    thresholds = table.argmax(axis=0)
    return min(len(table) - 1, max(20, int(1.25 * thresholds.max())))


def policy_map(policy: Any, model: Any, ax: Any = None) -> Any:
    """Draw where a policy updates, and mark where that is not optimal. Returns the axes."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    table = tabulate(model_of(model), policy, observation_transforms(model))
    draw_map(ax, Policy(table), model_of(model), "")
    return ax


def draw_map(axes: Axes, policy: Policy, model: Model, title: str, aocis: int = 0) -> None:
    """An action that ties with the optimal one is not marked as a disagreement."""
    solution = solve_quietly(model)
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
    usual = _passing(model.process.observed_chain(), table, aocis)[aoci, aoi] > _RARE
    for (_, size, style), chosen in zip(_MARKS, (wrong & usual, wrong & ~usual), strict=True):
        size *= min(1, (22 / aocis) ** 0.7)
        axes.plot(aoi[chosen], aoci[chosen], markersize=size, markeredgewidth=size / 4, **style)
    content = "\n(content 0)" if solution.values.ndim == 3 else ""
    axes.set_title(plain(title) + content, fontsize=10)
    axes.set(xlabel="AoI δ", ylabel="AoCI Δ")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def _passing(chain: Chain, table: np.ndarray, aocis: int) -> np.ndarray:
    """The chance of passing each state after a renewal. All of the capped row counts as passed."""
    mass = np.zeros((aocis + 1, chain.max_aoi + 1))
    mass[1, 1] = 1
    for aoci in range(1, aocis):
        delivered = mass[aoci] * table[aoci] * chain.p_success
        waiting = mass[aoci] - delivered
        mass[aoci + 1, 1:] = waiting[:-1]
        mass[aoci + 1, -1] += waiting[-1]
        mass[aoci + 1, 1] += delivered @ chain.same[0]
    mass[chain.max_aoci :] = mass[-1].sum()
    return mass


def _plane(table: np.ndarray, dimensions: int = 2) -> np.ndarray:
    return table if table.ndim == dimensions else table[:, :, 0]
