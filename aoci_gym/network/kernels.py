"""The slot rule, compiled for many sensors that may differ in everything.

A network's states are an array [sensor, field]. Each sensor draws from its own stretch of one
counted stream of random numbers, three a slot, whatever the actions are.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym._util.splitmix import uniform
from aoci_gym.network.model import Network, distinct_processes
from aoci_gym.process.compiled import context, first_state, play_slot
from aoci_gym.process.law import Law, law_in_lists
from aoci_gym.process.slot import State

DRAWS_PER_SLOT = 3

_WHOLES, _REALS = 7, 2  # a `Law` has so many integers, then floats, and then its tables


class PackedLaws(NamedTuple):
    """The `Law` of every sensor, packed, since numba's lists are slow and its tuples short."""

    kinds: np.ndarray  # [sensor]
    wholes: np.ndarray  # [kind]: its integers, and then where each of its tables begins
    reals: np.ndarray  # [kind]: its floats
    penalty: np.ndarray
    p_success: np.ndarray
    cuts: np.ndarray
    outcomes: np.ndarray
    mode_cuts: np.ndarray
    mode_outcomes: np.ndarray


class PackedTables(NamedTuple):
    """A table [k, Δ, δ] for every sensor, packed. Copies share one."""

    cells: np.ndarray
    starts: np.ndarray  # [sensor]
    contexts: np.ndarray  # [sensor]


def pack_laws(network: Network) -> PackedLaws:
    distinct, kinds = distinct_processes(network)
    fields = list(zip(*map(law_in_lists, distinct), strict=True))
    tables = fields[_WHOLES + _REALS : -1]
    starts = [np.cumsum([0, *map(len, table)])[:-1] for table in tables]
    return PackedLaws(
        kinds,
        np.column_stack([*fields[:_WHOLES], *starts]),
        np.column_stack(fields[_WHOLES : _WHOLES + _REALS]).astype(float),
        *map(np.concatenate, tables),
    )


def pack_tables(
    tables: Iterable[np.ndarray], shapes: Sequence[Sequence[int]], kinds: np.ndarray
) -> PackedTables:
    """From one table for each kind. They are taken one at a time, since they can be many."""
    edges = np.append(0, np.prod(shapes, axis=1).cumsum())
    cells = np.empty(edges[-1])
    for kind, table in enumerate(tables):
        cells[edges[kind] : edges[kind + 1]] = table.ravel()
    return PackedTables(cells, edges[kinds], np.array(shapes)[kinds, 0])


def new_counters(shape: int | tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Where each sensor's random numbers begin."""
    return rng.integers(2**62, size=shape)


@leaf
def law_of(fleet: PackedLaws, sensor: int) -> Law:
    """Call it from a leaf only. Its tables hold no references, and a kernel would release them."""
    kind = np.uint64(fleet.kinds[sensor])
    row, reals = fleet.wholes[kind], fleet.reals[kind]
    return Law(
        row[0],
        row[1],
        row[2],
        row[3],
        row[4],
        row[5],
        row[6],
        reals[0],
        reals[1],
        fleet.penalty[row[7] :],
        fleet.p_success[row[8] :],
        fleet.cuts[row[9] :],
        fleet.outcomes[row[10] :],
        fleet.mode_cuts[row[11] :],
        fleet.mode_outcomes[row[12] :],
        False,  # the penalty is always looked up
    )


@leaf
def state_of(states: np.ndarray, sensor: int) -> State:
    row = states[sensor]
    return row[0], row[1], row[2], row[3], row[4], row[5]


@leaf
def look_up(tables: PackedTables, sensor: int, law: Law, state: State) -> float:
    row = context(law, state, tables.contexts[sensor]) * (law.max_aoci + 1) + state[0]
    return tables.cells[np.uint64(tables.starts[sensor] + row * (law.max_aoi + 1) + state[1])]


@leaf
def step_sensor(
    law: Law, states: np.ndarray, sensor: int, action: int, counter: int
) -> tuple[float, bool, bool, bool]:
    """Play one sensor's slot in place. Returns its cost, `sent`, `delivered` and `changed`."""
    mode_noise = uniform(np.uint64(counter + 2)) if law.n_modes > 1 else 0.0
    noise = uniform(np.uint64(counter)), uniform(np.uint64(counter + 1)), mode_noise
    after, cost, sent, delivered, changed = play_slot(law, state_of(states, sensor), action, noise)
    _store(states, sensor, after)
    return cost, sent, delivered, changed


@leaf
def fill_actions(names: np.ndarray, actions: np.ndarray) -> None:
    """From the network's action, that of each sensor."""
    for sensor in range(len(actions)):
        actions[sensor] = 0
    for name in names:
        if name > 0:
            actions[name - 1] = 1


@leaf
def draw_first_states(
    fleet: PackedLaws, states: np.ndarray, starts: np.ndarray, rng: np.random.Generator
) -> None:
    """Draw the first states of states[copy, sensor], from a `Start` for each sensor."""
    for copy in range(len(states)):
        for sensor in range(len(starts)):
            row = starts[sensor]
            start = row[0], row[1], row[2], row[3], row[4]
            _store(states[copy], sensor, first_state(law_of(fleet, sensor), start, rng))


@leaf
def _store(states: np.ndarray, sensor: int, state: State) -> None:
    row = states[sensor]
    row[0], row[1], row[2], row[3], row[4], row[5] = state
