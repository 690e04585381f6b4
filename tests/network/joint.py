"""Networks for the tests, and their answers from whole joint matrices and linear programs."""

import itertools
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from aoci_gym.network import Network
from aoci_gym.network.model import FOUR_KINDS
from tests import reference

BURSTY = {"channel": "bursty:0.05,0.2"}


def sensor(source, p_success, caps, update_cost=0, **more):
    """Returns the keywords of a small sensor, whose updates are free by default."""
    keywords = {"source": source, "p_success": p_success, "update_cost": update_cost}
    return keywords | {"max_aoci": caps, **more}


def four_kinds(count, channels):
    """Returns a network of `count` sensors, which repeat the default four in turn."""
    return Network((FOUR_KINDS * count)[:count], channels)


# They differ in every keyword, and the second's observation is not a Markov state.
MOTLEY = Network(
    [
        sensor("walk:3,0.2", [0.9, 0.3], 3, 1.5, max_aoi=2, penalty="power:2", **BURSTY),
        sensor(reference.LOPSIDED, 0.8, 2, 0.3, penalty="aoi"),
        sensor("sticky:2,0.6", 0.7, 2, 1, battery=1, p_harvest=0.3, observe_content=True),
    ],
    channels=2,
    priorities=[1, 2.5, 4],
)


def careless_scheduler(observation):
    """Schedules MOTLEY badly: it repeats a sensor, idles a channel and calls an empty battery."""
    actions = [[3, 3], [0, 3], [1, 2], [0, 0], [2, 0]]
    arbitrary_hash = observation @ np.arange(1, 10)
    return actions[arbitrary_hash % len(actions)]


class _ReferenceSensor(NamedTuple):
    states: list
    observations: list  # [state]
    transitions: np.ndarray  # [action, state, next state]
    costs: np.ndarray  # [state, action], with the penalty times the priority
    can_send: list  # [state]


def _reference_sensors(network):
    sensors = []
    for model, priority in zip(network.sensors, network.priorities, strict=True):
        with_content = model.observe_content or not isinstance(model.source, str)
        states, transitions, costs = reference.process(model, with_content)
        penalties = costs[:, :1]  # idling costs nothing else
        sensors.append(
            _ReferenceSensor(
                states=states,
                observations=[reference.observed(model, state) for state in states],
                transitions=transitions,
                costs=costs + (priority - 1) * penalties,
                can_send=[charge > 0 or not model.battery for *_, charge in states],
            )
        )
    return sensors


def relaxed_cost(network):
    """Returns the least cost if the limit on the channels need hold only on average.

    The linear program has a variable for how often each sensor takes each action in each state.
    """
    blocks = []
    right_sides = []
    objective = []
    channel_use = []
    for each in _reference_sensors(network):
        size = len(each.states)
        # The flow into each state equals that out of it, and the frequencies sum to 1.
        balance = np.hstack([np.eye(size) - matrix.T for matrix in each.transitions])
        blocks.append(np.vstack([balance, np.ones(2 * size)]))
        right_sides += [0] * size + [1]
        objective += list(each.costs.T.ravel())
        channel_use += [0] * size + each.can_send
    return linprog(
        objective,
        A_ub=[channel_use],
        b_ub=[network.channels],
        A_eq=sparse.block_diag(blocks),
        b_eq=right_sides,
    ).fun


def exact_cost(network, scheduler):
    """Returns the long-run cost of a deterministic function of the observation."""
    sensors = _reference_sensors(network)
    joint_transitions = []
    joint_costs = []
    for joint_state in itertools.product(*(range(len(each.states)) for each in sensors)):
        pairs = list(zip(sensors, joint_state, strict=True))
        observation = np.concatenate([each.observations[state] for each, state in pairs])
        served = np.atleast_1d(scheduler(observation))
        rows = []
        cost = 0
        for number, (each, state) in enumerate(pairs, start=1):
            action = int(number in served)
            rows.append(each.transitions[action, state])
            cost += each.costs[state, action]
        joint_transitions.append(reduce(np.kron, rows))
        joint_costs.append(cost)

    # One balance equation is redundant, so the last is replaced: the probabilities sum to 1.
    identity = np.eye(len(joint_costs))
    equations = np.array(joint_transitions).T - identity
    equations[-1] = 1
    stationary = np.linalg.solve(equations, identity[-1])
    return stationary @ joint_costs
