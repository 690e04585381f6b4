"""How the optimal thresholds move with a sweep's parameter, as numbers and as a figure."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.oracle.wording import describe_state
from aoci_gym.plots.panels import Context, describe_context, panel_contexts
from aoci_gym.plots.style import legend_below, new_figure, series_marker, series_style, style_axes
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.sweeps.figures import describe_fixed_parameters, label_parameter_axis
from aoci_gym.sweeps.sweep import ParameterSweep, Row

_AOIS = (1, 2, 3, 5, 10)
_MAX_MARKED_VALUES = 30


def optimal_thresholds(sweep: ParameterSweep) -> list[Row]:
    """Returns a row for each value, and each of a few contexts and AoIs, with its threshold.

    That is the least AoCI at which the optimum updates, or None for never. The "context" is in
    words, such as "channel good, charge 1", and is empty if the model observes only the ages.
    """
    rows = []
    for value in sweep.values:
        model = sweep.model_at(value)
        thresholds = thresholds_of(solve_quietly(model).policy.table)
        for name, context in _named_contexts(model, sweep.parameter).items():
            for aoi in _AOIS:
                if aoi <= model.max_aoi:
                    threshold = thresholds[aoi][context]
                    row = {sweep.parameter: value, "context": name, "aoi": aoi}
                    rows.append(row | {"threshold": int(threshold) if threshold < np.inf else None})
    return rows


def optimal_thresholds_figure(sweep: ParameterSweep, rows: list[Row]) -> Figure:
    """Returns a figure of `optimal_thresholds`: a panel for each context, a line for each AoI."""
    contexts = list(dict.fromkeys(row["context"] for row in rows))
    title = f"Optimal thresholds: {describe_fixed_parameters(sweep)}"
    if not sweep.model_at(sweep.values[0]).process.is_markov:
        title += " (the paper's approximation)"
    figure = new_figure(3.4 + 2.6 * len(contexts), 4.4, title)
    all_axes = figure.subplots(1, len(contexts), sharex=True, sharey=True, squeeze=False)[0]
    groups = _aois_with_equal_thresholds(rows)
    for axes, context in zip(all_axes, contexts, strict=True):
        _draw_lines(axes, sweep, [row for row in rows if row["context"] == context], groups)
        style_axes(axes, title=context)
        label_parameter_axis(axes, sweep)
    first_axes = all_axes[0]
    first_axes.set(ylabel="update from this AoCI (no point: never)", ylim=(0, None))
    first_axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    legend_below(figure, first_axes.get_lines(), columns=len(_AOIS))
    return figure


def _draw_lines(
    axes: Axes, sweep: ParameterSweep, rows: list[Row], groups: list[list[int]]
) -> None:
    """Draws the rows of one context, with a line for each group of AoIs."""
    for index, aois in enumerate(groups):
        by_value = {row[sweep.parameter]: row["threshold"] for row in rows if row["aoi"] == aois[0]}
        axes.plot(
            sweep.values,
            [by_value.get(value) or math.nan for value in sweep.values],
            label=f"AoI {', '.join(map(str, aois))}",
            marker=series_marker(index),
            markevery=math.ceil(len(sweep.values) / _MAX_MARKED_VALUES),
            markerfacecolor="none",
            markersize=5,
            **series_style(index),
        )
    # Values at which the optimum never updates stay on the axis too.
    axes.update_datalim([(value, 1) for value in sweep.values])
    if all(row["threshold"] is None for row in rows):
        axes.text(0.5, 0.5, "never at these AoIs", ha="center", transform=axes.transAxes)


def _named_contexts(model: Model, parameter: str) -> dict[str, Context]:
    """Returns the contexts to show, by names that mean the same at every value of the parameter."""
    if parameter != "battery":
        return {describe_context(model, context): context for context in panel_contexts(model)}
    named = {}
    for charge_name, charge in (("charge 1", 1), ("full battery", model.process.battery)):
        for context in panel_contexts(model, {"charge": charge}):
            before_charge = dict(zip(model.axes[2:-1], context[:-1], strict=True))
            words = describe_state(model, before_charge)
            named[f"{words}, {charge_name}" if words else charge_name] = context
    return named


def _aois_with_equal_thresholds(rows: list[Row]) -> list[list[int]]:
    """Returns the AoIs in groups whose lines would lie on top of each other in every panel."""
    groups: dict[tuple[int | None, ...], list[int]] = {}
    for aoi in sorted({row["aoi"] for row in rows}):
        thresholds = tuple(row["threshold"] for row in rows if row["aoi"] == aoi)
        groups.setdefault(thresholds, []).append(aoi)
    return list(groups.values())
