"""The trade-off between update rate and mean penalty."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from aoci_gym import policies
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.plots.style import finish, legend_below, marker, new_figure, plain_text, series_style
from aoci_gym.reporting import labels

_FAMILIES = {"AoCI thresholds": (policies.threshold, "+"), "periods": (policies.periodic, "x")}
_AGES = 16


def frontier_figure(
    model: Model, corners: np.ndarray, points: dict[str, dict[str, float]]
) -> Figure:
    """On a logarithmic axis of rates, where the straight stretches between corners bend."""
    figure = new_figure(7.5, 5.2, labels.describe_model(model, "update_cost", "weight"))
    axes, ages = figure.subplots(), np.unique(np.geomspace(1, model.max_aoci, _AGES).round())
    for label, (family, style) in _FAMILIES.items():
        scores = [evaluate(model, family(age), horizon=1) for age in ages]
        sending = [(each.update_rate, each.average_penalty) for each in scores if each.update_rate]
        axes.plot(*np.reshape(sending, (-1, 2)).T, style, color="#888888", ms=5, label=label)
    lowest = min(axes.dataLim.x0, 0.05) / 1.5
    for index, (name, point) in enumerate(points.items()):
        # A policy that ends up never sending has no place on this axis but its edge.
        place = max(point["update_rate"], lowest), point["average_penalty"]
        style_ = {"color": series_style(index + 1)["color"], "mfc": "none", "mew": 1.8, "ms": 8}
        axes.plot(*place, marker(index), label=plain_text(name), clip_on=False, zorder=3, **style_)
    rates = np.union1d(np.geomspace(lowest, 1, 400), corners[:, 0].clip(lowest))
    least = np.interp(rates, corners[:, 0], corners[:, 1])
    axes.plot(rates, least, label="the least possible", **series_style(0))
    axes.set_xscale("log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    felt = f"mean {labels.penalty_label(model)}"
    finish(axes, xlabel="update rate", ylabel=felt, xlim=(lowest, 1.1), ylim=(0, None))
    legend_below(figure, axes.get_lines()[::-1], 3)
    return figure
