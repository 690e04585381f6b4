"""Policies as maps over (AoI, AoCI), with a panel for each of a few contexts (see `panels`)."""

from collections.abc import Iterable, Sequence
from typing import Any, overload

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
from aoci_gym.plots.age_grid import AgeGrid, grid_for
from aoci_gym.plots.panels import IDLE_COLOUR, AxesLike, Context, in_context, panel_contexts
from aoci_gym.plots.style import plain_text
from aoci_gym.policies.tables import thresholds_of

_UPDATE_COLOURS = LinearSegmentedColormap.from_list("chance of updating", [IDLE_COLOUR, SKY])
_RARE_VISITS = 0.01 / HORIZON  # as a share of the slots: one visit in a hundred episodes
_MIN_AOCIS_SHOWN = 20
_SLOTS_IN_VIEW = 0.9  # a map grows, to at most twice its height, to show this share of the slots
_HEADROOM = 1.25
_MISTAKE_SIZE = 5.5
_MISTAKE_STYLE: dict[str, Any] = {"marker": "x", "color": VERMILION}
_BORDER_STYLE: dict[str, Any] = {"color": "#222222", "linewidth": 0.9}


@overload
def policy_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: Axes,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
    deterministic: bool = True,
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
    deterministic: bool = True,
) -> AxesLike: ...


def policy_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: AxesLike | None = None,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
    deterministic: bool = True,
) -> AxesLike:
    """Draws where a policy updates, and marks where that is not optimal.

    A line shows the border between the optimum's actions, if the policy differs from it. A cross
    marks each mistake in a state that the policy visits. In a large map that would be striped, the
    odd AoIs are drawn on the left and the even ones on the right.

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
        deterministic: As for `evaluate`. If False, the colours show an agent's probabilities.

    Returns:
        `ax` if it was given. Otherwise the new axes, in an array if there are several.
        `pyplot.savefig` saves the new figure, however many panels it has.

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
    table = tabulate(sensor, policy, exact_pipeline_of(model), deterministic)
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
        handles += [
            Line2D([], [], label="the optimum's border", **_BORDER_STYLE),
            Line2D([], [], label="a mistake in a visited state", linestyle="", **_MISTAKE_STYLE),
            Line2D([], [], label="unmarked differences are hardly ever visited", linestyle=""),
        ]
    return handles


def aocis_to_show(model: Model, solution: Solution, contexts: Sequence[Context] = ()) -> int:
    """Returns the highest AoCI of a map: a little above the optimum's highest threshold.

    `contexts` are those of its panels, and default to `panel_contexts`.
    """
    tables = [in_context(solution.policy.table, each) for each in contexts or panel_contexts(model)]
    thresholds = thresholds_of(np.hstack(tables))
    highest = thresholds[np.isfinite(thresholds)].max(initial=0)
    return min(model.max_aoci, max(_MIN_AOCIS_SHOWN, int(_HEADROOM * highest)))


def shared_grid(
    model: Model, policies: Iterable[PolicyLike], contexts: Sequence[Context] = ()
) -> AgeGrid:
    """Returns one grid for the maps of these policies.

    It reaches up to `aocis_to_show`, or further if a policy spends much of its time above that.
    """
    solution = solve_quietly(model)
    least = aocis_to_show(model, solution, contexts)
    scorer = Scorer(model)
    n_aocis = least
    for policy in policies:
        visits = scorer.visits(policy)
        by_aoci = visits.reshape(len(visits), -1).sum(axis=1)
        usual_aoci = by_aoci.cumsum().searchsorted(_SLOTS_IN_VIEW)
        n_aocis = max(n_aocis, int(_HEADROOM * usual_aoci))
    return grid_for(model, solution.policy.table, min(n_aocis, 2 * least, model.max_aoci))


def draw_map(
    axes: AxesLike,
    policy: PolicyLike,
    model: Model,
    title: str,
    grid: AgeGrid | None = None,
    contexts: Sequence[Context] = (),
) -> None:
    """Draws a panel on each of `axes`, as far as the contexts last, and hides any other axes.

    By default, `grid` is the policy's own `shared_grid`, and `contexts` are `panel_contexts`.
    """
    solution = solve_quietly(model)
    contexts = contexts or panel_contexts(model)
    optimal = solution.policy.table
    grid = grid or shared_grid(model, [policy], contexts)
    table = full_table(model, tabulate(model, policy))
    scorer = Scorer(model)

    # The likelier action is wrong if the other costs strictly less.
    q_idle, q_update = np.moveaxis(solution.q_values, -1, 0)
    is_wrong = np.where(table >= 0.5, q_idle < q_update, q_update < q_idle)
    is_mistake = is_wrong & (scorer.visits(table) > _RARE_VISITS)
    mark_size = _MISTAKE_SIZE * min(1, (22 / grid.n_aocis) ** 0.5)  # marks shrink with the cells

    assigned = panels.assign_panels(axes, contexts)
    for panel, context in assigned:
        grid.shade(panel, in_context(table, context), cmap=_UPDATE_COLOURS, vmin=0, vmax=1)
        if grid.cells(in_context(is_wrong, context)).any():
            grid.outline(panel, in_context(optimal, context), **_BORDER_STYLE)
        grid.mark(
            panel,
            in_context(is_mistake, context),
            markersize=mark_size,
            markeredgewidth=mark_size / 4,
            **_MISTAKE_STYLE,
        )
        grid.label(panel)
        panels.set_title(panel, plain_text(title), panels.describe_context(model, context))
    panels.note_trap(assigned, scorer.trap_note(table))
