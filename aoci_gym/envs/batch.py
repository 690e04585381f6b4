"""Kernels that run the slot rule on a batch of states, stored as the columns of a 6 × n array."""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym._util.splitmix import uniform
from aoci_gym.process.compiled import draw, first_state, next_mode, sends, slot_cost, transmit
from aoci_gym.process.law import Law
from aoci_gym.process.slot import Start


@kernel
def step(
    law_fields: tuple,  # numba takes a plain tuple far sooner than a `Law`
    states: np.ndarray,
    actions: np.ndarray,
    counter: int,
    fields: np.ndarray,
    observations: np.ndarray,
    rewards: np.ndarray,
    events: np.ndarray,
) -> bool:
    """Play one slot in place, on the random numbers from `counter` on: 2n, or 3n if modes move.

    The first rows of `events` receive `sent`, `delivered`, `changed` and `stale`. If any action is
    not 0 or 1, returns False and changes nothing.
    """
    bits, source_noise = 0, np.empty(len(actions))
    for i in range(len(actions)):
        bits |= actions[i]
    if bits >> 1:
        return False
    law = Law(*law_fields)
    if law.n_modes == 1 and law.linear:
        # Told so by constants, the compiler drops the look-ups that stop a loop vectorising.
        papers = Law(*(law_fields[:3] + (1, 1, 0, 0) + law_fields[7:-1] + (True,)))  # noqa: RUF005
        _play(papers, states, actions, counter, rewards, events, source_noise)
    else:
        _play(law, states, actions, counter, rewards, events, source_noise)
    observe(states, fields, observations)
    return True


@leaf
def _play(
    law: Law,
    states: np.ndarray,
    actions: np.ndarray,
    counter: int,
    rewards: np.ndarray,
    events: np.ndarray,
    source_noise: np.ndarray,
) -> None:
    """`play_slot`, with its parts in separate loops, so that those without look-ups vectorise."""
    aoci, aoi, received = states[0], states[1], states[2]
    channel, charge, value = states[3], states[4], states[5]
    sent, delivered, changed, stale = events[0], events[1], events[2], events[3]
    count, moving = len(actions), law.n_modes > 1
    for i in range(count):
        source_noise[i] = uniform(np.uint64(counter + count + i))
        rewards[i] = -slot_cost(law, aoci[i], aoi[i], sends(law, charge[i] * moving, actions[i]))
    for i in range(count):
        state = (aoci[i], aoi[i], received[i], channel[i] * moving, charge[i] * moving, value[i])
        noise = uniform(np.uint64(counter + i))
        after, sent[i], delivered[i], changed[i] = transmit(law, state, actions[i], noise)
        aoci[i], aoi[i], received[i], _, _, value[i] = after
    for i in range(count):
        value[i] = draw(law.cuts, law.outcomes, law.n_values, value[i], source_noise[i])
    for i in range(count):
        stale[i] = value[i] != received[i]
    for i in range(count if moving else 0):
        noise = uniform(np.uint64(counter + 2 * count + i))
        channel[i], charge[i] = next_mode(law, channel[i], charge[i], sent[i], noise)


@kernel
def observe(states: np.ndarray, fields: np.ndarray, observations: np.ndarray) -> None:
    """Transpose the visible rows. The usual widths have their own loops, which vectorise."""
    flat = observations.reshape(-1)
    if len(fields) == 2:
        for i in range(len(observations)):
            flat[2 * i], flat[2 * i + 1] = states[0, i], states[1, i]
    elif len(fields) == 3:
        third = states[fields[2]]
        for i in range(len(observations)):
            flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = states[0, i], states[1, i], third[i]
    else:
        for axis in range(len(fields)):
            row, column = states[fields[axis]], observations[:, axis]
            for i in range(len(row)):
                column[i] = row[i]


@kernel
def restart(
    law: Law, states: np.ndarray, chosen: np.ndarray, start: Start, rng: np.random.Generator
) -> None:
    for i in range(len(chosen)):
        if chosen[i]:
            for field, entry in enumerate(first_state(law, start, rng)):
                states[field, i] = entry
