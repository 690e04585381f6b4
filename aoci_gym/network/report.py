"""A comparison of schedulers as JSON data, as a table and as a figure."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from aoci_gym._util import colours
from aoci_gym._util.batch_means import half_widths
from aoci_gym._util.text import Table, percent
from aoci_gym.network.comparison import SchedulerComparison
from aoci_gym.network.model import describe_network
from aoci_gym.network.scoring import Score
from aoci_gym.plots import style

_HEADERS = ("scheduler", "cost", "excess", "95% interval", "mean AoCI", "channel use")


def to_data(comparison: SchedulerComparison) -> dict[str, Any]:
    """Returns the comparison as `aoci network --json` prints it."""
    return {
        "network": comparison.network.keywords(),
        "bound": comparison.bound.average_cost,
        "price": comparison.bound.price,
        "optimum": comparison.optimal_cost,
        "schedulers": {name: _scheduler_data(comparison, name) for name in comparison.scores},
    }


def _scheduler_data(comparison: SchedulerComparison, name: str) -> dict[str, Any]:
    score = comparison.scores[name]
    data = {key: np.asarray(value).tolist() for key, value in asdict(score).items()}
    optimal_cost = comparison.optimal_cost
    data["above_optimum"] = score.average_cost / optimal_cost - 1 if optimal_cost else None
    if name in comparison.runs:
        learner, seed, run, file = comparison.runs[name]
        data |= {"learner": learner, "seed": seed, "file": file}
        data["train_steps"] = run.steps
        data["settings"] = dict(run.settings)
    return data


def to_rows(comparison: SchedulerComparison) -> list[dict[str, Any]]:
    """Returns a row of network.csv for each scheduler, and for each seed of a learner."""
    rows = []
    for name, score in comparison.scores.items():
        trained = comparison.runs.get(name)
        low, high = score.interval or (None, None)
        row = {
            "scheduler": trained.learner if trained else name,
            "seed": trained.seed if trained else None,
            "train_steps": trained.run.steps if trained else None,
            "average_cost": score.average_cost,
            "cost_low": score.cost_interval[0],
            "cost_high": score.cost_interval[1],
            "bound": score.bound,
            "optimum": comparison.optimal_cost,
            "excess": score.excess,
            "low": low,
            "high": high,
            "settled": score.settled,
            "average_aoci": float(score.average_aoci.mean()),
            "update_rate": float(score.update_rate.mean()),
        }
        rows.append(row)
    return rows


def to_table(comparison: SchedulerComparison) -> Table:
    """Returns a table with a row for the bound, for the exact optimum, and for each scheduler."""
    bound = comparison.bound.average_cost
    optimal_cost = comparison.optimal_cost
    rows = [["bound", f"{bound:.4f}", "", "", "", ""]]
    if optimal_cost is not None:
        excess = max(optimal_cost / bound - 1, 0) if _has_excess(comparison) else None
        rows.append(["exact optimum", f"{optimal_cost:.4f}", percent(excess), "", "", ""])
    for name, score in comparison.scores.items():
        rows.append(_scheduler_row(name, score, comparison.network.channels))
    return Table(describe_network(comparison.network), _HEADERS, rows, _notes(comparison))


def _scheduler_row(name: str, score: Score, channels: int) -> list[str]:
    if score.interval is None:
        low, high = score.cost_interval
        interval = f"{low:.4f} to {high:.4f}"
    else:
        low, high = score.interval
        interval = f"{percent(low)} to {percent(high)}"
    channel_use = score.update_rate.sum() / channels
    return [
        name,
        f"{score.average_cost:.4f}",
        percent(score.excess),
        interval,
        f"{score.average_aoci.mean():.2f}",
        f"{channel_use:.0%}",
    ]


def _notes(comparison: SchedulerComparison) -> list[str]:
    if _has_excess(comparison):
        meaning = "The excess is the share by which a cost lies above it."
    else:
        meaning = "The bound is 0, so the intervals are of the cost."
    notes = [
        "No scheduler costs less than the bound, at which a channel is worth "
        f"{comparison.bound.price:.4g} a slot. {meaning}"
    ]
    if comparison.why_no_optimum is not None:
        notes.append(f"No exact optimum: {comparison.why_no_optimum}.")
    return [*notes, *_means_over_seeds(comparison)]


def _means_over_seeds(comparison: SchedulerComparison) -> Iterator[str]:
    """Yields a sentence for each learner that was trained more than once."""
    costs = defaultdict(list)
    for name, trained in comparison.runs.items():
        costs[trained.learner].append(comparison.scores[name].average_cost)
    for learner, each in costs.items():
        if len(each) > 1:
            margin = half_widths(np.array(each))
            yield (
                f"Over {len(each)} seeds, {learner} costs {np.mean(each):.4f} ±{margin:.4f} "
                "(Student's 95% interval)."
            )


def to_figure(comparison: SchedulerComparison) -> Figure:
    """Returns a figure of each scheduler's cost, beside the mean AoCI of each sensor under it."""
    height = 2.2 + 0.28 * len(comparison.scores)
    figure = style.new_figure(10, height, describe_network(comparison.network))
    cost_axes, aoci_axes = figure.subplots(1, 2, sharey=True)
    _draw_costs(cost_axes, comparison)
    _draw_mean_aoci(aoci_axes, comparison)
    return figure


def _draw_costs(axes: Axes, comparison: SchedulerComparison) -> None:
    """Draws a bar for each cost above the bound, as a share of the bound unless that is 0."""
    scores = comparison.scores
    bound = comparison.bound.average_cost
    as_shares = _has_excess(comparison)

    def above_bound(cost: float) -> float:
        return (cost - bound) / bound if as_shares else cost - bound

    for row, score in enumerate(scores.values()):
        length = above_bound(score.average_cost)
        low, high = (above_bound(cost) for cost in score.cost_interval)
        axes.barh(
            row, length, height=0.6, xerr=[[length - low], [high - length]], color=colours.SKY
        )
        label = percent(score.excess) if as_shares else f"{length:.3g}"
        axes.annotate(label, (high, row), xytext=(4, 0), textcoords="offset points", va="center")
    if comparison.optimal_cost is not None:
        position = above_bound(comparison.optimal_cost)
        axes.axvline(position, color=colours.VERMILION, linestyle="--", label="exact optimum")
        axes.legend(loc="upper right", frameon=False)

    if as_shares:
        axes.xaxis.set_major_formatter(PercentFormatter(xmax=1))
    axes.margins(x=0.15)
    axes.set_yticks(range(len(scores)), [style.plain_text(name) for name in scores])
    axes.invert_yaxis()
    all_bars_are_empty = all(score.cost_interval[1] <= bound for score in scores.values())
    right_limit = 1 if all_bars_are_empty else None
    style.style_axes(
        axes, xlabel="cost above the bound, with its 95% interval", xlim=(0, right_limit)
    )


def _draw_mean_aoci(axes: Axes, comparison: SchedulerComparison) -> None:
    """Draws a heat map with a row for each scheduler, and a column for each sensor from 1."""
    mean_aoci = np.array([score.average_aoci for score in comparison.scores.values()])
    n_schedulers, n_sensors = mean_aoci.shape
    extent = (0.5, n_sensors + 0.5, n_schedulers - 0.5, -0.5)
    image = axes.imshow(mean_aoci, "Blues", extent=extent, aspect="auto", interpolation="nearest")
    axes.figure.colorbar(image, label="mean AoCI")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.set_xlabel("sensor")


def _has_excess(comparison: SchedulerComparison) -> bool:
    """Returns whether costs can be given as shares of the bound, which needs a bound above 0."""
    return all(score.excess is not None for score in comparison.scores.values())
