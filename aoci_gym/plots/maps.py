"""Policies as maps over (AoI, AoCI), with a panel for each of a few contexts (see `panels`)."""

from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.colours import GREY, SKY, VERMILION
from aoci_gym.adapters.models import exact_pipeline_of, model_of
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import HORIZON, Scorer, full_table
from aoci_gym.oracle.solve import Solution, solve_quietly
from aoci_gym.plots import panels
from aoci_gym.plots.panels import IDLE_COLOUR, AxesLike, Context, in_context, panel_contexts
from aoci_gym.plots.style import plain_text
from aoci_gym.policies.tables import thresholds_of

_UPDATE_COLOURS = LinearSegmentedColormap.from_list("chance of updating", [IDLE_COLOUR, SKY])
_RARE_VISITS = 0.01 / HORIZON  # as a share of the slots: one visit in a hundred episodes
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
def policy_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: Axes,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
) -> Axes: ...


@overload
def policy_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: AxesLike | None = None,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
) -> AxesLike: ...


def policy_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: AxesLike | None = None,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
) -> AxesLike:
    """Draws where a policy updates, and marks where that is not optimal.

    A model that observes more than the ages gets up to four panels, each for one content, channel
    state and charge, which its title names.

    Args:
        policy: Whatever `evaluate` takes, but not the genie.
        model: A `Model`, a scenario's id or an environment.
        ax: Matplotlib axes for the first panel, or a sequence of axes for that many panels. By
            default, a new pyplot figure with every panel and a legend.
        content: Show only this content.
        channel: Show only this state of the channel: its number, "good" or "bad".
        charge: Show only this charge.

    Returns:
        `ax` if it was given. Otherwise the new axes: an array of them if there are several.

    Raises:
        ValueError: If the model has no such content, channel state or charge.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import plots, policies
        >>> ax = Figure().subplots()
        >>> plots.policy_map(policies.periodic(4), "AoCI-Bursty-v0", ax, channel=1).get_title()
        'channel bad'
    """
    sensor = model_of(model)
    chosen = panels.check_chosen(sensor, content=content, channel=channel, charge=charge)
    table = tabulate(sensor, policy, exact_pipeline_of(model))
    contexts = panel_contexts(sensor, chosen)
    if ax is None:
        ax = panels.new_pyplot_panels(len(contexts), legend_handles())
    draw_map(ax, table, sensor, title="", contexts=contexts)
    return ax


def legend_handles(mistakes: bool = True) -> list[Artist]:
    """Returns the legend of a map's colours and, with `mistakes`, of its marks."""
    handles: list[Artist] = [
        Patch(color=SKY, label="update"),
        Patch(color=IDLE_COLOUR, label="idle"),
        Patch(facecolor="white", edgecolor=GREY, label="cannot occur"),
    ]
    if mistakes:
        for mark in (_COMMON_MISTAKE, _RARE_MISTAKE):
            handles.append(Line2D([], [], label=mark.label, markersize=mark.size, **mark.style))
    return handles


def aocis_to_show(model: Model, solution: Solution, contexts: Sequence[Context] = ()) -> int:
    """Returns the highest AoCI of a map: a little above the optimum's highest threshold.

    `contexts` are those of its panels, and default to `panel_contexts`.
    """
    tables = [in_context(solution.policy.table, each) for each in contexts or panel_contexts(model)]
    thresholds = thresholds_of(np.hstack(tables))
    highest = thresholds[np.isfinite(thresholds)].max(initial=0)
    return min(model.max_aoci, max(_MIN_AOCIS_SHOWN, int(1.25 * highest)))


def draw_map(
    axes: AxesLike,
    policy: PolicyLike,
    model: Model,
    title: str,
    n_aocis: int | None = None,
    contexts: Sequence[Context] = (),
) -> None:
    """Draws a panel on each of `axes`, as far as the contexts last, and hides any other axes.

    The panels show AoCIs up to `n_aocis`, which defaults to `aocis_to_show`. `contexts` defaults
    to `panel_contexts`.
    """
    solution = solve_quietly(model)
    contexts = contexts or panel_contexts(model)
    n_aocis = n_aocis or aocis_to_show(model, solution, contexts)
    table = full_table(model, tabulate(model, policy))
    scorer = Scorer(model)
    visits = scorer.visits(table)
    assigned = panels.assign_panels(axes, contexts)
    for panel, context in assigned:
        _draw_panel(
            panel,
            in_context(table, context),
            in_context(solution.q_values, context),
            in_context(visits, context),
            n_aocis,
        )
        panels.set_title(panel, plain_text(title), panels.describe_context(model, context))
    panels.note_trap(assigned, scorer.trap_note(table))


def _draw_panel(
    axes: Axes, table: np.ndarray, q_values: np.ndarray, visits: np.ndarray, n_aocis: int
) -> None:
    """Draws one context. Its arrays are indexed by [aoci, aoi], and `q_values` then by action."""
    panels.shade_states(axes, table, n_aocis, cmap=_UPDATE_COLOURS, vmin=0, vmax=1)

    # The likelier action is a mistake if the other costs strictly less.
    aoci, aoi, can_occur = panels.shown_ages(table, n_aocis)
    likelier_action = (table[aoci, aoi] >= 0.5).astype(int)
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
