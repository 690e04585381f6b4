"""Sensor logs: read one into levels, fit a source to it, and score policies on its replay."""

from aoci_gym.traces.fitting import fit_source
from aoci_gym.traces.reading.read import read
from aoci_gym.traces.scoring import Replay, hindsight_optimum, replay
from aoci_gym.traces.synthetic import write_synthetic_log
from aoci_gym.traces.trace import Trace

__all__ = [
    "Replay",
    "Trace",
    "fit_source",
    "hindsight_optimum",
    "read",
    "replay",
    "write_synthetic_log",
]


def __dir__() -> list[str]:
    return __all__
