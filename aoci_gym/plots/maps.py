"""Policies as maps over (AoI, AoCI), with a panel for each of a few contexts.

A *context* is the rest of an observation: its content, channel state and charge.
"""

import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.colours import GREY, SKY, VERMILION
from aoci_gym.adapters.models import exact_pipeline_of, model_of
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.solve import Solution, solve_quietly
from aoci_gym.plots.style import TITLE_SIZE, legend_below, plain_text
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.process.chains import to_kernel_layout, to_observation_layout

AxesLike = Axes | Sequence[Axes] | np.ndarray

_IDLE_COLOUR = "#E4E4E4"
_UPDATE_COLOURS = LinearSegmentedColormap.from_list("chance of updating", [_IDLE_COLOUR, SKY])
_RARE_VISITS = 0.01  # expected visits to a state in an episode
_MAX_PANELS = 4
_MIN_AOCIS_SHOWN = 20


class _MistakeMark(NamedTuple):
    label: str
    size: float
    style: dict[str, Any]


_COMMON_MISTAKE = _MistakeMark(
    "disagrees with the optimum", 5.5, {"marker": "x", "color": VERMILION, "linestyle": ""}
)
_RARE_MISTAKE = _MistakeMark(
    "disagrees, but hardly ever goes there",
    2.5,
    {"marker": ".", "color": "#333333", "linestyle": ""},
)


@overload
def policy_map(policy: PolicyLike, model: ModelLike, ax: Axes) -> Axes: ...


@overload
def policy_map(policy: PolicyLike, model: ModelLike, ax: AxesLike | None = None) -> AxesLike: ...


def policy_map(policy: PolicyLike, model: ModelLike, ax: AxesLike | None = None) -> AxesLike:
    """Draws where a policy updates, and marks where that is not optimal.

    A model that observes more than the ages gets up to four panels, each for one content, channel
    state and charge.

    Args:
        policy: Whatever `evaluate` takes, but not the genie.
        model: A `Model`, a scenario's id or an environment.
        ax: Matplotlib axes for the first panel, or a sequence of axes for that many panels. By
            default, a new pyplot figure with every panel and a legend.

    Returns:
        `ax` if it was given. Otherwise the new axes: an array of them if there are several.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import plots, policies
        >>> ax = plots.policy_map(policies.periodic(4), "AoCI-v0", Figure().subplots())
        >>> ax.get_ylabel()
        'AoCI Δ'
    """
    exact_model = model_of(model)
    table = tabulate(exact_model, policy, exact_pipeline_of(model))
    if ax is None:
        ax = _new_pyplot_panels(len(panel_contexts(exact_model)))
    draw_map(ax, table, exact_model, title="")
    return ax


def panel_contexts(model: Model) -> list[tuple[int, ...]]:
    """Returns the context of each panel.

    With a channel or a battery, these are the first and last channel states and a few charges.
    Otherwise they are the first contents.
    """
    sizes = dict(zip(model.axes[2:], model.table_shape[2:], strict=True))
    shown: dict[str, Sequence[int]] = {axis: range(size) for axis, size in sizes.items()}
    if model.process.n_modes > 1:
        shown["content"] = [0]
        shown["channel"] = sorted({0, len(model.process.channel) - 1})
        # Charges start from 1, since an empty battery has no choice to make.
        charges = np.linspace(1, model.battery or 1, 2 if "channel" in sizes else 3)
        shown["charge"] = np.unique(charges.astype(int)).tolist()
    contexts = itertools.product(*(shown[axis] for axis in sizes))
    return list(itertools.islice(contexts, _MAX_PANELS))


def legend_handles(mistakes: bool = True) -> list[Artist]:
    """Returns the legend of a map's colours and, with `mistakes`, of its marks."""
    handles: list[Artist] = [
        Patch(color=SKY, label="update"),
        Patch(color=_IDLE_COLOUR, label="idle"),
        Patch(facecolor="white", edgecolor=GREY, label="cannot occur"),
    ]
    if mistakes:
        for mark in (_COMMON_MISTAKE, _RARE_MISTAKE):
            handles.append(Line2D([], [], label=mark.label, markersize=mark.size, **mark.style))
    return handles


def aocis_to_show(model: Model, solution: Solution) -> int:
    """Returns the highest AoCI of a map: a little above the optimum's highest threshold."""
    tables = [_in_context(solution.policy.table, context) for context in panel_contexts(model)]
    thresholds = thresholds_of(np.hstack(tables))
    highest = thresholds[np.isfinite(thresholds)].max(initial=0)
    return min(model.max_aoci, max(_MIN_AOCIS_SHOWN, int(1.25 * highest)))


def draw_map(
    axes: AxesLike, policy: PolicyLike, model: Model, title: str, n_aocis: int | None = None
) -> None:
    """Draws a panel on each of `axes`, as far as the contexts last, and hides any other axes.

    The panels show AoCIs up to `n_aocis`, which defaults to `aocis_to_show`.
    """
    solution = solve_quietly(model)
    n_aocis = n_aocis or aocis_to_show(model, solution)
    shape = model.table_shape
    # The round trip repeats the table along the axes that the policy ignores.
    table = to_observation_layout(to_kernel_layout(tabulate(model, policy), shape), shape)
    visits = _visits_by_observation(model, policy)
    panels = np.asarray(axes, dtype=object).ravel()
    contexts = panel_contexts(model)
    for panel, context in zip(panels, contexts, strict=False):
        _draw_panel(
            panel,
            _in_context(table, context),
            _in_context(solution.q_values, context),
            _in_context(visits, context),
            n_aocis,
        )
        panel.set_title(_panel_title(title, model, context), fontsize=TITLE_SIZE)
    for panel in panels[len(contexts) :]:
        panel.set_axis_off()


def _new_pyplot_panels(n_panels: int) -> AxesLike:
    """Returns a row of axes in a new pyplot figure, which has the maps' legend."""
    from matplotlib import pyplot

    size = (2.4 + 2.6 * n_panels, 4.4)
    figure, axes = pyplot.subplots(1, n_panels, figsize=size, layout="constrained")
    legend_below(figure, legend_handles(), columns=2 if n_panels == 1 else 3)
    return axes


def _visits_by_observation(model: Model, policy: PolicyLike) -> np.ndarray:
    """Returns the expected visits in an episode, indexed by the observation."""
    visits = Scorer(model).visits(policy)
    if not model.observe_content:
        by_content = visits.reshape(-1, model.process.n_modes, *model.table_shape[:2])
        visits = by_content.sum(axis=0)
    return to_observation_layout(visits, model.table_shape)


def _in_context(array: np.ndarray, context: tuple[int, ...]) -> np.ndarray:
    """Returns `array[:, :, *context]`."""
    index: tuple[slice | int, ...] = (slice(None), slice(None), *context)
    return array[index]


def _panel_title(title: str, model: Model, context: tuple[int, ...]) -> str:
    """Returns the title as plain text, above a line such as "channel 0, charge 4"."""
    lines = []
    if title:
        lines.append(plain_text(title))
    if context:
        values = zip(model.axes[2:], context, strict=True)
        lines.append(", ".join(f"{axis} {value}" for axis, value in values))
    return "\n".join(lines)


def _draw_panel(
    axes: Axes, table: np.ndarray, q_values: np.ndarray, visits: np.ndarray, n_aocis: int
) -> None:
    """Draws one context. Its arrays are indexed by [aoci, aoi], and `q_values` then by action."""
    max_aoci = table.shape[0] - 1
    n_aois = min(n_aocis, table.shape[1] - 1)
    aoci, aoi = np.mgrid[1 : n_aocis + 1, 1 : n_aois + 1]
    update_chances = table[aoci, aoi]
    can_occur = (aoi <= aoci) | (aoci == max_aoci)
    axes.imshow(
        np.ma.masked_where(~can_occur, update_chances),
        cmap=_UPDATE_COLOURS,
        vmin=0,
        vmax=1,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(0.5, n_aois + 0.5, 0.5, n_aocis + 0.5),
    )

    # The likelier action is a mistake if the other costs strictly less.
    likelier_action = (update_chances >= 0.5).astype(int)
    is_mistake = can_occur & (q_values[aoci, aoi, likelier_action] > q_values[aoci, aoi].min(-1))
    is_common = visits[aoci, aoi] > _RARE_VISITS
    scale = min(1, (22 / n_aocis) ** 0.7)  # marks shrink with the cells
    for mark, marked in (
        (_COMMON_MISTAKE, is_mistake & is_common),
        (_RARE_MISTAKE, is_mistake & ~is_common),
    ):
        size = mark.size * scale
        axes.plot(
            aoi[marked], aoci[marked], markersize=size, markeredgewidth=size / 4, **mark.style
        )

    axes.set(xlabel="AoI δ", ylabel="AoCI Δ")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
