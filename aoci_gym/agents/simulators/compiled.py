"""A simulator for numba kernels, which use it through `reset`, `step` and `observe` alone.

Those three return only what a learner may see. The law and the source's value stay in here.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym.agents.simulators.single import count_visit
from aoci_gym.model import Model
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import (
    FIELDS,
    USUAL_START,
    State,
    context_index,
    first_state,
    play_slot_with_rng,
)


class Observation(NamedTuple):
    """The two ages, and the other entries of the observation flattened into one index."""

    aoci: int
    aoi: int
    context: int


class CompiledSimulator(NamedTuple):
    """One environment with no time limit. Its fields are for this module's functions only."""

    law: Law
    state: np.ndarray
    n_observed_contexts: int
    visits: np.ndarray


def make_simulator(model: Model, visits: np.ndarray) -> CompiledSimulator:
    """Returns a simulator that adds each of its steps to `visits`. It must be reset first."""
    return CompiledSimulator(
        law=law_in_arrays(model.process),
        state=np.zeros(len(FIELDS), dtype=np.int64),
        n_observed_contexts=math.prod(model.table_shape[2:]),
        visits=visits,
    )


@leaf
def reset(simulator: CompiledSimulator, rng: np.random.Generator) -> None:
    """Starts a new episode."""
    _write_state(simulator, first_state(simulator.law, USUAL_START, rng))


@leaf
def step(simulator: CompiledSimulator, action: int, rng: np.random.Generator) -> tuple[float, bool]:
    """Plays one slot. Returns its reward, and whether an update was sent."""
    state = _read_state(simulator)
    count_visit(simulator.visits, simulator.law, state, action)
    next_state, cost, sent, _, _ = play_slot_with_rng(simulator.law, state, action, rng)
    _write_state(simulator, next_state)
    return -cost, sent


@leaf
def observe(simulator: CompiledSimulator) -> Observation:
    """Returns the present observation."""
    state = _read_state(simulator)
    aoci, aoi = state[:2]
    return Observation(
        aoci, aoi, context_index(simulator.law, state, simulator.n_observed_contexts)
    )


@leaf
def _read_state(simulator: CompiledSimulator) -> State:
    fields = simulator.state
    return fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]


@leaf
def _write_state(simulator: CompiledSimulator, state: State) -> None:
    for index, value in enumerate(state):
        simulator.state[index] = value
