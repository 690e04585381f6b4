"""Remakes the files beside it. Name parts to remake only those: excess, learners."""

import sys
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import to_csv
from aoci_gym.network import SCHEDULERS, Network, Run, score, train
from aoci_gym.network.variants import make_variant
from aoci_gym.plots import style

Row = dict[str, Any]

FOLDER = Path(__file__).parent
# For each number of sensors to a channel, the numbers of sensors to score.
SIZES = {2: (2, 4, 8, 20, 40, 100, 200, 400, 1000), 10: (10, 20, 40, 100, 200, 400, 1000)}
# For each (sensors, channels), the learners to train.
LEARNERS = {(4, 1): ("ppo", "dqn", "model-based"), (100, 10): ("model-based",)}
SEEDS = range(2)
STEPS = 100_000
DEEP_STEPS = 30_000  # a neural network is called slot by slot, which is slow


def measure(network: Network, name: str, scheduler: str | Run, steps: int) -> Row:
    """Scores a scheduler, and prints and returns its row of a CSV file."""
    result = score(network, scheduler, steps)
    low, high = result.interval
    row = {
        "sensors": len(network.sensors),
        "channels": network.channels,
        "scheduler": name,
        "bound": result.bound,
        "average_cost": result.average_cost,
        "excess": result.excess,
        "low": low,
        "high": high,
        "settled": result.settled,
        "steps": steps,
    }
    print(row, flush=True)
    return row


def remake_excess() -> None:
    """Writes the figure of each named scheduler's excess against the network's size."""
    figure = style.new_figure(9, 4.2, "The four default kinds in turn, with 95% intervals")
    panels = figure.subplots(1, len(SIZES), sharey=True)
    all_rows = []
    for axes, (sensors_per_channel, sizes) in zip(panels, SIZES.items(), strict=True):
        networks = [
            make_variant(Network(), size, channels=size // sensors_per_channel) for size in sizes
        ]
        for index, name in enumerate(SCHEDULERS):
            rows = [measure(network, name, name, STEPS) for network in networks]
            draw_line(axes, rows, name, index)
            all_rows += rows
        title = f"one channel for {sensors_per_channel} sensors"
        style.style_axes(axes, xscale="log", yscale="log", xlabel="sensors", title=title)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    panels[0].set_ylabel("excess over the bound")
    style.legend_below(figure, list(panels[0].get_lines()), len(SCHEDULERS))
    style.write_figure_and_csv(FOLDER, "excess", figure, all_rows)


def draw_line(axes: Axes, rows: list[Row], name: str, index: int) -> None:
    """Draws one scheduler's excess with its interval, in the style of series number `index`."""
    sizes = [row["sensors"] for row in rows]
    excesses = [row["excess"] for row in rows]
    lows = [row["low"] for row in rows]
    highs = [row["high"] for row in rows]
    line_style = style.series_style(index)
    axes.plot(
        sizes, excesses, marker=style.series_marker(index), markersize=4, label=name, **line_style
    )
    axes.fill_between(sizes, lows, highs, color=line_style["color"], alpha=0.2, linewidth=0)


def remake_learners() -> None:
    """Writes the table of the learners' scores, beside those of two named schedulers."""
    rows = []
    for (n_sensors, channels), learners in LEARNERS.items():
        network = make_variant(Network(), n_sensors, channels=channels)
        rows += [measure(network, name, name, STEPS) for name in ("whittle", "max-aoi")]
        for name in learners:
            steps = STEPS if name == "model-based" else DEEP_STEPS
            for seed in SEEDS:
                run = train(name, network, seed=seed)
                row = measure(network, name, run, steps)
                rows.append(row | {"seed": seed, "train_steps": run.steps})
    write_atomically(FOLDER / "learners.csv", to_csv(rows))


PARTS = {"excess": remake_excess, "learners": remake_learners}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
