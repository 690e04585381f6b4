"""The exact optimum of a small network, and a scheduler that attains it."""

import math
from dataclasses import dataclass, field

import numpy as np

from aoci_gym.network.model import (
    Network,
    NetworkLike,
    describe_network,
    distinct_processes,
    sensor_label,
)
from aoci_gym.network.problem import network_of
from aoci_gym.network.scheduling.joint_iteration import SensorMDP, solve_joint
from aoci_gym.network.scheduling.ranking import Scheduler
from aoci_gym.process.export import reachable_states, to_sparse
from aoci_gym.process.parameters import Process

_MAX_SENSORS = 12
_MAX_PAIRS = 10**7  # of a joint state and a joint action
_UNREACHABLE = -1


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that a network can do, as `optimum` returns it. `score` takes it as a scheduler.

    Attributes:
        average_cost: The least long-run cost per slot.
        scheduler: One that attains it: a function of the observation, which also has `predict`.
    """

    average_cost: float
    scheduler: Scheduler = field(repr=False)


def optimum(network: NetworkLike) -> Optimum:
    """Solves a small network exactly, by value iteration on its joint states.

    Args:
        network: A `Network`, a network's id, or an environment made from one.

    Returns:
        The least long-run cost, and a scheduler that attains it.

    Raises:
        ValueError: Beyond 12 sensors or 10⁷ pairs of a joint state and an action, or if a
            sensor's observation is not a Markov state.
        RuntimeError: If the iteration does not converge.

    Example:
        >>> from aoci_gym.network import Network, optimum
        >>> best = optimum(Network([{"update_cost": 0, "max_aoci": 20}] * 2))
        >>> round(best.average_cost, 3)
        6.666
        >>> best.scheduler([2, 1, 5, 2])  # the AoCI and the AoI of each sensor
        2
    """
    network = network_of(network)
    reason = reason_to_refuse(network)
    if reason is not None:
        raise ValueError(reason)

    processes, kinds = distinct_processes(network)
    mdps = []
    state_indices = []
    for process in processes:
        mdp, indices = _reachable_mdp(process)
        mdps.append(mdp)
        state_indices.append(indices)
    average_cost, best_actions = solve_joint([mdps[kind] for kind in kinds], network.channels)
    scheduler = _TableScheduler(network, [state_indices[kind] for kind in kinds], best_actions)
    return Optimum(average_cost, scheduler)


def reason_to_refuse(network: Network) -> str | None:
    """Returns why `optimum` cannot solve the network, or None if it can. Allocates no table."""
    n_sensors = len(network.sensors)
    n_states = math.prod(_count_states(model.process) for model in network.sensors[:_MAX_SENSORS])
    if n_sensors > _MAX_SENSORS:
        return (
            f"{describe_network(network)} are too many for the exact optimum, with over "
            f"{_format_count(n_states)} joint states. The limit is {_MAX_SENSORS} sensors, and "
            f"{_MAX_PAIRS:,} pairs of a state and an action: score against the bound"
        )
    n_actions = sum(math.comb(n_sensors, served) for served in range(network.channels + 1))
    if n_states * n_actions > _MAX_PAIRS:
        return (
            f"the joint problem has {_format_count(n_states)} states and {n_actions:,} actions, "
            f"which make {_format_count(n_states * n_actions)} pairs, and the limit is "
            f"{_MAX_PAIRS:,}: lower the caps, or score against the bound"
        )
    for index, model in enumerate(network.sensors):
        if not model.process.is_markov:
            return (
                f"(AoCI, AoI) is not a Markov state for {sensor_label(index)}, so no table of "
                "observations need be optimal: set observe_content=True"
            )
    return None


def _format_count(count: int) -> str:
    return f"{count:,}" if count < 10**18 else f"{count:.1e}"


def _count_states(process: Process) -> int:
    """Returns how many states one sensor can be in, at most."""
    # The AoI can exceed the AoCI only when the AoCI is at its cap.
    below_cap = sum(min(aoci, process.max_aoi) for aoci in range(1, process.max_aoci))
    n_age_pairs = below_cap + process.max_aoi
    n_contents = process.n_values if process.observe_content and process.content_matters else 1
    return n_age_pairs * n_contents * process.n_modes


def _reachable_mdp(process: Process) -> tuple[SensorMDP, np.ndarray]:
    """Returns a sensor's process on the states that it can reach, and their indices in it.

    The indices are an array [AoCI - 1, AoI - 1, content, channel, charge], which holds
    `_UNREACHABLE` for the other states.
    """
    chain = process.observed_chain()
    (idle, update), costs = to_sparse(chain)
    reachable = reachable_states(chain, idle + update)
    mdp = SensorMDP(
        transitions=[matrix[reachable][:, reachable] for matrix in (idle, update)],
        costs=costs[reachable].T.copy(),
    )

    ages = (chain.max_aoci, chain.max_aoi)
    modes = (len(process.channel), process.battery + 1)
    indices = np.where(reachable, reachable.cumsum() - 1, _UNREACHABLE).reshape(*ages, -1, *modes)
    # If the content does not matter, the chain has a single one, which stands for them all.
    return mdp, np.broadcast_to(indices, (*ages, process.n_values, *modes))


class _TableScheduler(Scheduler):
    """Looks the joint state up in the table of actions that `solve_joint` returned."""

    def __init__(
        self, network: Network, state_indices: list[np.ndarray], best_actions: np.ndarray
    ) -> None:
        super().__init__(network)
        self._state_indices = state_indices
        self._best_actions = best_actions

    def decide(self, states: np.ndarray) -> np.ndarray:
        joint_state = []
        for sensor, (aoci, aoi, content, channel, charge, _) in enumerate(states.tolist()):
            index = self._state_indices[sensor].item(aoci - 1, aoi - 1, content, channel, charge)
            if index == _UNREACHABLE:
                raise ValueError(
                    f"{sensor_label(sensor)} is in a state that it cannot reach from the usual "
                    "start, and the optimum covers no others"
                )
            joint_state.append(index)
        bits = self._best_actions.item(*joint_state)
        return (bits >> np.arange(len(states))) & 1
