"""Answers computed without the package: from the paper's equations, on generic matrices."""

import collections
import itertools

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from aoci_gym import Model, solve

# Doubly stochastic, yet (AoCI, AoI) is not a Markov state for it.
LOPSIDED = [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]]


def stationary(matrix):
    """Returns the stationary distribution, as the left eigenvector for the eigenvalue 1."""
    values, vectors = np.linalg.eig(matrix.T)
    vector = vectors[:, np.argmin(abs(values - 1))].real
    return vector / vector.sum()


def channel_matrix(model):
    """Returns the channel's transition matrix, which is [[1]] if the model has no channel."""
    if isinstance(model.channel, str):
        p_fade, p_recover = map(float, model.channel.removeprefix("bursty:").split(","))
        return np.array([[1 - p_fade, p_fade], [p_recover, 1 - p_recover]])
    return np.array(model.channel or [[1.0]])


def penalty(model, aoci, aoi):
    """Returns what a slot at these ages costs, beside any update."""
    if not isinstance(model.penalty, str):
        return model.penalty[aoci - 1]
    name, _, number = model.penalty.partition(":")
    if name == "power":
        return aoci ** float(number)
    if name == "deadline":
        return 1.0 if aoci > int(number) else 0.0
    return {"aoci": aoci, "aoi": aoi}[name]


def process(model, content=True):
    """Returns the states, dense moves[action, state, next state] and costs[state, action].

    A state is (aoci, aoi, content, channel, charge). Without `content`, the content is always 0,
    and the source is averaged over its stationary distribution, as in the paper.
    """
    channel = channel_matrix(model)
    p_success = np.atleast_1d(model.p_success)
    states = list(
        itertools.product(
            range(1, model.max_aoci + 1),
            range(1, model.max_aoi + 1),
            range(model.n_values if content else 1),
            range(len(channel)),
            range((model.battery or 0) + 1),
        )
    )
    index_of = {state: index for index, state in enumerate(states)}
    arrivals = _arrivals(model, content)
    moves = np.zeros((2, len(states), len(states)))
    costs = np.zeros((len(states), 2))
    for (index, state), action in itertools.product(enumerate(states), (0, 1)):
        aoci, aoi, value, channel_state, charge = state
        can_send = charge > 0 or not model.battery
        sent = action if can_send else 0
        costs[index, action] = penalty(model, aoci, aoi) + model.weight * model.update_cost * sent
        p_delivery = sent * p_success[channel_state]
        outcomes = itertools.product(
            _next_receivers(model, state, p_delivery, arrivals[aoi, value]),
            enumerate(channel[channel_state]),
            _next_charges(model, charge - sent),
        )
        for (receiver, p_receiver), (next_channel, p_channel), (next_charge, p_charge) in outcomes:
            target = index_of[(*receiver, next_channel, next_charge)]
            moves[action, index, target] += p_receiver * p_channel * p_charge
    return states, moves, costs


def _arrivals(model, content):
    """Returns what a delivery brings, by (aoi, content): a list of (is new, content, chance)."""
    weights = stationary(model.matrix)
    arrivals = collections.defaultdict(list)
    for aoi in range(1, model.max_aoi + 1):
        for (old, new), chance in np.ndenumerate(np.linalg.matrix_power(model.matrix, aoi)):
            if content:
                arrivals[aoi, old].append((new != old, new, chance))
            else:
                arrivals[aoi, 0].append((new != old, 0, weights[old] * chance))
    return arrivals


def _next_receivers(model, state, p_delivery, arrivals):
    """Yields each next (aoci, aoi, content), with its chance."""
    aoci, aoi, content, _, _ = state
    next_aoci = min(aoci + 1, model.max_aoci)
    yield (next_aoci, min(aoi + 1, model.max_aoi), content), 1 - p_delivery
    if p_delivery > 0:
        for is_new, delivered, chance in arrivals:
            yield (1 if is_new else next_aoci, 1, delivered), p_delivery * chance


def _next_charges(model, charge_left):
    """Returns each next charge, with its chance."""
    if not model.battery:
        return [(0, 1)]
    recharged = min(charge_left + 1, model.battery)
    return [(charge_left, 1 - model.p_harvest), (recharged, model.p_harvest)]


def observed(model, state):
    """Returns the observation in a state of `process`."""
    is_shown = (True, True, model.observe_content, model.channel, model.battery)
    return tuple(itertools.compress(state, is_shown))


def start(model, states):
    """Returns the chance that each state of `process` is the first."""
    p_content = stationary(model.matrix)
    p_channel = stationary(channel_matrix(model))
    p_start = np.zeros(len(states))
    for index, (aoci, aoi, content, channel, charge) in enumerate(states):
        if aoci == aoi == 1 and charge == (model.battery or 0):
            p_start[index] = p_content[content] * p_channel[channel]
    return p_start


def linear_program(moves, costs, **limits):
    """Returns the least average cost over all occupation measures, within `linprog`'s `limits`."""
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
    """Returns the Cesàro limit of a chain, by squaring its lazy version."""
    power = (matrix + np.eye(len(matrix))) / 2
    for _ in range(150):
        power = power @ power
        power /= power.sum(axis=1, keepdims=True)
    return power


@st.composite
def matrices(draw):
    """Draws a matrix that a ring makes irreducible. It may be sparse, periodic or lopsided."""
    size = draw(st.integers(2, 4))
    cells = st.lists(st.sampled_from([0, 0, 0, 1, 2, 7]), min_size=size**2, max_size=size**2)
    weights = np.reshape(draw(cells), (size, size)) + np.roll(np.eye(size), 1, axis=1)
    return weights / weights.sum(axis=1, keepdims=True)


def chances(low=0, high=100):
    """Returns a strategy for probabilities, in whole percents from `low` to `high`."""
    return st.integers(low, high).map(lambda percent: percent / 100)


named_sources = st.one_of(
    st.builds("equiprobable:{}".format, st.integers(2, 4)),
    st.builds("walk:{},{}".format, st.integers(2, 4), st.sampled_from([0, 0.2, 0.5, 0.98, 1])),
    st.builds("sticky:{},{}".format, st.integers(2, 3), chances(0, 95)),
)


def models(source=None, observe_content=None, max_cap=9):
    """Returns a strategy for small models of the paper's kind."""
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
    """Draws a model with any mix of the keywords beyond the paper.

    Its channel may be dead, periodic or of three states.
    """
    keywords = draw(models(observe_content=observe_content, max_cap=max_cap)).keywords()
    channels = [
        "bursty:0.05,0.2",
        "bursty:1,1",
        "bursty:1,0.5",
        [[0, 1, 0], [0, 0.5, 0.5], [1, 0, 0]],
    ]
    channel = draw(st.none() | st.sampled_from(channels))
    if channel is not None:
        p_success = st.sampled_from([1, 0]) | chances(5)
        n_states = 2 if isinstance(channel, str) else 3
        keywords |= {"channel": channel, "p_success": [draw(p_success) for _ in range(n_states)]}
    battery = draw(st.integers(0, max_battery))
    if battery > 0:
        keywords |= {"battery": battery, "p_harvest": draw(st.just(1) | chances(5))}
    names = st.sampled_from(["aoci", "aoi", "power:2", "power:0.5", "deadline:2"])
    cap = keywords["max_aoci"]
    tables = st.lists(st.sampled_from([0, 0, 1, 2.5, 40]), min_size=cap, max_size=cap)
    return Model(**keywords, penalty=draw(names | tables))


def any_models(**options):
    """Returns a strategy for small models, of the paper's kind or beyond it."""
    return models(**options) | wide_models(options.get("observe_content"), max_cap=4)


def in_lockstep(model):
    """Returns whether the least cost differs between starts, by the multichain linear program.

    It maximises Σ g, for gains g and biases h with g ≤ P·g and g + h ≤ cost + P·h for each action.
    """
    _, moves, costs = process(model)
    size = len(costs)
    identity_less_moves = sparse.csr_matrix(np.vstack(np.eye(size) - moves))
    identities = sparse.vstack([sparse.eye(size)] * 2)
    result = linprog(
        np.repeat([-1.0, 0.0], size),
        A_ub=sparse.bmat([[identity_less_moves, None], [identities, identity_less_moves]]),
        b_ub=np.append(np.zeros(costs.size), costs.T.ravel()),
        bounds=(None, None),
    )
    gains = result.x[:size]
    return np.ptp(gains) > 1e-6


def solvable(model):
    """Returns whether `solve` answers. It may refuse only if θ depends on the start."""
    try:
        solve(Model(**model.keywords() | {"observe_content": True}))
    except RuntimeError:
        assert in_lockstep(model)
        return False
    return True


def patient_gains(moves, costs, discount=1 - 1e-7):
    """Returns the optimal Q(idle) - Q(update), by discounted policy iteration.

    The discount is so near 1 that it only settles the ties of the average cost.
    """
    states = np.arange(len(costs))
    actions = np.zeros(len(costs), dtype=int)
    for _ in range(50):
        system = np.eye(len(costs)) - discount * moves[actions, states]
        values = np.linalg.solve(system, costs[states, actions])
        q_values = costs + discount * (moves @ (values - values[0])).T
        gains = q_values[:, 0] - q_values[:, 1]
        improved = np.where(abs(gains) > 1e-9, gains > 0, actions)
        if (improved == actions).all():
            break
        actions = improved
    return gains
