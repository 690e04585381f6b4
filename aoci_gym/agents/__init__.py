"""Learners, trained and scored exactly. They see observations and rewards only."""

from aoci_gym.agents.registry import NAMES, settings
from aoci_gym.agents.training import Run, train

__all__ = ["NAMES", "Run", "settings", "train"]
