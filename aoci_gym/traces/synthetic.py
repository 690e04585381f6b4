"""A made-up log, for trying things out."""

import numpy as np

from aoci_gym._util import files
from aoci_gym._util.checks import check_int
from aoci_gym.traces.trace import MAX_ROWS, MIN_ROWS

_SLOT_MINUTES = 10
_DAY_MINUTES = 24 * 60
_MEAN_TEMPERATURE = 21
_HEADER = "# Synthetic data made by aoci-gym. No sensor measured it.\ntimestamp,value\n"


def synthetic_values(rows: int = 3000, seed: int = 0) -> np.ndarray:
    """Returns a room's temperature in each slot: a daily cycle, drifting weather and noise."""
    rng = np.random.default_rng(seed)
    daily_cycle = 2 * np.sin(2 * np.pi * np.arange(rows) * _SLOT_MINUTES / _DAY_MINUTES)
    weather = np.convolve(rng.normal(0, 0.1, rows), 0.99 ** np.arange(500))[:rows]
    noise = rng.normal(0, 0.05, rows)
    return (_MEAN_TEMPERATURE + daily_cycle + weather + noise).round(2)


def write_synthetic_log(path: files.PathLike, rows: int = 3000, seed: int = 0) -> None:
    """Writes a made-up temperature log, as a CSV of `timestamp,value`.

    Its first line says that it is synthetic.

    Args:
        path: The file to write.
        rows: The number of readings, which are 10 minutes apart.
        seed: Seeds the weather and the noise.

    Example:
        >>> import tempfile
        >>> from aoci_gym import traces
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     traces.write_synthetic_log(f"{folder}/log.csv", rows=200)
        ...     trace = traces.read(f"{folder}/log.csv")
        >>> len(trace), trace.slot_seconds
        (200, 600.0)
    """
    values = synthetic_values(check_int("rows", rows, MIN_ROWS, MAX_ROWS), seed)
    times = np.datetime64("2024-01-01T00:00") + np.arange(len(values)) * _SLOT_MINUTES
    readings = zip(times.astype(str).tolist(), values.tolist(), strict=True)
    lines = [f"{time},{value:.2f}\n" for time, value in readings]
    files.write_atomically(path, _HEADER + "".join(lines))
