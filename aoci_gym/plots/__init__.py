"""Figures for a notebook or a paper. Each draws on the Matplotlib axes given, and returns them."""

from aoci_gym.plots.curves import learning_curves
from aoci_gym.plots.maps import policy_map
from aoci_gym.plots.mistakes import mistake_map

__all__ = ["learning_curves", "mistake_map", "policy_map"]


def __dir__() -> list[str]:
    return __all__
