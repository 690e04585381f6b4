"""Many sensors on few channels: a bound that no scheduler beats, and scores against it.

`gym.make` imports this package, so whatever needs numba or SciPy loads on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from aoci_gym.network.model import Network

if TYPE_CHECKING:
    from aoci_gym.network.learners.saving import load
    from aoci_gym.network.learners.training import Run, train
    from aoci_gym.network.relaxation import Bound, bound
    from aoci_gym.network.scheduling.joint_optimum import Optimum, optimum
    from aoci_gym.network.scheduling.schedulers import SCHEDULERS, scheduler
    from aoci_gym.network.scoring import Score, score
else:
    _MODULE_OF = {
        "Optimum": "scheduling.joint_optimum",
        "optimum": "scheduling.joint_optimum",
        "Run": "learners.training",
        "train": "learners.training",
        "load": "learners.saving",
        "Bound": "relaxation",
        "bound": "relaxation",
        "SCHEDULERS": "scheduling.schedulers",
        "scheduler": "scheduling.schedulers",
        "Score": "scoring",
        "score": "scoring",
    }

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "SCHEDULERS",
    "Bound",
    "Network",
    "Optimum",
    "Run",
    "Score",
    "bound",
    "load",
    "optimum",
    "scheduler",
    "score",
    "train",
]
