"""The trade-off between update rate and mean penalty, with policies beside it."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.checks import short_repr
from aoci_gym._util.colours import GREY
from aoci_gym.adapters.models import model_of
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.frontier import Frontier
from aoci_gym.plots.style import (
    given_or_new_axes,
    legend_below,
    new_figure,
    plain_text,
    point_style,
    series_style,
    style_axes,
)
from aoci_gym.policies.baselines import FAMILIES
from aoci_gym.reporting import labels
from aoci_gym.reporting.frontier import FrontierReport, PolicyPoint, report_frontier

# The label and the marker of each of `FAMILIES`.
_FAMILY_MARKS = {"threshold": ("AoCI thresholds", "+"), "periodic": ("periods", "x")}
_POLICIES_PER_FAMILY = 16

_LOWEST_RATE = 1e-4
# The penalty has a logarithmic axis if its greatest is between so many times its least.
_MIN_LOG_RANGE, _MAX_LOG_RANGE = 8, 10**4


def frontier(
    model: ModelLike, policies: Mapping[str, PolicyLike] | None = None, ax: Axes | None = None
) -> Axes:
    """Draws the least mean penalty at each update rate, with your policies as points.

    A second curve shows the policies that are best for the plain AoI at each rate, scored by the
    model's own penalty. The space between the two is what is gained by minding the content.

    Args:
        model: A `Model`, a scenario's id or an environment, as for `evaluate`.
        policies: A dict from labels to whatever `evaluate` takes. To draw an agent as it samples,
            pass `to_policy(model, agent, deterministic=False)`.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the observation is not a Markov state.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import Model, plots, policies
        >>> mine = {"period 5": policies.periodic(5)}
        >>> ax = plots.frontier(Model(max_aoci=20), mine, Figure().subplots())
        >>> [line.get_label() for line in ax.lines]
        ['the least possible', 'best for the AoI', 'period 5']
    """
    if not isinstance(policies, Mapping | None):
        raise TypeError(
            f"policies must be a dict, as in {{'mine': policy}}, not {short_repr(policies)}"
        )
    report = report_frontier(model, Frontier(model_of(model)), policies or {})
    ax = given_or_new_axes(ax)
    _draw_report(ax, report)
    ax.legend(frameon=False)
    return ax


def frontier_figure(report: FrontierReport) -> Figure:
    """Returns the figure of `aoci frontier`, which also has the simple families of policies."""
    figure = new_figure(7.5, 5.2, report.title)
    axes = figure.subplots()
    _draw_report(axes, report)
    _draw_families(axes, report.model)
    legend_below(figure, axes.get_lines(), columns=3)
    return figure


def _draw_report(axes: Axes, report: FrontierReport) -> None:
    policy_rates = [point.update_rate for point in report.policies.values()]
    rates = np.concatenate([report.corners[:, 0], policy_rates])
    lowest_rate = max(rates[rates > 0].min(initial=0.05), _LOWEST_RATE) / 1.5
    _draw_frontier(axes, report.corners, lowest_rate)
    axes.plot(*report.aoi_optimal.T, label="best for the AoI", color="black", linestyle="--", lw=1)
    _draw_policies(axes, report.policies, lowest_rate)

    axes.set_xscale("log")
    _label_plainly(axes.xaxis)
    least, most = report.corners[-1, 1], report.corners[0, 1]
    if _MIN_LOG_RANGE * least < most < _MAX_LOG_RANGE * least:
        axes.set_yscale("log")
        _label_plainly(axes.yaxis)
    else:
        axes.set_ylim(bottom=0)
    penalty = labels.penalty_label(report.model)
    style_axes(axes, xlabel="update rate", ylabel=f"mean {penalty}", xlim=(lowest_rate, 1.1))


def _label_plainly(axis: Axis) -> None:
    """Gives a logarithmic axis the ticks 1, 2, 5, 10 and so on."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(NullFormatter())


def _draw_families(axes: Axes, model: Model) -> None:
    """Draws some members of each family, without those that end up never sending."""
    ages = np.unique(np.geomspace(1, model.max_aoci, _POLICIES_PER_FAMILY).round())
    for name, family in FAMILIES.items():
        scores = [evaluate(model, family.make(age), horizon=1) for age in ages]
        sending = [score for score in scores if score.update_rate > 0]
        rates = [score.update_rate for score in sending]
        penalties = [score.average_penalty for score in sending]
        label, symbol = _FAMILY_MARKS[name]
        axes.plot(rates, penalties, symbol, color=GREY, markersize=5, label=label, zorder=1)


def _draw_policies(axes: Axes, policies: dict[str, PolicyPoint], lowest_rate: float) -> None:
    for index, (name, point) in enumerate(policies.items()):
        axes.plot(
            max(point.update_rate, lowest_rate),  # a rate of 0 is drawn on the axis's edge
            point.average_penalty,
            label=plain_text(name),
            clip_on=False,
            **point_style(index),
        )


def _draw_frontier(axes: Axes, corners: np.ndarray, lowest_rate: float) -> None:
    corner_rates, corner_penalties = corners.T
    # The straight segments between corners bend on a logarithmic axis, so they need many points.
    rates = np.union1d(np.geomspace(lowest_rate, 1, 400), corner_rates.clip(min=lowest_rate))
    penalties = np.interp(rates, corner_rates, corner_penalties)
    axes.plot(rates, penalties, label="the least possible", **series_style(0))
