"""Learning curves: the exact gap at each checkpoint, over one run or many."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from aoci_gym._types import Curve
from aoci_gym._util.checks import short_repr
from aoci_gym.plots.style import given_or_new_axes, plain_text, series_style, style_axes
from aoci_gym.scenarios import SAMPLED

if TYPE_CHECKING:
    from pandas import DataFrame

    from aoci_gym.agents import Run

RunsLike: TypeAlias = "Run | Iterable[Run] | DataFrame"

_BINS_PER_DECADE = 20


class CurveSummary(NamedTuple):
    """The interquartile mean of some runs' gaps at each of `steps`.

    Attributes:
        band: The lower and the upper ends of its 95% bootstrap interval. None for a single run.
    """

    steps: np.ndarray
    gaps: list[float]
    band: np.ndarray | None


class _GapCurve(NamedTuple):
    steps: np.ndarray
    gaps: np.ndarray

    def latest_gaps(self, steps: np.ndarray) -> np.ndarray:
        """Returns the gap of the last checkpoint at or before each of `steps`."""
        return self.gaps[self.steps.searchsorted(steps, "right") - 1]


def learning_curves(runs: "RunsLike | Mapping[str, RunsLike]", ax: Axes | None = None) -> Axes:
    """Draws the exact gap against the training steps, with a line for each label.

    The line of several runs is their interquartile mean, in a 95% bootstrap band. If the optimal
    cost is 0, a run has no gap and is not drawn.

    Args:
        runs: A `Run`, several, a dict from your own labels to either, or rows of `bench.load`.
        ax: The axes to draw on. By default, those of a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If `runs` is empty, or holds anything but runs.

    Example:
        >>> from matplotlib.figure import Figure
        >>> from aoci_gym import Model, agents, plots
        >>> run = agents.train("rvi-q", Model(max_aoci=12), steps=2000)
        >>> ax = plots.learning_curves({"my run": run}, Figure().subplots())
        >>> [line.get_label() for line in ax.lines]
        ['my run']
    """
    groups = _group_curves(runs)
    ax = given_or_new_axes(ax)
    # Lines that the axes already hold keep their styles to themselves.
    for index, (label, by_scenario) in enumerate(groups.items(), start=len(ax.lines)):
        draw_curve(ax, by_scenario.values(), label=plain_text(label), **series_style(index))
    style_curve_axes(ax)
    if ax.lines:
        ax.legend(frameon=False)
    return ax


def draw_curve(axes: Axes, scenarios: Iterable[Iterable[Curve]], **style: Any) -> None:
    """Draws one line for the runs of all scenarios, or nothing if none of them has a gap."""
    summary = summarize_curves(scenarios)
    if summary is not None:
        draw_summary(axes, summary, **style)


def summarize_curves(scenarios: Iterable[Iterable[Curve]]) -> CurveSummary | None:
    """Returns the summary of the runs of all scenarios, or None if none of them has a gap.

    For its band, runs are resampled within each scenario.
    """
    from aoci_gym._util.statistics import iqm, iqm_interval  # SciPy's statistics are slow to load

    runs_by_scenario = [_runs_with_gaps(curves) for curves in scenarios]
    all_runs = [run for runs in runs_by_scenario for run in runs]
    if not all_runs:
        return None
    steps = _common_steps(all_runs)
    # An array [run, step] for each scenario.
    gaps = [np.array([run.latest_gaps(steps) for run in runs]) for runs in runs_by_scenario if runs]
    samples = [[scenario[:, step] for scenario in gaps] for step in range(len(steps))]
    band = np.transpose([iqm_interval(sample) for sample in samples]) if len(all_runs) > 1 else None
    positions = steps.clip(min=1)  # the axis is logarithmic
    return CurveSummary(positions, [iqm(sample) for sample in samples], band)


def draw_summary(axes: Axes, summary: CurveSummary, **style: Any) -> None:
    """Draws the line, and its band: pale and outlined, so that it shows through any other."""
    axes.plot(summary.steps, summary.gaps, marker=".", markersize=4, **style)
    if summary.band is None:
        return
    low, high = summary.band
    fill = to_rgba(style["color"], alpha=0.12)
    outline = to_rgba(style["color"], alpha=0.6)
    axes.fill_between(summary.steps, low, high, facecolor=fill, edgecolor=outline, linewidth=0.5)
    if len(summary.steps) == 1:  # so the band has no width
        axes.vlines(summary.steps, low, high, color=outline)


def style_curve_axes(*panels: Axes) -> None:
    """Gives the panels their labels and one scale of gaps, once all curves are drawn."""
    highest_gap = max((axes.dataLim.ymax for axes in panels if axes.lines), default=0)
    top = 10 ** math.ceil(math.log10(max(highest_gap, 0.01)))  # a tick at or above every curve
    last_step = max(axes.dataLim.xmax for axes in panels)
    for axes in panels:
        style_axes(axes, xlabel="training steps", ylabel="gap")
        if not axes.lines:
            message = "no gap, since\nthe optimal cost is 0"
            axes.text(0.5, 0.5, message, ha="center", va="center", transform=axes.transAxes)
            axes.tick_params(left=False, bottom=False, labelleft=False, labelbottom=False)
            continue
        # The axis spans at least two decades, so that it has two ticks even for one checkpoint.
        axes.update_datalim([(max(last_step / 100, 1), 0)], updatey=False)
        axes.set_xscale("log")
        axes.autoscale_view(scaley=False)
        axes.xaxis.set_major_locator(LogLocator(numticks=10))
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_yscale("symlog", linthresh=0.001, linscale=0.6)  # since gaps do reach 0
        axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:,g}%"))
        axes.yaxis.set_minor_locator(NullLocator())
        axes.set_ylim(-0.0002, 1.2 * top)


def _runs_with_gaps(curves: Iterable[Curve]) -> list[_GapCurve]:
    """Returns the curves as arrays, without those in which a gap is None."""
    runs = [_GapCurve(*np.array(curve, dtype=float).T) for curve in curves]
    return [run for run in runs if np.isfinite(run.gaps).all()]


def _common_steps(runs: list[_GapCurve]) -> np.ndarray:
    """Returns the steps at which to sum the runs up: from when all have begun, until all end."""
    latest_start = max(run.steps[0] for run in runs)
    steps = np.unique(np.concatenate([run.steps for run in runs]).clip(min=latest_start))
    if len(steps) <= max(len(run.steps) for run in runs):
        return steps
    # The runs have checkpoints of their own. Of those that lie close together, the last counts.
    bins = np.round(_BINS_PER_DECADE * np.log10(steps.clip(min=1)))
    return steps[np.append(bins[:-1] != bins[1:], True)]


def _group_curves(runs: object) -> dict[str, dict[str, list[Curve]]]:
    """Returns the curves by label, and then by scenario where the runs name one."""
    named = runs.items() if isinstance(runs, Mapping) else [(None, runs)]
    groups: dict[str, dict[str, list[Curve]]] = defaultdict(lambda: defaultdict(list))
    for name, given in named:
        run_list = _as_run_list(given)
        suites = {getattr(run, "suite", None) for run in run_list}
        for run in run_list:
            label = str(run.label if name is None else name)
            if len(suites) > 1:
                label += f" ({run.suite})"
            # Each sampled model has a single run, so it is the models that are resampled.
            is_sampled = getattr(run, "suite", None) == SAMPLED
            groups[label][SAMPLED if is_sampled else getattr(run, "scenario", "")].append(run.curve)
    return groups


def _as_run_list(runs: object) -> list[Any]:
    """Returns one run, several, or a data frame's rows as a list, or raises `ValueError`."""
    if hasattr(runs, "itertuples"):
        run_list = list(runs.itertuples())
    elif isinstance(runs, Iterable) and not hasattr(runs, "curve"):
        run_list = list(runs)
    else:
        run_list = [runs]
    if not run_list or not all(hasattr(run, "curve") and hasattr(run, "label") for run in run_list):
        raise ValueError(
            f"runs must be one or more results of agents.train, or rows of bench.load with their "
            f"label and curve, not {short_repr(runs)}"
        )
    return run_list
