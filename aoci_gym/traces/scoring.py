"""Ground truth on a log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aoci_gym.model import Model
from aoci_gym.process.chains import context_first
from aoci_gym.process.law import law_in_arrays
from aoci_gym.traces.trace import Trace


@dataclass(frozen=True)
class Replay:
    """A policy's averages over a log, in expectation over the channel.

    Attributes:
        capped_share: The share of slots with the AoCI at its cap, where cost is understated.
    """

    average_cost: float
    average_aoci: float
    update_rate: float
    capped_share: float


def replay(env: Any, policy: Any) -> Replay:
    """Score a policy, of any kind that `evaluate` takes, on one episode of `AoCITrace-v0`."""
    from aoci_gym.oracle.tabulation import table_unless_genie

    model, trace = _parts(env)
    return replay_table(model, trace, table_unless_genie(env, model, policy))


def replay_table(model: Model, trace: Trace, table: np.ndarray | None) -> Replay:
    from aoci_gym.traces import kernels

    table = None if table is None else context_first(table)
    aoci, updates, capped = kernels.expected_averages(
        law_in_arrays(model.process), trace.levels, table
    )
    return Replay(aoci + model.process.costs.price * updates, aoci, updates, capped)


def hindsight_optimum(env: Any) -> float:
    """The least expected cost per slot for a sensor that knows the whole log in advance, but not
    which packets will be lost. No policy's replay costs less."""
    return hindsight_cost(*_parts(env))


def hindsight_cost(model: Model, trace: Trace) -> float:
    from aoci_gym.traces import kernels

    return kernels.hindsight_cost(law_in_arrays(model.process), trace.levels, trace.n_levels)


def _parts(env: Any) -> tuple[Model, Trace]:
    core: Any = getattr(env, "unwrapped", None)
    if not isinstance(getattr(core, "trace", None), Trace):
        raise TypeError(f"expected gym.make('AoCITrace-v0', log=...), not {type(env).__name__}")
    return core.model, core.trace
