"""Relative value iteration on the joint states of a few independent sensors.

    Q(s, a) = Σ cost(sᵢ, aᵢ) + (P₁(a₁) ⊗ … ⊗ Pₙ(aₙ))·V

The Kronecker product is never formed. V is an array with an axis for each sensor, stored flat, and
each Pᵢ acts along its own axis. Joint actions that agree on the first sensors share the work on
those axes. The optimal cost θ lies between the least and the greatest entry of min Q - V, and the
iteration stops when those two meet.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from aoci_gym._util.jit import kernel

_DAMPING = 0.8  # a full step would oscillate for ever on a periodic chain

# Both tolerances are for the span between the bounds on θ, as a share of θ. The iteration aims for
# the first, and accepts the second if it stalls.
_TARGET_TOLERANCE = 1e-10
_ACCEPTED_TOLERANCE = 1e-7
# It has stalled if a round of so many sweeps does not shrink the span by this factor.
_SWEEPS_PER_ROUND = 1000
_REQUIRED_SHRINKAGE = 0.9


class SensorMDP(NamedTuple):
    """One sensor's decision process, as generic matrices."""

    transitions: list[sparse.csr_matrix]  # [action][state, next state]
    costs: np.ndarray  # [action, state]

    @property
    def n_states(self) -> int:
        return self.costs.shape[1]


def solve_joint(sensors: Sequence[SensorMDP], channels: int) -> tuple[float, np.ndarray]:
    """Returns θ, and the best joint action in each joint state.

    The actions are an int16 array with an axis for each sensor. Bit i says if sensor i sends.

    Raises:
        RuntimeError: If the bounds on θ stop approaching each other.
    """
    iteration = _ValueIteration(sensors, channels)
    # θ can be 0. The cheapest slot that costs anything then gives the tolerances their scale.
    least_cost = min(sensor.costs.min(initial=np.inf, where=sensor.costs > 0) for sensor in sensors)

    def is_within(tolerance: float) -> bool:
        return iteration.span <= tolerance * max(iteration.high, least_cost)

    previous_span = math.inf
    while True:
        for _ in range(_SWEEPS_PER_ROUND):
            iteration.sweep()
            if is_within(_TARGET_TOLERANCE):
                break
        is_shrinking = iteration.span < _REQUIRED_SHRINKAGE * previous_span
        if is_within(_TARGET_TOLERANCE) or not is_shrinking:
            break
        previous_span = iteration.span

    if not is_within(_ACCEPTED_TOLERANCE):
        raise RuntimeError(
            f"value iteration stalled with the cost between {iteration.low:.9g} and "
            f"{iteration.high:.9g}. Either it depends on the start, as when periodic channels keep "
            "in step, or the network is too ill-conditioned: score against the bound"
        )
    # The greedy actions cost no more than the upper end, which is never below the network's bound.
    average_cost = iteration.high if iteration.low > 0 else 0.0
    shape = [sensor.n_states for sensor in sensors]
    return average_cost, iteration.best_actions.reshape(shape)


class _ValueIteration:
    """The arrays of the iteration, each with an entry for every joint state.

    Attributes:
        best_actions: The greedy joint actions of the last sweep.
        low: The last sweep's lower bound on θ.
        high: Its upper bound.
    """

    def __init__(self, sensors: Sequence[SensorMDP], channels: int) -> None:
        self._sensors = sensors
        self._channels = channels
        n_states = math.prod(sensor.n_states for sensor in sensors)
        self._values = np.zeros(n_states)
        self._best_q = np.zeros(n_states)
        self._buffers = [np.zeros(n_states) for _ in sensors]
        self.best_actions = np.zeros(n_states, dtype=np.int16)
        self.low = -math.inf
        self.high = math.inf

    @property
    def span(self) -> float:
        return self.high - self.low

    def sweep(self) -> None:
        """Moves V towards min Q, and updates the greedy actions and the bounds on θ."""
        self._best_q[:] = np.inf
        for joint_action, q_values in self._back_up(self._values, self._channels, first_sensor=0):
            _keep_lower(q_values, joint_action, self._best_q, self.best_actions)

        # The arrays are large, so min Q - V is formed and scaled in place.
        change = self._best_q
        change -= self._values
        self.low = float(change.min())
        self.high = float(change.max())
        change -= change[0]
        change *= _DAMPING
        self._values += change

    def _back_up(
        self, values: np.ndarray, free_channels: int, first_sensor: int
    ) -> Iterator[tuple[int, np.ndarray]]:
        """Yields each joint action of the sensors from `first_sensor` on, with its Q-values.

        `values` is already backed up along the axes of the earlier sensors. Each array that is
        yielded is overwritten by the next.
        """
        if first_sensor == len(self._sensors):
            yield 0, values
            return
        sensor = self._sensors[first_sensor]
        result = self._buffers[first_sensor]
        stride = math.prod(later.n_states for later in self._sensors[first_sensor + 1 :])
        for action in (0, 1) if free_channels > 0 else (0,):
            matrix = sensor.transitions[action]
            costs = sensor.costs[action]
            _back_up_axis(matrix.indptr, matrix.indices, matrix.data, costs, stride, values, result)
            later_backups = self._back_up(result, free_channels - action, first_sensor + 1)
            for later_actions, q_values in later_backups:
                yield later_actions | (action << first_sensor), q_values


@kernel(is_step=True)
def _back_up_axis(
    indptr: np.ndarray,
    indices: np.ndarray,
    probabilities: np.ndarray,
    costs: np.ndarray,
    stride: int,
    values: np.ndarray,
    result: np.ndarray,
) -> None:
    """Sets result[i, s, j] = costs[s] + Σₜ P[s, t]·values[i, t, j].

    P is given by its three CSR arrays. `values` and `result` are flat, and j runs up to `stride`.
    """
    n_states = len(costs)
    for block in range(0, len(values), n_states * stride):
        for state in range(n_states):
            target = np.uint64(block + state * stride)
            for j in range(np.uint64(stride)):
                result[target + j] = costs[state]
            for entry in range(indptr[state], indptr[state + 1]):
                source = np.uint64(block + indices[entry] * stride)
                probability = probabilities[entry]
                for j in range(np.uint64(stride)):
                    result[target + j] += probability * values[source + j]


@kernel(is_step=True)
def _keep_lower(
    q_values: np.ndarray, action: int, best_q: np.ndarray, best_actions: np.ndarray
) -> None:
    """Records the action and its Q-value in every state where that is the lowest so far."""
    for state in range(len(best_q)):
        # Both entries are always written, so that the loop vectorises.
        is_lower = q_values[state] < best_q[state]
        best_actions[state] = action if is_lower else best_actions[state]
        best_q[state] = q_values[state] if is_lower else best_q[state]
