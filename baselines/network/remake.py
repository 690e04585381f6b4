"""Remakes the files beside it. Name parts to remake only those: excess, learners."""

import sys
from pathlib import Path

from matplotlib.ticker import FuncFormatter

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import to_csv
from aoci_gym.network import SCHEDULERS, Network, score, train
from aoci_gym.plots import style

FOLDER = Path(__file__).parent
SIZES = {2: (2, 4, 8, 20, 40, 100, 200, 400, 1000), 10: (10, 20, 40, 100, 200, 400, 1000)}
LEARNERS = {(4, 1): ("ppo", "dqn", "model-based"), (100, 10): ("model-based",)}
SEEDS = range(2)


def four_kinds(sensors: int, channels: int) -> Network:
    return Network((Network().sensors * sensors)[:sensors], channels)


def measure(network: Network, name: str, scheduler: object, steps: int = 100_000) -> dict:
    result = score(network, scheduler, steps)
    row = {"sensors": len(network.sensors), "channels": network.channels, "scheduler": name}
    row |= {"bound": result.bound, "average_cost": result.average_cost, "excess": result.excess}
    row |= {"low": result.interval[0], "high": result.interval[1], "settled": result.settled}
    print(row, flush=True)
    return row | {"steps": steps}


def excess() -> None:
    title = "The four default kinds in turn, with 95% intervals"
    figure, rows = style.new_figure(9, 4.2, title), []
    panels = figure.subplots(1, len(SIZES), sharey=True)
    for axes, (load, sizes) in zip(panels, SIZES.items(), strict=True):
        networks = [four_kinds(size, size // load) for size in sizes]
        for index, name in enumerate(SCHEDULERS):
            rows += (line := [measure(network, name, name) for network in networks])
            middle, low, high = ([row[key] for row in line] for key in ("excess", "low", "high"))
            look = style.series_style(index)
            axes.plot(sizes, middle, marker=style.marker(index), markersize=4, label=name, **look)
            axes.fill_between(sizes, low, high, color=look["color"], alpha=0.2, linewidth=0)
        title = f"one channel for {load} sensors"
        style.finish(axes, xscale="log", yscale="log", xlabel="sensors", title=title)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:g}%"))
    panels[0].set_ylabel("excess over the bound")
    style.legend_below(figure, list(panels[0].get_lines()), len(SCHEDULERS))
    style.write_exhibit(FOLDER, "excess", figure, rows)


def learners() -> None:
    rows = []
    for size, names in LEARNERS.items():
        network = four_kinds(*size)
        rows += [measure(network, name, name) for name in ("whittle", "max-aoi")]
        for name in names:
            for seed in SEEDS:
                run = train(name, network, seed=seed)
                # A neural network is asked slot by slot, which is slow.
                steps = 100_000 if name == "model-based" else 30_000
                row = measure(network, name, run, steps)
                rows.append(row | {"seed": seed, "train_steps": run.steps})
    write_atomically(FOLDER / "learners.csv", to_csv(rows))


if __name__ == "__main__":
    for part in sys.argv[1:] or ["excess", "learners"]:
        {"excess": excess, "learners": learners}[part]()
