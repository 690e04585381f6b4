"""Networks for the tests, and their answers from whole joint matrices and linear programs."""

import itertools
from functools import reduce

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from aoci_gym.network import Network
from aoci_gym.network.model import FOUR_KINDS
from tests import reference

BURSTY = {"channel": "bursty:0.05,0.2"}


def sensor(source, p_success, caps, update_cost=0, **more):
    keywords = {"source": source, "p_success": p_success, "update_cost": update_cost}
    return keywords | {"max_aoci": caps, **more}


def four_kinds(count, channels):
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


def _parts(network):
    """Each sensor's states, moves, weighted costs, and whether an update is sent there."""
    for model, priority in zip(network.sensors, network.priorities, strict=True):
        content = model.observe_content or not isinstance(model.source, str)
        states, moves, costs = reference.process(model, content)
        sends = np.array([charge > 0 or not model.battery for *_, charge in states])
        yield states, moves, costs + (priority - 1) * costs[:, :1], sends


def relaxed_cost(network):
    """The least cost over an occupation measure for each sensor, with one budget for all."""
    blocks, totals, prices, rates = [], [], [], []
    for states, moves, costs, sends in _parts(network):
        balance = np.hstack([np.eye(len(states)) - each.T for each in moves])
        blocks.append(np.vstack([balance, np.ones(2 * len(states))]))
        totals += [0] * len(states) + [1]
        prices += list(costs.T.ravel())
        rates += [0] * len(states) + list(sends)
    equations = sparse.block_diag(blocks)
    return linprog(prices, [rates], [network.channels], equations, totals).fun


def exact_cost(network, scheduler):
    """The long-run cost of a deterministic function of the observation."""
    states, moves, costs, _ = zip(*_parts(network), strict=True)
    rows, paid = [], []
    for numbers in itertools.product(*(range(len(each)) for each in states)):
        own = [each[number] for each, number in zip(states, numbers, strict=True)]
        seen = np.concatenate(list(map(reference.observed, network.sensors, own)))
        named = np.atleast_1d(scheduler(seen))
        steps = [(i, int(i + 1 in named), number) for i, number in enumerate(numbers)]
        rows.append(reduce(np.kron, [moves[i][action, number] for i, action, number in steps]))
        paid.append(sum(costs[i][number, action] for i, action, number in steps))
    balance = np.array(rows).T - np.eye(len(rows))
    balance[-1] = 1
    return np.linalg.solve(balance, np.eye(len(rows))[-1]) @ paid
