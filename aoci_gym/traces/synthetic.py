"""A made-up log, for trying things out."""

import numpy as np

from aoci_gym._util import files
from aoci_gym._util.checks import check_int
from aoci_gym.traces.trace import MAX_ROWS, MIN_ROWS

_SLOT_MINUTES = 10


def synthetic_values(rows: int = 3000, seed: int = 0) -> np.ndarray:
    """A room's temperature: a daily cycle, drifting weather and sensor noise."""
    rng = np.random.default_rng(seed)
    day = 2 * np.sin(2 * np.pi * np.arange(rows) * _SLOT_MINUTES / (24 * 60))
    weather = np.convolve(rng.normal(0, 0.1, rows), 0.99 ** np.arange(500))[:rows]
    return (21 + day + weather + rng.normal(0, 0.05, rows)).round(2)


def write_synthetic_log(path: files.PathLike, rows: int = 3000, seed: int = 0) -> None:
    """Write a CSV of `timestamp,value`, whose first line says that it is synthetic."""
    values = synthetic_values(check_int("rows", rows, MIN_ROWS, MAX_ROWS), seed)
    times = np.datetime64("2024-01-01T00:00") + np.arange(len(values)) * _SLOT_MINUTES
    lines = map("{},{:.2f}\n".format, times.astype(str).tolist(), values.tolist())
    heading = "# Synthetic data made by aoci-gym. No sensor measured it.\ntimestamp,value\n"
    files.write_atomically(path, heading + "".join(lines))
