"""Answers computed without the package: from the paper's equations, on generic matrices."""

import itertools

import numpy as np
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import linprog

from aoci_gym import Model

# Doubly stochastic, yet (AoCI, AoI) is not a Markov state for it.
LOPSIDED = [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]]


def stationary(matrix):
    values, vectors = np.linalg.eig(matrix.T)
    vector = vectors[:, np.argmin(abs(values - 1))].real
    return vector / vector.sum()


def process(model, content=True):
    """States (aoci, aoi, content), the dense P[action] and costs[state, action]."""
    contents = range(model.n_values if content else 1)
    ages = range(1, model.max_aoci + 1), range(1, model.max_aoi + 1)
    states = list(itertools.product(*ages, contents))
    number = {state: index for index, state in enumerate(states)}
    moves = np.zeros((2, len(states), len(states)))
    for (aoci, aoi, value), here in number.items():
        older = min(aoci + 1, model.max_aoci)
        waited = number[older, min(aoi + 1, model.max_aoi), value]
        moves[0, here, waited] = 1
        moves[1, here, waited] = 1 - model.p_success
        power = np.linalg.matrix_power(model.matrix, aoi)
        for old, weight in [(value, 1)] if content else enumerate(stationary(model.matrix)):
            for new, chance in enumerate(power[old]):
                target = (older, 1, value) if new == old else (1, 1, new if content else 0)
                moves[1, here, number[target]] += model.p_success * weight * chance
    price = model.weight * model.update_cost
    return states, moves, np.array([[aoci, aoci + price] for aoci, _, _ in states])


def linear_program(moves, costs):
    """The least average cost over all occupation measures."""
    size = len(costs)
    balance = sparse.hstack([sparse.eye(size) - sparse.csr_matrix(each).T for each in moves])
    result = linprog(
        costs.T.ravel(),
        A_eq=sparse.vstack([balance, np.ones((1, 2 * size))]),
        b_eq=np.append(np.zeros(size), 1),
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
