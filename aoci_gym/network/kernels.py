"""The slot rule, compiled for many sensors that may differ in every parameter.

A network's states are an array [sensor, field]. In each slot a sensor uses `DRAWS_PER_SLOT`
consecutive counters of `splitmix.uniform`, whatever its action is. So with one seed, all
schedulers meet the same random numbers.

Indices are cast to `np.uint64` where that spares numba its test for a negative index.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym._util.splitmix import COUNTER_RANGE, uniform
from aoci_gym.network.model import Network, distinct_processes
from aoci_gym.process.law import Law, law_in_lists
from aoci_gym.process.slot import State, context_index, first_state, is_stale, play_slot

DRAWS_PER_SLOT = 3


class PackedLaws(NamedTuple):
    """The `Law` of every sensor in a few arrays, since numba's lists are slow and its tuples short.

    `pack_laws` makes it, and `law_of` reads one sensor's back.
    """

    kinds: np.ndarray  # [sensor]
    integers: np.ndarray  # [kind, field]
    floats: np.ndarray  # [kind, field]
    table_starts: np.ndarray  # [kind, table]: where the kind's part of each table below begins
    penalty: np.ndarray
    p_success: np.ndarray
    cuts: np.ndarray
    outcomes: np.ndarray
    mode_cuts: np.ndarray
    mode_outcomes: np.ndarray


class PackedTables(NamedTuple):
    """A table [context, AoCI, AoI] for every sensor. Sensors of one kind share theirs.

    `pack_tables` makes it, and `look_up_state` reads it.
    """

    cells: np.ndarray  # all the tables, flattened and end to end
    starts: np.ndarray  # [sensor]: where its table begins
    n_contexts: np.ndarray  # [sensor]: the length of its table's first axis


def pack_laws(network: Network) -> PackedLaws:
    """Returns the laws of the network's sensors, with each penalty times its priority."""
    processes, kinds = distinct_processes(network)
    laws = [law_in_lists(process) for process in processes]
    integers = [
        [
            law.max_aoci,
            law.max_aoi,
            law.n_values,
            law.n_channels,
            law.n_modes,
            law.battery,
            law.drain,
        ]
        for law in laws
    ]
    floats = [[law.aoi_weight, law.price] for law in laws]
    tables = [
        [law.penalty for law in laws],
        [law.p_success for law in laws],
        [law.cuts for law in laws],
        [law.outcomes for law in laws],
        [law.mode_cuts for law in laws],
        [law.mode_outcomes for law in laws],
    ]
    lengths = np.column_stack([[len(part) for part in table] for table in tables])
    return PackedLaws(
        kinds,
        np.array(integers, dtype=np.int64),
        np.array(floats, dtype=float),
        lengths.cumsum(axis=0) - lengths,
        *(np.concatenate(table) for table in tables),
    )


def pack_tables(
    tables: Iterable[np.ndarray], shapes: Sequence[Sequence[int]], kinds: np.ndarray
) -> PackedTables:
    """Returns the packed form of one table for each kind of sensor.

    Args:
        tables: The table of each kind. A generator saves memory, as each is copied in its turn.
        shapes: The shape of each of those tables.
        kinds: Each sensor's kind.
    """
    sizes = np.prod(shapes, axis=1, dtype=np.int64)
    starts = sizes.cumsum() - sizes
    cells = np.empty(sizes.sum())
    for table, start, size in zip(tables, starts, sizes, strict=True):
        cells[start : start + size] = table.ravel()
    n_contexts = np.array([shape[0] for shape in shapes])
    return PackedTables(cells, starts[kinds], n_contexts[kinds])


def new_counters(shape: int | tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Returns an array of random counters, each of which starts a stream of random numbers."""
    return rng.integers(COUNTER_RANGE, size=shape)


@leaf
def law_of(laws: PackedLaws, sensor: int) -> Law:
    """Returns one sensor's `Law`. The indices follow the order in `pack_laws`.

    Call it only where nothing is allocated. Its tables are views without a reference count, and
    a caller that counts references would release them.
    """
    kind = np.uint64(laws.kinds[sensor])
    integers = laws.integers[kind]
    floats = laws.floats[kind]
    starts = laws.table_starts[kind]
    return Law(
        max_aoci=integers[0],
        max_aoi=integers[1],
        n_values=integers[2],
        n_channels=integers[3],
        n_modes=integers[4],
        battery=integers[5],
        drain=integers[6],
        aoi_weight=floats[0],
        price=floats[1],
        penalty=laws.penalty[starts[0] :],
        p_success=laws.p_success[starts[1] :],
        cuts=laws.cuts[starts[2] :],
        outcomes=laws.outcomes[starts[3] :],
        mode_cuts=laws.mode_cuts[starts[4] :],
        mode_outcomes=laws.mode_outcomes[starts[5] :],
        linear=False,  # the penalty is always looked up
    )


@leaf
def state_of(states: np.ndarray, sensor: int) -> State:
    """Returns one row of states[sensor, field] as the tuple that the slot rule takes."""
    row = states[sensor]
    return row[0], row[1], row[2], row[3], row[4], row[5]


@leaf
def look_up_state(tables: PackedTables, sensor: int, law: Law, state: State) -> float:
    """Returns the entry of a sensor's table for the given state."""
    aoci, aoi = state[:2]
    row = context_index(law, state, tables.n_contexts[sensor]) * (law.max_aoci + 1) + aoci
    cell = row * (law.max_aoi + 1) + aoi
    return tables.cells[np.uint64(tables.starts[sensor] + cell)]


@leaf
def step_sensor(
    law: Law, states: np.ndarray, sensor: int, action: int, counter: int
) -> tuple[float, bool, bool, bool]:
    """Plays one sensor's slot in place. Returns its cost, `sent`, `delivered` and `changed`."""
    delivery_noise = uniform(np.uint64(counter))
    source_noise = uniform(np.uint64(counter + 1))
    mode_noise = uniform(np.uint64(counter + 2)) if law.n_modes > 1 else 0.0
    noise = (delivery_noise, source_noise, mode_noise)
    after, cost, sent, delivered, changed = play_slot(law, state_of(states, sensor), action, noise)
    _store_state(states, sensor, after)
    return cost, sent, delivered, changed


@leaf
def _fill_actions(network_action: np.ndarray, actions: np.ndarray) -> None:
    """Sets actions[sensor] to 1 for the sensors that the network's action serves, and else to 0.

    That action has a number for each channel: a sensor, counted from 1, or 0 for nobody.
    """
    for sensor in range(len(actions)):
        actions[sensor] = 0
    for number in network_action:
        if number > 0:
            actions[number - 1] = 1


@kernel(allocates=False, is_step=True)
def step_copies(
    law_fields: tuple,
    states: np.ndarray,
    network_actions: np.ndarray,
    counters: np.ndarray,
    draws_used: int,
    sensor_actions: np.ndarray,
    events: np.ndarray,
    sensor_rewards: np.ndarray,
) -> None:
    """Plays one slot of every copy of a network, in place.

    Args:
        law_fields: The `PackedLaws` as a plain tuple, which numba receives much faster.
        states: The states [copy, sensor, field] to advance.
        network_actions: The actions [copy, channel].
        counters: Where each sensor's random numbers begin.
        draws_used: How far past those the first copy draws. Each later copy draws
            `DRAWS_PER_SLOT` times the number of sensors further on.
        sensor_actions: A workspace with an entry for each sensor.
        events: Receives the flags [key, copy, sensor], in the order of `INFO_KEYS`.
        sensor_rewards: Receives each sensor's share of the reward, as [copy, sensor].
    """
    laws = PackedLaws(*law_fields)
    for copy in range(len(states)):
        copy_states = states[copy]
        _fill_actions(network_actions[copy], sensor_actions)
        for sensor in range(len(copy_states)):
            counter = counters[sensor] + draws_used
            cost, sent, delivered, changed = step_sensor(
                law_of(laws, sensor), copy_states, sensor, sensor_actions[sensor], counter
            )
            sensor_rewards[copy, sensor] = -cost
            events[0, copy, sensor] = sent
            events[1, copy, sensor] = delivered
            events[2, copy, sensor] = changed
            events[3, copy, sensor] = is_stale(copy_states[sensor])
        draws_used += DRAWS_PER_SLOT * len(copy_states)


@kernel(allocates=False)
def draw_first_states(
    laws: PackedLaws, states: np.ndarray, starts: np.ndarray, rng: np.random.Generator
) -> None:
    """Fills states[copy, sensor] with first states. `starts` has a `Start` for each sensor."""
    for copy in range(len(states)):
        for sensor in range(len(starts)):
            row = starts[sensor]
            start = (row[0], row[1], row[2], row[3], row[4])
            _store_state(states[copy], sensor, first_state(law_of(laws, sensor), start, rng))


@leaf
def _store_state(states: np.ndarray, sensor: int, state: State) -> None:
    row = states[sensor]
    row[0], row[1], row[2], row[3], row[4], row[5] = state
