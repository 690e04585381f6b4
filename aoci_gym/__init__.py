"""The Age of Changed Information as a Gymnasium benchmark, with an exact oracle.

Importing the package registers its environments. Whatever needs numba, SciPy or torch loads on
first use, so that worker processes start fast.
"""

import atexit
from importlib import import_module
from typing import TYPE_CHECKING

from aoci_gym import policies, scenarios, sources
from aoci_gym._util import scratch
from aoci_gym._version import __version__
from aoci_gym.model import Model
from aoci_gym.policies import Policy

if TYPE_CHECKING:
    from aoci_gym import (
        agents,
        bench,
        closed_form,
        multi_objective,
        network,
        plots,
        structure,
        traces,
        wrappers,
    )
    from aoci_gym.oracle.collect import collect
    from aoci_gym.oracle.evaluate import evaluate, to_policy
    from aoci_gym.oracle.frontier import Frontier, frontier
    from aoci_gym.oracle.mistakes import mistakes
    from aoci_gym.oracle.record_gap import RecordGap, VectorRecordGap
    from aoci_gym.oracle.scorer import Evaluation
    from aoci_gym.oracle.simulate import Simulation, simulate
    from aoci_gym.oracle.solve import Solution, solve
    from aoci_gym.oracle.values import Values, values
    from aoci_gym.oracle.whittle import WhittleIndex, whittle_index
else:
    _SUBMODULES = {
        "agents",
        "bench",
        "closed_form",
        "multi_objective",
        "network",
        "plots",
        "sb3",
        "structure",
        "traces",
        "wrappers",
    }
    # The module of `oracle` that defines each name.
    _ORACLE_NAMES = {
        "Evaluation": "scorer",
        "evaluate": "evaluate",
        "to_policy": "evaluate",
        "Simulation": "simulate",
        "simulate": "simulate",
        "RecordGap": "record_gap",
        "VectorRecordGap": "record_gap",
        "Solution": "solve",
        "solve": "solve",
        "Values": "values",
        "values": "values",
        "collect": "collect",
        "mistakes": "mistakes",
        "Frontier": "frontier",
        "frontier": "frontier",
        "WhittleIndex": "whittle",
        "whittle_index": "whittle",
    }

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f"aoci_gym.{name}")
        if name in _ORACLE_NAMES:
            module = import_module(f"aoci_gym.oracle.{_ORACLE_NAMES[name]}")
            globals()[name] = getattr(module, name)
            return globals()[name]
        raise AttributeError(f"module 'aoci_gym' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "Evaluation",
    "Frontier",
    "Model",
    "Policy",
    "RecordGap",
    "Simulation",
    "Solution",
    "Values",
    "VectorRecordGap",
    "WhittleIndex",
    "__version__",
    "agents",
    "bench",
    "closed_form",
    "collect",
    "evaluate",
    "frontier",
    "mistakes",
    "multi_objective",
    "network",
    "plots",
    "policies",
    "scenarios",
    "simulate",
    "solve",
    "sources",
    "structure",
    "to_policy",
    "traces",
    "values",
    "whittle_index",
    "wrappers",
]

scenarios.register()
atexit.register(scratch.clean_up)
