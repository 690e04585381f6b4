"""Answers computed without the package: from the paper's equations, on generic matrices."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from aoci_gym import Model, solve

# Doubly stochastic, yet (AoCI, AoI) is not a Markov state for it.
LOPSIDED = [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]]


def stationary(matrix):
    values, vectors = np.linalg.eig(matrix.T)
    vector = vectors[:, np.argmin(abs(values - 1))].real
    return vector / vector.sum()


def channel_matrix(model):
    if isinstance(model.channel, str):
        fade, recover = map(float, model.channel.removeprefix("bursty:").split(","))
        return np.array([[1 - fade, fade], [recover, 1 - recover]])
    return np.array(model.channel or [[1.0]])


def penalty(model, aoci, aoi):
    if not isinstance(model.penalty, str):
        return model.penalty[aoci - 1]
    name, _, number = model.penalty.partition(":")
    if number:
        return aoci ** float(number) if name == "power" else float(aoci > int(number))
    return {"aoci": aoci, "aoi": aoi}[name]


def process(model, content=True):
    """States (aoci, aoi, content, channel, charge), dense P[action] and costs[state, action]."""
    channel, p_success = channel_matrix(model), np.atleast_1d(model.p_success)
    battery, p_harvest = model.battery or 0, model.p_harvest or 0
    others = range(model.n_values if content else 1), range(len(channel)), range(battery + 1)
    ages = range(1, model.max_aoci + 1), range(1, model.max_aoi + 1)
    states = list(itertools.product(*ages, *others))
    number = {state: index for index, state in enumerate(states)}
    moves, costs = np.zeros((2, len(states), len(states))), np.zeros((len(states), 2))
    powers = [np.linalg.matrix_power(model.matrix, aoi) for aoi in range(model.max_aoi + 1)]
    blind = list(enumerate(stationary(model.matrix)))
    for (state, here), action in itertools.product(number.items(), (0, 1)):
        aoci, aoi, value, fading, charge = state
        sent = action if charge or not battery else 0
        costs[here, action] = penalty(model, aoci, aoi) + model.weight * model.update_cost * sent
        older, arrives = min(aoci + 1, model.max_aoci), sent * p_success[fading]
        receiver = [((older, min(aoi + 1, model.max_aoi), value), 1 - arrives)]
        for old, weight in [(value, 1)] if content else blind:
            for new, chance in enumerate(powers[aoi][old] if arrives else ()):
                target = (older, 1, value) if new == old else (1, 1, new if content else 0)
                receiver.append((target, arrives * weight * chance))
        for harvest, harvesting in enumerate((1 - p_harvest, p_harvest)):
            left = min(charge - sent + harvest, battery) if battery else 0
            for (target, chance), (next_, moving) in itertools.product(
                receiver, enumerate(channel[fading])
            ):
                moves[action, here, number[(*target, next_, left)]] += chance * moving * harvesting
    return states, moves, costs


def observed(model, state):
    """The observation in one of those states."""
    shown = (True, True, model.observe_content, model.channel, model.battery)
    return tuple(entry for entry, show in zip(state, shown, strict=True) if show)


def start(model, states):
    contents, channels = stationary(model.matrix), stationary(channel_matrix(model))
    first = (1, 1, model.battery or 0)
    return np.array(
        [contents[c] * channels[h] * ((aoci, aoi, b) == first) for aoci, aoi, c, h, b in states]
    )


def linear_program(moves, costs, **limits):
    """The least average cost over all occupation measures."""
    size = len(costs)
    balance = sparse.hstack([sparse.eye(size) - sparse.csr_matrix(each).T for each in moves])
    result = linprog(
        costs.T.ravel(),
        A_eq=sparse.vstack([balance, np.ones((1, 2 * size))]),
        b_eq=np.append(np.zeros(size), 1),
        **limits,
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    assert result.success
    return result.fun


def limit(matrix):
    """The Cesàro limit of a chain, by squaring its lazy version."""
    power = (matrix + np.eye(len(matrix))) / 2
    for _ in range(150):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return power


@st.composite
def matrices(draw):
    """Irreducible through a ring, and otherwise sparse, periodic or lopsided by chance."""
    size = draw(st.integers(2, 4))
    cells = st.lists(st.sampled_from([0, 0, 0, 1, 2, 7]), min_size=size**2, max_size=size**2)
    weights = np.reshape(draw(cells), (size, size)) + np.roll(np.eye(size), 1, axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def chances(low=0, high=100):
    return st.integers(low, high).map(lambda percent: percent / 100)


named_sources = st.one_of(
    st.builds("equiprobable:{}".format, st.integers(2, 4)),
    st.builds("walk:{},{}".format, st.integers(2, 4), st.sampled_from([0, 0.2, 0.5, 0.98, 1])),
    st.builds("sticky:{},{}".format, st.integers(2, 3), chances(0, 95)),
)


def models(source=None, observe_content=None, max_cap=9):
    return st.builds(
        Model,
        source=named_sources | matrices() if source is None else source,
        p_success=st.sampled_from([0, 1, 1]) | chances(5),
        update_cost=st.sampled_from([0, 0.5, 1, 3, 12, 1000]),
        weight=st.sampled_from([1, 0.3]),
        max_aoci=st.integers(1, max_cap),
        max_aoi=st.integers(1, max_cap),
        observe_content=st.booleans() if observe_content is None else st.just(observe_content),
    )


@st.composite
def wide_models(draw, observe_content=None, max_cap=5, max_battery=2):
    """Every mix of the keywords beyond the paper, with dead, periodic and three-state channels."""
    keywords = draw(models(observe_content=observe_content, max_cap=max_cap)).keywords()
    channels = [
        "bursty:0.05,0.2",
        "bursty:1,1",
        "bursty:1,0.5",
        [[0, 1, 0], [0, 0.5, 0.5], [1, 0, 0]],
    ]
    if channel := draw(st.none() | st.sampled_from(channels)):
        success = st.sampled_from([1, 0]) | chances(5)
        states = 2 if isinstance(channel, str) else 3
        keywords |= {"channel": channel, "p_success": [draw(success) for _ in range(states)]}
    if battery := draw(st.integers(0, max_battery)):
        keywords |= {"battery": battery, "p_harvest": draw(st.just(1) | chances(5))}
    cap, names = keywords["max_aoci"], ["aoci", "aoi", "power:2", "power:0.5", "deadline:2"]
    tables = st.lists(st.sampled_from([0, 0, 1, 2.5, 40]), min_size=cap, max_size=cap)
    return Model(**keywords, penalty=draw(st.sampled_from(names) | tables))


def any_models(**options):
    return models(**options) | wide_models(options.get("observe_content"), max_cap=4)


def in_lockstep(model):
    """Whether the least cost differs between starts, by the multichain linear program."""
    _, moves, costs = process(model)
    falls = sparse.csr_matrix(np.vstack(np.eye(len(costs)) - moves))
    twice = sparse.vstack([sparse.eye(len(costs))] * 2)
    result = linprog(
        np.repeat([-1.0, 0.0], len(costs)),
        A_ub=sparse.bmat([[falls, None], [twice, falls]]),
        b_ub=np.append(np.zeros(costs.size), costs.T.ravel()),
        bounds=(None, None),
    )
    return np.ptp(result.x[: len(costs)]) > 1e-6


def solvable(model):
    """Whether `solve` answers. It may decline only if no one cost is optimal from every start."""
    try:
        solve(Model(**model.keywords() | {"observe_content": True}))
    except RuntimeError:
        assert in_lockstep(model)
        return False
    return True


def patient_gains(moves, costs, discount=1 - 1e-7):
    """Q(idle) - Q(update) for a discount so near 1 that it settles the average cost's ties."""
    states, actions = np.arange(len(costs)), np.zeros(len(costs), dtype=int)
    for _ in range(50):
        system = np.eye(len(costs)) - discount * moves[actions, states]
        values = np.linalg.solve(system, costs[states, actions])
        q_values = costs + discount * (moves @ (values - values[0])).T
        gains = q_values[:, 0] - q_values[:, 1]
        better = np.where(abs(gains) > 1e-9, gains > 0, actions)
        if (better == actions).all():
            break
        actions = better
    return gains
