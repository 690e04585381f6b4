"""Learning curves: the exact gap at each checkpoint, over one run or many."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from aoci_gym._util.checks import short_repr
from aoci_gym.plots.style import finish, plain_text, series_style

Curve = Sequence[Sequence[Any]]  # of (steps, gap)


def learning_curves(runs: Any, ax: Axes | None = None) -> Axes:
    """Draw the exact gap against the training steps, with a line for each label.

    The line of several runs is their interquartile mean, in a 95% bootstrap band. A run has no
    gap, and so is not drawn, if the optimal cost is 0.

    Args:
        runs: A `Run`, several, a dict from your own labels to either, or rows of `bench.load`.
        ax: By default, those of a new pyplot figure.
    """
    groups = _grouped(runs)
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    for index, (label, scenarios) in enumerate(groups.items(), start=len(ax.lines)):
        draw_curve(ax, list(scenarios.values()), label=plain_text(label), **series_style(index))
    finish_curves(ax)
    if ax.lines:
        ax.legend(frameon=False)
    return ax


def draw_curve(axes: Axes, scenarios: Iterable[Iterable[Curve]], **style: Any) -> None:
    """One line for all these runs, which are resampled within each scenario."""
    from aoci_gym._util.statistics import iqm, iqm_interval  # SciPy's statistics are slow to load

    strata = [[np.array(each, dtype=float).T for each in curves] for curves in scenarios]
    strata = [[each for each in curves if np.isfinite(each).all()] for curves in strata]
    every = [each[0] for curves in strata for each in curves]
    if not every:
        return
    # The finest checkpoints, from when every run has a policy. Each shows its latest one there.
    steps = np.unique(max(every, key=len).clip(max(own[0] for own in every)))
    gaps = [
        np.array([gaps[own.searchsorted(steps, "right") - 1] for own, gaps in curves]).T
        for curves in filter(None, strata)
    ]
    checkpoints, steps = list(zip(*gaps, strict=True)), steps.clip(1)  # for a logarithmic axis
    axes.plot(steps, list(map(iqm, checkpoints)), marker=".", markersize=4, **style)
    if len(every) > 1:
        low, high = np.transpose(list(map(iqm_interval, checkpoints)))
        axes.fill_between(steps, low, high, color=style["color"], alpha=0.18, lw=0)


def finish_curves(axes: Axes, title: str | None = None) -> None:
    if axes.lines:
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=0.001, linscale=0.6)  # linear near 0, which is reached
        axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{100 * gap:,g}%"))
        axes.set_ylim(-0.0001, max(0.02, 1.5 * axes.dataLim.ymax))
        axes.tick_params(axis="x", which="minor", labelbottom=False)
    else:
        message = "no gap, since\nthe optimal cost is 0"
        axes.text(0.5, 0.5, message, ha="center", va="center", transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
    title = axes.get_title() if title is None else plain_text(title)
    finish(axes, title=title, xlabel="training steps", ylabel="gap")


def _grouped(runs: Any) -> dict[str, dict[str, list[Curve]]]:
    """By label, and then by scenario where the runs name one."""
    named = runs.items() if isinstance(runs, Mapping) else [(None, runs)]
    groups: dict[str, dict[str, list[Curve]]] = defaultdict(lambda: defaultdict(list))
    for name, some in named:
        listed = _listed(some)
        mixed = len({getattr(run, "suite", None) for run in listed}) > 1
        for run in listed:
            label = str(run.label if name is None else name) + (f" ({run.suite})" if mixed else "")
            groups[label][getattr(run, "scenario", "")].append(run.curve)
    return groups


def _listed(runs: Any) -> list[Any]:
    if hasattr(runs, "itertuples"):
        listed = list(runs.itertuples())
    else:
        listed = list(runs) if isinstance(runs, Iterable) and not hasattr(runs, "curve") else [runs]
    if not listed or not all(hasattr(run, "curve") and hasattr(run, "label") for run in listed):
        raise ValueError(
            f"runs must be one or more results of agents.train, or rows of bench.load with their "
            f"label and curve, not {short_repr(runs)}"
        )
    return listed
