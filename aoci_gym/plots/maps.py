"""Policies as maps over (AoI, AoCI), with a panel for each of a few contexts."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from aoci_gym.adapters.models import exact_pipeline_of, model_of
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.solve import Solution, solve_quietly
from aoci_gym.plots.style import SKY, VERMILION, legend_below, plain_text
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.process.chains import context_first, context_last

_IDLE = "#E4E4E4"
_SHADES = LinearSegmentedColormap.from_list("chance of updating", [_IDLE, SKY])
_RARE = 0.01  # visits to a state in an episode
_MAX_PANELS = 4
_MARKS: list[tuple[str, float, dict[str, Any]]] = [
    ("disagrees with the optimum", 5.5, {"marker": "x", "color": VERMILION, "linestyle": ""}),
    (
        "disagrees, but hardly ever goes there",
        2.5,
        {"marker": ".", "color": "#333333", "linestyle": ""},
    ),
]


def policy_map(policy: Any, model: Any, ax: Any = None) -> Any:
    """Draw where a policy updates, and mark where that is not optimal.

    A model that observes more than the ages gets up to four panels, each for one content, channel
    state and charge.

    Args:
        policy: Whatever `evaluate` takes, but not the genie.
        model: A `Model`, a scenario's id or an environment.
        ax: Matplotlib axes for the first panel, or a sequence of them for as many. By default, a
            new pyplot figure with every panel and a legend.

    Returns:
        The axes: an array of them if there are several.
    """
    table = tabulate(model_of(model), policy, exact_pipeline_of(model))
    if ax is None:
        from matplotlib import pyplot

        count = len(panels(model_of(model)))
        size = (2.4 + 2.6 * count, 4.4)
        figure, ax = pyplot.subplots(1, count, figsize=size, layout="constrained")
        legend_below(figure, legend_handles(), 2 if count == 1 else 3)
    draw_map(ax, table, model_of(model), "")
    return ax


def panels(model: Model) -> list[tuple[int, ...]]:
    """The contexts worth showing: the ends of the mode's axes, or else the first contents."""
    sizes = dict(zip(model.axes[2:], model.table_shape[2:], strict=True))
    choices: dict[str, Any] = {axis: range(size) for axis, size in sizes.items()}
    if model.process.n_modes > 1:
        choices["content"] = [0]
        choices["channel"] = sorted({0, len(model.process.channel) - 1})
        # An empty battery has no choice to make.
        spread = np.linspace(1, model.battery or 1, 2 if "channel" in sizes else 3)
        choices["charge"] = np.unique(spread.astype(int)).tolist()
    return list(
        itertools.islice(itertools.product(*(choices[axis] for axis in sizes)), _MAX_PANELS)
    )


def legend_handles(mistakes: bool = True) -> list[Any]:
    handles: list[Any] = [
        Patch(color=SKY, label="update"),
        Patch(color=_IDLE, label="idle"),
        Patch(facecolor="white", edgecolor="#888888", label="cannot occur"),
    ]
    marks = [Line2D([], [], label=label, markersize=size, **style) for label, size, style in _MARKS]
    return handles + marks * mistakes


def window(model: Model, solution: Solution) -> int:
    """How many AoCIs to show: those at which the optimum changes its mind, and some to spare."""
    tables = [_plane(solution.policy.table, context) for context in panels(model)]
    thresholds = thresholds_of(np.hstack(tables))
    latest = thresholds[np.isfinite(thresholds)].max(initial=0)
    return min(model.max_aoci, max(20, int(1.25 * latest)))


def draw_map(axes: Any, policy: Any, model: Model, title: str, aocis: int = 0) -> None:
    """A panel on each of `axes`. An action that ties with the optimal one is no disagreement."""
    solution, shape = solve_quietly(model), model.table_shape
    table = context_last(context_first(tabulate(model, policy), shape), shape)
    visits = Scorer(model).visits(policy)
    if not model.observe_content:
        visits = visits.reshape(-1, model.process.n_modes, *shape[:2]).sum(axis=0)
    layers = (table, solution.q_values, context_last(visits, shape))
    for each, context in zip(np.ravel(axes), panels(model), strict=False):
        planes = [_plane(layer, context) for layer in layers]
        _draw_panel(each, *planes, aocis=aocis or window(model, solution))
        where = ", ".join(f"{axis} {at}" for axis, at in zip(model.axes[2:], context, strict=True))
        each.set_title("\n".join(filter(None, [plain_text(title), where])), fontsize=10)
    for spare in np.ravel(axes)[len(panels(model)) :]:
        spare.set_axis_off()


def _plane(table: Any, context: tuple[int, ...]) -> np.ndarray:
    return table[(slice(None), slice(None), *context)]


def _draw_panel(
    axes: Axes, table: np.ndarray, q_values: np.ndarray, visits: np.ndarray, *, aocis: int
) -> None:
    aois = min(aocis, table.shape[1] - 1)
    aoci, aoi = np.mgrid[1 : aocis + 1, 1 : aois + 1]
    chances, costs = table[aoci, aoi], q_values[aoci, aoi]
    possible = (aoi <= aoci) | (aoci == len(table) - 1)
    axes.imshow(
        np.ma.masked_where(~possible, chances),
        cmap=_SHADES,
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, aois + 0.5, 0.5, aocis + 0.5),
    )
    wrong = possible & (np.where(chances >= 0.5, costs[..., 1], costs[..., 0]) > costs.min(axis=-1))
    usual = visits[aoci, aoi] > _RARE
    for (_, size, style), chosen in zip(_MARKS, (wrong & usual, wrong & ~usual), strict=True):
        size *= min(1, (22 / aocis) ** 0.7)
        axes.plot(aoi[chosen], aoci[chosen], markersize=size, markeredgewidth=size / 4, **style)
    axes.set(xlabel="AoI δ", ylabel="AoCI Δ")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
