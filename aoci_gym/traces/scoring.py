"""Exact scores on a log: of any policy, and of a sensor that knows the log in advance.

The kernels and the adapters are imported where they are used, since `gym.make` loads this module.
"""

from dataclasses import dataclass
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from aoci_gym._types import PolicyLike
from aoci_gym.model import Model
from aoci_gym.process.chains import to_kernel_layout
from aoci_gym.process.law import law_in_arrays, law_in_lists
from aoci_gym.process.slot import transmit
from aoci_gym.traces.env import AoCITraceEnv
from aoci_gym.traces.trace import Trace


@dataclass(frozen=True)
class Replay:
    """A policy's averages over a log, in expectation over the channel, as `replay` returns them.

    Attributes:
        average_cost: The cost per slot.
        average_aoci: The mean AoCI.
        update_rate: The share of slots in which an update is sent.
        capped_share: The share of slots with the AoCI at its cap, where cost is understated.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym import policies, traces
        >>> env = gym.make("AoCITrace-v0", log=["a", "a", "b"])
        >>> traces.replay(env, policies.zero_wait()).update_rate
        1.0
    """

    average_cost: float
    average_aoci: float
    update_rate: float
    capped_share: float


class SampledReplay(NamedTuple):
    """For each slot: the level that the receiver holds after it, and what became of an update."""

    received: np.ndarray
    sent: np.ndarray
    delivered: np.ndarray


def replay(env: gym.Env, policy: PolicyLike) -> Replay:
    """Scores a policy on one episode of a log, in expectation over the channel's losses.

    Args:
        env: An `AoCITrace-v0` environment, inside the wrappers that the policy expects.
        policy: Whatever `evaluate` takes.

    Returns:
        The policy's averages over the log.

    Raises:
        TypeError: If `env` does not replay a log.
        ValueError: If it would take over ten minutes, as a long log can if most updates are lost.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym import policies, traces
        >>> env = gym.make("AoCITrace-v0", log=["a", "a", "b", "b", "b"], p_success=1)
        >>> traces.replay(env, policies.sample_at_change())
        Replay(average_cost=4.5, average_aoci=1.5, update_rate=0.25, capped_share=0.0)
    """
    from aoci_gym.adapters.tabulate import table_unless_genie

    model, trace = _model_and_trace(env)
    table = table_unless_genie(env, model, policy)
    if table is None:  # the genie sends whenever the level has changed
        return replay_table(model, trace, np.ones(model.table_shape[:2]), on_change=True)
    return replay_table(model, trace, table)


def hindsight_optimum(env: gym.Env) -> float:
    """Finds the least cost of a sensor that knows the log in advance, but not the losses.

    Args:
        env: An `AoCITrace-v0` environment.

    Returns:
        The expected cost per slot. No policy's replay costs less.

    Raises:
        TypeError: If `env` does not replay a log.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym import traces
        >>> env = gym.make("AoCITrace-v0", log=["a", "a", "b", "b", "b"], p_success=1)
        >>> traces.hindsight_optimum(env)
        2.5
    """
    model, trace = _model_and_trace(env)
    return hindsight_cost(model, trace)


def replay_table(
    model: Model, trace: Trace, table: np.ndarray, *, on_change: bool = False
) -> Replay:
    """Returns the averages of a table that is indexed by the observation.

    With `on_change`, the sensor never sends the level that the receiver holds.
    """
    from aoci_gym.traces import kernels

    average_aoci, update_rate, capped_share = kernels.expected_averages(
        law_in_arrays(model.process), trace.levels, to_kernel_layout(table), on_change
    )
    average_cost = average_aoci + model.process.costs.price * update_rate
    return Replay(average_cost, average_aoci, update_rate, capped_share)


def sample_replay(
    model: Model, levels: np.ndarray, table: np.ndarray, *, on_change: bool, seed: int
) -> SampledReplay:
    """Returns one random draw of the episode that `replay_table` averages over."""
    law = law_in_lists(model.process)
    rng = np.random.default_rng(seed)
    by_content = to_kernel_layout(table)
    path = SampledReplay(
        received=levels.copy(),
        sent=np.zeros(len(levels), dtype=bool),
        delivered=np.zeros(len(levels), dtype=bool),
    )
    aoci = 1
    aoi = 1
    received = levels.item(0)
    for slot in range(1, len(levels)):
        level = levels.item(slot)
        updates = rng.random() < by_content[min(received, len(by_content) - 1), aoci, aoi]
        if on_change and level == received:
            updates = False
        state = (aoci, aoi, received, 0, 0, level)
        next_state, sent, delivered, _ = transmit(law, state, int(updates), rng.random())
        aoci, aoi, received, *_ = next_state
        path.received[slot] = received
        path.sent[slot] = sent
        path.delivered[slot] = delivered
    return path


def hindsight_cost(model: Model, trace: Trace) -> float:
    """Returns the `hindsight_optimum` of a trace under the model's channel and costs."""
    from aoci_gym.traces import kernels

    return kernels.hindsight_cost(law_in_arrays(model.process), trace.levels, trace.n_levels)


def _model_and_trace(env: gym.Env) -> tuple[Model, Trace]:
    core = getattr(env, "unwrapped", None)
    if not isinstance(core, AoCITraceEnv):
        raise TypeError(f"expected gym.make('AoCITrace-v0', log=...), not {type(env).__name__}")
    return core.model, core.trace
