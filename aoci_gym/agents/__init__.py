"""Trains learners on observations and rewards alone, and scores them exactly."""

from aoci_gym.agents.registry import NAMES, load, settings
from aoci_gym.agents.training import Run, train

__all__ = ["NAMES", "Run", "load", "settings", "train"]


def __dir__() -> list[str]:
    return __all__
