"""Schedulers side by side, as data, a table and a figure."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from aoci_gym._util.text import Table, percent
from aoci_gym.network import joint_optimum
from aoci_gym.network.model import Network, describe
from aoci_gym.network.relaxation import Bound, bound
from aoci_gym.network.scoring import Score
from aoci_gym.plots import style


@dataclass(frozen=True)
class Comparison:
    """`optimum` is None where `obstacle` says why."""

    network: Network
    bound: Bound
    optimum: float | None
    obstacle: str | None
    scores: Mapping[str, Score]

    def above_optimum(self, score: Score) -> float | None:
        return score.average_cost / self.optimum - 1 if self.optimum else None


def compare(network: Network, scores: Mapping[str, Score]) -> Comparison:
    optimum, obstacle = None, joint_optimum.obstacle(network)
    if obstacle is None:
        try:
            optimum = joint_optimum.optimum(network).average_cost
        except RuntimeError as error:
            obstacle = str(error)
    for name, score in scores.items():
        if not score.settled:
            warnings.warn(
                f"the cost of {name} drifted during its run, so its interval is too narrow: "
                "score it over more steps",
                stacklevel=2,
            )
    ranked = dict(sorted(scores.items(), key=lambda item: item[1].average_cost))
    return Comparison(network, bound(network), optimum, obstacle, ranked)


def as_data(comparison: Comparison) -> dict[str, Any]:
    return {
        "network": comparison.network.keywords(),
        "bound": comparison.bound.average_cost,
        "price": comparison.bound.price,
        "optimum": comparison.optimum,
        "schedulers": {
            name: {key: np.asarray(value).tolist() for key, value in vars(score).items()}
            | {"above_optimum": comparison.above_optimum(score)}
            for name, score in comparison.scores.items()
        },
    }


def as_table(comparison: Comparison) -> Table:
    least, optimum = comparison.bound.average_cost, comparison.optimum
    relative = all(score.interval for score in comparison.scores.values())
    rows = [["bound", f"{least:.4f}", "", "", "", ""]]
    if optimum is not None:
        excess = percent(max(optimum / least - 1, 0) if relative else None)
        rows.append(["exact optimum", f"{optimum:.4f}", excess, "", "", ""])
    for name, score in comparison.scores.items():
        span = "{:.2%} to {:.2%}" if score.interval else "{:.4f} to {:.4f}"
        used = score.update_rate.sum() / comparison.network.channels
        rows.append(
            [
                name,
                f"{score.average_cost:.4f}",
                percent(score.excess),
                span.format(*score.interval or score.cost_interval),
                f"{score.average_aoci.mean():.2f}",
                f"{used:.0%}",
            ]
        )
    notes = [
        f"No scheduler costs less than the bound, at which a channel is worth "
        f"{comparison.bound.price:.4g} a slot. "
        + (
            "The excess is the share by which a cost lies above it."
            if relative
            else "The bound is 0, so the intervals are of the cost."
        )
    ]
    if comparison.obstacle:
        notes.append(f"No exact optimum: {comparison.obstacle}.")
    headers = ["scheduler", "cost", "excess", "95% interval", "mean AoCI", "channel use"]
    return Table(describe(comparison.network), headers, rows, notes)


def as_figure(comparison: Comparison) -> Figure:
    scores, least = comparison.scores, comparison.bound.average_cost
    figure = style.new_figure(10, 2.2 + 0.28 * len(scores), describe(comparison.network))
    costs, ages = figure.subplots(1, 2, sharey=True)
    relative = all(score.interval for score in scores.values())
    unit, count = least if relative else 1, len(comparison.network.sensors)
    for row, score in enumerate(scores.values()):
        middle, low, high = (np.array([score.average_cost, *score.cost_interval]) - least) / unit
        costs.barh(row, middle, 0.6, xerr=[[middle - low], [high - middle]], color=style.SKY)
        label = percent(score.excess) if relative else f"{middle:.3g}"
        costs.annotate(label, (high, row), (4, 0), textcoords="offset points", va="center")
    if comparison.optimum is not None:
        above = (comparison.optimum - least) / unit
        costs.axvline(above, color=style.VERMILION, linestyle="--", label="exact optimum")
        costs.legend(loc="upper right", frameon=False)
    if relative:
        costs.xaxis.set_major_formatter(PercentFormatter(1))
    costs.margins(x=0.15)
    costs.set_yticks(range(len(scores)), map(style.plain_text, scores))
    costs.invert_yaxis()
    right = None if any(score.cost_interval[1] > least for score in scores.values()) else 1
    style.finish(costs, xlabel="cost above the bound, with its 95% interval", xlim=(0, right))

    by_sensor = np.array([score.average_aoci for score in scores.values()])
    extent = (0.5, count + 0.5, len(scores) - 0.5, -0.5)
    image = ages.imshow(by_sensor, "Blues", extent=extent, aspect="auto", interpolation="nearest")
    figure.colorbar(image, label="mean AoCI")
    ages.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ages.set_xlabel("sensor")
    return figure
