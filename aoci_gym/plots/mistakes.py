"""`mistake_map`: where a policy's gap comes from."""

from collections.abc import Mapping
from typing import Any, overload

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.colours import GREY, ORANGE, VERMILION
from aoci_gym.adapters.models import model_of
from aoci_gym.oracle.diagnosis import Diagnosis, diagnose
from aoci_gym.oracle.scorer import HORIZON
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.oracle.wording import describe_part_of_gap, format_number, format_share
from aoci_gym.plots import panels
from aoci_gym.plots.age_grid import grid_for
from aoci_gym.plots.panels import IDLE_COLOUR, AxesLike, Context

_UPDATE_COLOUR = "#C9E5F7"  # paler than in a policy map, since here it is only the background
_ACTION_COLOURS = ListedColormap([IDLE_COLOUR, _UPDATE_COLOUR])
_SHARE_COLOURS = LinearSegmentedColormap.from_list(
    "share of the gap", ["#FFF3C4", ORANGE, VERMILION, "#4A1500"]
)
# In a large map a cell is only a speck, and at the caps it is in the corner.
_RING_STYLE: dict[str, Any] = {
    "marker": "o",
    "markersize": 15,
    "markerfacecolor": "none",
    "color": "black",
    "clip_on": False,
}
_COLOUR_RANGE = 1000  # the ratio of the largest share to those that get the palest colour
_SHARE_IN_VIEW = 0.95  # the panels reach far enough to show this much of what is lost in them
_MIN_AGES_SHOWN = 15


@overload
def mistake_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: Axes,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
    horizon: int = HORIZON,
    deterministic: bool = True,
) -> Axes: ...


@overload
def mistake_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: AxesLike | None = None,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
    horizon: int = HORIZON,
    deterministic: bool = True,
) -> AxesLike: ...


def mistake_map(
    policy: PolicyLike,
    model: ModelLike,
    ax: AxesLike | None = None,
    *,
    content: int | None = None,
    channel: int | str | None = None,
    charge: int | None = None,
    horizon: int = HORIZON,
    deterministic: bool = True,
) -> AxesLike:
    """Shades each state by its share of a policy's gap, over a map of the optimal actions.

    A model that observes more than the ages gets up to four panels, for the contents, channel
    states and charges in which the policy loses most. Each title says which, and how much.

    Args:
        policy: Whatever `evaluate` takes, but not the genie.
        model: A `Model`, a scenario's id or an environment.
        ax: Matplotlib axes for the costliest panel, or a sequence of axes for that many panels. By
            default, a new pyplot figure with every panel and a legend.
        content: Show only this content.
        channel: Show only this state of the channel: its number, "good" or "bad".
        charge: Show only this charge.
        horizon: The number of slots that the gap covers.
        deterministic: As for `evaluate`.

    Returns:
        `ax` if it was given. Otherwise the new axes, in an array if there are several.
        `pyplot.savefig` saves the new figure, however many panels it has.

    Raises:
        ValueError: If the model has no such content, channel state or charge.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import plots, policies
        >>> ax = plots.mistake_map(policies.threshold(4), "AoCI-v0", Figure().subplots())
        >>> ax.get_title()
        'gap 6.08%'
    """
    sensor = model_of(model)
    chosen = panels.check_chosen(sensor, content=content, channel=channel, charge=charge)
    diagnosis = diagnose(model, policy, horizon, deterministic=deterministic)
    contexts = _costliest_contexts(diagnosis, chosen)
    if ax is None:
        ax = panels.new_pyplot_panels(len(contexts), _legend_handles())
    _draw_panels(diagnosis, panels.assign_panels(ax, contexts))
    return ax


def _costliest_contexts(diagnosis: Diagnosis, chosen: Mapping[str, int]) -> list[Context]:
    """Returns the contexts with the `chosen` values that lose most, the costliest first.

    If none of them loses anything, they are those that a policy map shows.
    """
    model = diagnosis.model
    losses = diagnosis.excess.sum(axis=(0, 1))
    candidates = []
    for context in np.ndindex(losses.shape):
        named = dict(zip(model.axes[2:], context, strict=True))
        if losses[context] > 0 and chosen.items() <= named.items():
            candidates.append(context)
    candidates.sort(key=lambda context: losses[context], reverse=True)
    return candidates[: panels.MAX_PANELS] or panels.panel_contexts(model, chosen)


def _draw_panels(diagnosis: Diagnosis, assigned: list[tuple[Axes, Context]]) -> None:
    """Draws each context on its axes, with one scale of colours for all."""
    contexts = [context for _, context in assigned]
    total = diagnosis.excess.sum()
    shares = diagnosis.excess / total if total > 0 else diagnosis.excess
    shown_shares = np.array([panels.in_context(shares, context) for context in contexts])
    by_ages = shown_shares.sum(axis=0)
    n_aocis = _ages_to_show(by_ages.sum(axis=1))
    optimal = solve_quietly(diagnosis.model).policy.table
    grid = grid_for(diagnosis.model, optimal, n_aocis, n_aois=_ages_to_show(by_ages.sum(axis=0)))
    largest_share = shown_shares.max() or 1
    scale = LogNorm(largest_share / _COLOUR_RANGE, largest_share)

    for axes, context in assigned:
        share = panels.in_context(shares, context)
        mistakes_only = np.where(share > 0, share, np.nan)
        image = grid.shade(axes, mistakes_only, cmap=_SHARE_COLOURS, norm=scale, zorder=1)
        actions = panels.in_context(optimal, context)
        grid.shade(axes, actions, cmap=_ACTION_COLOURS, vmin=0, vmax=1, zorder=0)
        # An unclipped line without points would count as lying at the figure's corner.
        grid.mark(axes, share == largest_share, in_layout=False, **_RING_STYLE)
        grid.label(axes)
        name = panels.describe_context(diagnosis.model, context)
        panels.set_title(axes, name, _describe_loss(diagnosis, context))
    panels.note_trap(assigned, diagnosis.evaluation.trap_note)

    all_axes = [axes for axes, _ in assigned]
    label = "share of the excess" if diagnosis.gap is None else "share of the gap"
    bar = all_axes[0].figure.colorbar(image, ax=all_axes, label=label, extend="min")
    bar.ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")


def _ages_to_show(share_by_age: np.ndarray) -> int:
    """Returns the highest age of an axis: one above where nearly all of these shares lie."""
    cumulative = share_by_age.cumsum()
    covering_age = int(cumulative.searchsorted(_SHARE_IN_VIEW * cumulative[-1]))
    cap = len(share_by_age) - 1
    return min(max(covering_age + 1, _MIN_AGES_SHOWN), cap)


def _describe_loss(diagnosis: Diagnosis, context: Context) -> str:
    """Returns how much is lost in a context, such as "0.35 points of the 0.41% gap"."""
    if diagnosis.gap is None:
        total = format_number(diagnosis.excess.sum())
        part = format_number(panels.in_context(diagnosis.excess, context).sum())
        return f"{part} of the {total} excess" if context else f"excess {total}"
    gap = diagnosis.gap.sum()
    if not context:
        return f"gap {format_share(gap)}"
    return describe_part_of_gap(panels.in_context(diagnosis.gap, context).sum(), gap)


def _legend_handles() -> list[Artist]:
    return [
        Patch(color=_UPDATE_COLOUR, label="the optimum updates"),
        Patch(color=IDLE_COLOUR, label="the optimum idles"),
        Patch(facecolor="white", edgecolor=GREY, label="cannot occur"),
        Line2D([], [], label="the costliest state", linestyle="", **_RING_STYLE),
    ]
