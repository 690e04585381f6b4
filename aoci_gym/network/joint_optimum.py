"""The exact optimum of a small network, by relative value iteration on the joint states.

    Q(s, a) = Σ cost(sᵢ, aᵢ) + (P₁(a₁) ⊗ … ⊗ Pₙ(aₙ))·V

The product is never formed. V is an array with an axis for each sensor, and each Pᵢ acts along its
own axis. Actions that agree on the first sensors share the work on those axes. θ lies between the
least and the greatest of min Q - V, and the iteration stops when those meet.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from aoci_gym._util.jit import kernel
from aoci_gym.network.model import Network, describe, distinct_processes, sensor_label
from aoci_gym.network.ranking import Scheduler
from aoci_gym.network.subjects import network_of
from aoci_gym.process.export import reachable_states, to_sparse
from aoci_gym.process.parameters import Process

MAX_PAIRS = 10**7
MAX_SENSORS = 12

_DAMPING = 0.8  # a full step would oscillate for ever on a periodic chain
_AIM, _ENOUGH = 1e-10, 1e-7  # the gap between the bounds on θ, as a share of it
_PATIENCE = 1000  # the sweeps in which that gap must shrink by a tenth


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that a network can do.

    Attributes:
        average_cost: The least long-run cost per slot.
        scheduler: One that attains it: a function of the observation, which also has `predict`.
    """

    average_cost: float
    scheduler: Scheduler = field(repr=False)


class _Sensor(NamedTuple):
    """One sensor's process, on the states that it can reach."""

    moves: list[sparse.csr_matrix]  # [action]
    costs: np.ndarray  # [action, state]
    numbers: np.ndarray  # of those states, by the observable fields. The others have -1


def optimum(network: Any) -> Optimum:
    """The exact optimum of a `Network`, or of an environment's.

    Raises:
        ValueError: Beyond 12 sensors, or 10⁷ pairs of a joint state and an action.
        RuntimeError: If the iteration does not converge.
    """
    network = network_of(network)
    if reason := obstacle(network):
        raise ValueError(reason)
    distinct, kinds = distinct_processes(network)
    reduced = [_reduce(process) for process in distinct]
    sensors = [reduced[kind] for kind in kinds]
    average_cost, choices = _iterate(sensors, network.channels)
    return Optimum(average_cost, _Lookup(network, [each.numbers for each in sensors], choices))


def obstacle(network: Network) -> str | None:
    """Why `optimum` refuses a network, if it does. Allocates nothing of the joint problem."""
    count, mend = len(network.sensors), "lower the caps, or score against the bound"
    states = math.prod(_count_states(sensor.process) for sensor in network.sensors[:MAX_SENSORS])
    if count > MAX_SENSORS:
        return (
            f"{describe(network)} are too many for the exact optimum, with over {_figure(states)} "
            f"joint states. The limit is {MAX_SENSORS} sensors, and {MAX_PAIRS:,} pairs of a "
            "state and an action: score against the bound"
        )
    actions = sum(math.comb(count, served) for served in range(network.channels + 1))
    if states * actions > MAX_PAIRS:
        return (
            f"the joint problem has {_figure(states)} states and {actions:,} actions, which make "
            f"{_figure(states * actions)} pairs, and the limit is {MAX_PAIRS:,}: {mend}"
        )
    for index, sensor in enumerate(network.sensors):
        if not sensor.process.exact:
            return (
                f"(AoCI, AoI) is not a Markov state for {sensor_label(index)}, so no table of "
                "observations need be optimal: set observe_content=True"
            )
    return None


def _figure(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"{count:.1e}"


def _count_states(process: Process) -> int:
    """The AoI exceeds the AoCI only at the AoCI's cap."""
    ages = sum(min(aoci, process.max_aoi) for aoci in range(1, process.max_aoci)) + process.max_aoi
    contents = process.n_values if process.observe_content and process.content_matters else 1
    return ages * contents * process.n_modes


def _reduce(process: Process) -> _Sensor:
    chain = process.observed_chain()
    moves, costs = to_sparse(chain)
    reached = reachable_states(chain, moves[0] + moves[1])
    shape = (chain.max_aoci, chain.max_aoi, -1, len(process.channel), process.battery + 1)
    numbers = np.where(reached, reached.cumsum() - 1, -1).reshape(shape)
    numbers = np.broadcast_to(numbers, (*shape[:2], process.n_values, *shape[3:]))
    return _Sensor([each[reached][:, reached] for each in moves], costs[reached].T.copy(), numbers)


def _iterate(sensors: list[_Sensor], channels: int) -> tuple[float, np.ndarray]:
    """θ, and in each joint state the best action, as one bit for each sensor."""
    shape = [sensor.costs.shape[1] for sensor in sensors]
    values, best, *spare = (np.zeros(math.prod(shape)) for _ in range(2 + len(sensors)))
    choices = np.zeros(len(values), dtype=np.int16)
    # θ can be 0, and then the cheapest slot that costs anything gives the scale.
    unit = min(each.costs.min(initial=np.inf, where=each.costs > 0) for each in sensors)
    earlier = math.inf
    while True:
        for _ in range(_PATIENCE):
            best[:] = np.inf
            for action, q_values in _back_up(sensors, channels, values, spare):
                _keep_better(q_values, action, best, choices)
            low, high = _relax(best, values)
            if high - low <= _AIM * max(high, unit):
                break
        if not _AIM * max(high, unit) < high - low < 0.9 * earlier:
            break
        earlier = high - low
    if not high - low <= _ENOUGH * max(high, unit):
        raise RuntimeError(
            f"value iteration stalled with the cost between {low:.9g} and {high:.9g}. Either it "
            "depends on the start, as when periodic channels keep in step, or the network is "
            "too ill-conditioned: score against the bound"
        )
    # The greedy actions cost no more than the upper end, which is never below the bound.
    return high if low > 0 else 0.0, choices.reshape(shape)


def _back_up(
    sensors: list[_Sensor],
    channels: int,
    values: np.ndarray,
    spare: list[np.ndarray],
    axis: int = 0,
) -> Iterator[tuple[int, np.ndarray]]:
    """Each action of the sensors from `axis` on, with its Q, which the next one overwrites."""
    if axis == len(sensors):
        yield 0, values
        return
    sensor, result = sensors[axis], spare[axis]
    inner = math.prod(each.costs.shape[1] for each in sensors[axis + 1 :])
    for action in range(1 + (channels > 0)):
        moves = sensor.moves[action]
        _apply(moves.indptr, moves.indices, moves.data, sensor.costs[action], inner, values, result)
        for rest, q_values in _back_up(sensors, channels - action, result, spare, axis + 1):
            yield rest | action << axis, q_values


@kernel
def _apply(
    rows: np.ndarray,
    columns: np.ndarray,
    chances: np.ndarray,
    costs: np.ndarray,
    inner: int,
    values: np.ndarray,
    result: np.ndarray,
) -> None:
    """result = costs + P·values along the middle axis of [outer, state, inner], for P in CSR."""
    for block in range(0, len(values), len(costs) * inner):
        for state in range(len(costs)):
            here = np.uint64(block + state * inner)
            for index in range(np.uint64(inner)):
                result[here + index] = costs[state]
            for entry in range(rows[state], rows[state + 1]):
                there, chance = np.uint64(block + columns[entry] * inner), chances[entry]
                for index in range(np.uint64(inner)):
                    result[here + index] += chance * values[there + index]


@kernel
def _keep_better(q_values: np.ndarray, action: int, best: np.ndarray, choices: np.ndarray) -> None:
    for state in range(len(best)):
        better = q_values[state] < best[state]
        choices[state] = action if better else choices[state]
        best[state] = q_values[state] if better else best[state]


def _relax(best: np.ndarray, values: np.ndarray) -> tuple[float, float]:
    """Move V towards min Q. Returns the least and the greatest of min Q - V before the move."""
    best -= values
    low, high = float(best.min()), float(best.max())
    best -= best[0]
    best *= _DAMPING
    values += best
    return low, high


class _Lookup(Scheduler):
    def __init__(self, network: Network, numbers: list[np.ndarray], choices: np.ndarray) -> None:
        super().__init__(network)
        self._numbers, self._choices = numbers, choices

    def decide(self, states: np.ndarray) -> np.ndarray:
        joint = [
            numbers.item(aoci - 1, aoi - 1, *rest)
            for numbers, (aoci, aoi, *rest, _) in zip(self._numbers, states.tolist(), strict=True)
        ]
        if -1 in joint:
            raise ValueError(
                f"{sensor_label(joint.index(-1))} is in a state that it cannot reach from the "
                "usual "
                "start, and the optimum covers no others"
            )
        return self._choices.item(*joint) >> np.arange(len(joint)) & 1
