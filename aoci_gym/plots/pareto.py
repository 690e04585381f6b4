"""The returns of multi-objective agents, beside the exact front."""

from collections.abc import Mapping

from matplotlib.axes import Axes

from aoci_gym._util.checks import short_repr
from aoci_gym.exact.pareto import DiscountedCurve
from aoci_gym.multi_objective import Score
from aoci_gym.plots.style import (
    given_or_new_axes,
    plain_text,
    point_style,
    series_style,
    style_axes,
)
from aoci_gym.reporting import labels

_TOLERANCE = 1e-3  # corners that are closer to the line than this share cannot be seen


def pareto_front(scores: Score | Mapping[str, Score], ax: Axes | None = None) -> Axes:
    """Draws the exact front of discounted returns, with an agent's returns for each weight vector.

    Args:
        scores: A result of `multi_objective.score`, or a dict from labels to several. They must
            have the same model and discount.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import Model, multi_objective, plots
        >>> agent = lambda observation, weights: observation[0] >= 10 * weights[1]
        >>> score = multi_objective.score(Model(max_aoci=12), agent, gamma=0.9)
        >>> ax = plots.pareto_front({"mine": score}, Figure().subplots())
        >>> [line.get_label() for line in ax.lines]
        ['the exact front', 'mine']
    """
    by_label = scores if isinstance(scores, Mapping) else {"the agent": scores}
    if not by_label or not all(isinstance(score, Score) for score in by_label.values()):
        raise TypeError(
            "scores must be a result of multi_objective.score, or a dict of them, not "
            f"{short_repr(scores)}"
        )
    problems = {(score.model, score.gamma) for score in by_label.values()}
    if len(problems) > 1:
        raise ValueError("these scores differ in their model or gamma: draw each on its own axes")
    ((model, gamma),) = problems
    front = DiscountedCurve(model.process, gamma).front(_TOLERANCE)

    ax = given_or_new_axes(ax)
    ax.plot(*front.T, label="the exact front", marker=".", markersize=4, **series_style(0))
    for index, (label, score) in enumerate(by_label.items()):
        ax.plot(*score.returns.T, label=plain_text(str(label)), **point_style(index))
    penalty = labels.penalty_label(model)
    style_axes(
        ax,
        xlabel=f"return of the {penalty} (γ = {gamma:g})",
        ylabel="return of the updates",
    )
    ax.legend(loc="lower left", frameon=False)  # the front bends away from that corner
    return ax
