"""Figures for a notebook or a paper. Each draws on the Matplotlib axes given, and returns them."""

from aoci_gym.plots.curves import learning_curves
from aoci_gym.plots.maps import policy_map
from aoci_gym.plots.mistakes import mistake_map
from aoci_gym.plots.pareto import pareto_front
from aoci_gym.plots.tradeoff import frontier

__all__ = ["frontier", "learning_curves", "mistake_map", "pareto_front", "policy_map"]


def __dir__() -> list[str]:
    return __all__
