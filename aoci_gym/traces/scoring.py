"""Ground truth on a log."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from aoci_gym.model import Model
from aoci_gym.process.chains import context_first
from aoci_gym.process.law import law_in_arrays, law_in_lists
from aoci_gym.process.slot import transmit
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
    from aoci_gym.adapters.tabulate import table_unless_genie

    model, trace = _parts(env)
    table = table_unless_genie(env, model, policy)
    if table is None:
        return replay_table(model, trace, np.ones(model.table_shape[:2]), on_change=True)
    return replay_table(model, trace, table)


def replay_table(model: Model, trace: Trace, table: np.ndarray, on_change: bool = False) -> Replay:
    from aoci_gym.traces import kernels

    aoci, updates, capped = kernels.expected_averages(
        law_in_arrays(model.process), trace.levels, context_first(table), on_change
    )
    return Replay(aoci + model.process.costs.price * updates, aoci, updates, capped)


def sample_path(
    model: Model, levels: np.ndarray, table: np.ndarray, on_change: bool, seed: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One draw of a replay: in each slot, the receiver's level, `sent` and `delivered`."""
    law, rng, table = law_in_lists(model.process), np.random.default_rng(seed), context_first(table)
    aoci, aoi, received = 1, 1, levels.item(0)
    path = [(received, False, False)]
    for value in levels[1:].tolist():
        wanted = rng.random() < table[min(received, len(table) - 1), aoci, aoi]
        action = int(wanted and not (on_change and value == received))
        after, sent, delivered, _ = transmit(
            law, (aoci, aoi, received, 0, 0, value), action, rng.random()
        )
        aoci, aoi, received = after[:3]
        path.append((received, sent, delivered))
    held, sends, deliveries = map(np.array, zip(*path, strict=True))
    return held, sends, deliveries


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
