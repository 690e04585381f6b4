"""Remakes the published results for networks."""

from pathlib import Path
from typing import Any, Literal

import cyclopts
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
TRIAL_STEPS = 2000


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


def remake_excess(out: Path, *, trial: bool) -> None:
    """Writes the figure of each named scheduler's excess against the network's size."""
    steps = TRIAL_STEPS if trial else STEPS
    title = "Networks with the four default kinds of sensor in turn, with 95% intervals"
    figure = style.new_figure(9.6, 4.2, title)
    panels = figure.subplots(1, len(SIZES), sharey=True)
    all_rows = []
    for axes, (sensors_per_channel, sizes) in zip(panels, SIZES.items(), strict=True):
        networks = [
            make_variant(Network(), size, channels=size // sensors_per_channel) for size in sizes
        ]
        for index, name in enumerate(SCHEDULERS):
            rows = [measure(network, name, name, steps) for network in networks]
            draw_line(axes, rows, name, index)
            all_rows += rows
        title = (
            f"{sensors_per_channel} sensors per channel: from 1 to {networks[-1].channels} channels"
        )
        style.style_axes(
            axes, xscale="log", yscale="log", xlabel="sensors in the network", title=title
        )
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    panels[0].set_ylabel("excess cost over the lower bound")
    style.legend_below(figure, list(panels[0].get_lines()), len(SCHEDULERS))
    style.write_figure_and_csv(out, "excess", figure, all_rows)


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


def remake_learners(out: Path, *, trial: bool) -> None:
    """Writes the table of the learners' scores, beside those of two named schedulers."""
    steps = TRIAL_STEPS if trial else STEPS
    deep_steps = TRIAL_STEPS if trial else DEEP_STEPS
    budget = TRIAL_STEPS if trial else None
    rows = []
    for (n_sensors, channels), learners in LEARNERS.items():
        network = make_variant(Network(), n_sensors, channels=channels)
        rows += [measure(network, name, name, steps) for name in ("whittle", "max-aoi")]
        for name in learners:
            for seed in SEEDS:
                run = train(name, network, budget, seed)
                row = measure(network, name, run, steps if name == "model-based" else deep_steps)
                rows.append(row | {"seed": seed, "train_steps": run.steps})
    write_atomically(out / "learners.csv", to_csv(rows))


PARTS = {"excess": remake_excess, "learners": remake_learners}


def main(*parts: Literal["excess", "learners"], out: Path = FOLDER, trial: bool = False) -> None:
    """Remake the published results for networks.

    Parameters
    ----------
    parts
        By default, both.
    out
        The folder for the files.
    trial
        Use tiny budgets, to test this script.
    """
    for part in parts or PARTS:
        PARTS[part](out, trial=trial)


if __name__ == "__main__":
    cyclopts.run(main)
