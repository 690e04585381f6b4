"""Kernels that apply the slot rule to a batch of n states, stored as an array [field, copy].

They are written so that the compiler vectorises their loops. `make bench` shows if an edit
prevents that.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym._util.splitmix import uniform
from aoci_gym.envs.meter import advantage
from aoci_gym.process.law import Law
from aoci_gym.process.slot import (
    Start,
    draw_outcome,
    first_state,
    is_sent,
    next_mode,
    slot_cost,
    transmit,
)


def draws_per_step(law: Law, n_copies: int) -> int:
    """Returns how many random numbers `step` uses.

    Each copy needs one for its delivery, one for its source, and one for its mode if that varies.
    """
    return n_copies * (3 if law.n_modes > 1 else 2)


@kernel(is_step=True)
def step(
    law_fields: tuple,
    states: np.ndarray,
    actions: np.ndarray,
    counter: int,
    observed_fields: np.ndarray,
    observations: np.ndarray,
    rewards: np.ndarray,
    events: np.ndarray,
) -> bool:
    """Plays one slot in place. If an action is not 0 or 1, returns False and changes nothing.

    Args:
        law_fields: The `Law` as a plain tuple, which numba receives much faster.
        states: The states [field, copy] to advance.
        actions: Each copy's action.
        counter: The counter of the first random number to use.
        observed_fields: The rows of `states` that an observation holds.
        observations: Receives the next observations [copy, entry].
        rewards: Receives each copy's reward.
        events: Its first four rows receive `sent`, `delivered`, `changed` and `stale`.
    """
    if not _are_binary(actions):
        return False
    law = Law(*law_fields)
    source_noise = np.empty(len(actions))
    if law.n_modes == 1 and law.linear:
        # This equals `law`. Given these values as constants, the compiler drops the table look-ups
        # that would stop the loops from vectorising.
        simple_law = Law(
            max_aoci=law.max_aoci,
            max_aoi=law.max_aoi,
            n_values=law.n_values,
            n_channels=1,
            n_modes=1,
            battery=0,
            drain=0,
            aoi_weight=law.aoi_weight,
            price=law.price,
            penalty=law.penalty,
            p_success=law.p_success,
            cuts=law.cuts,
            outcomes=law.outcomes,
            mode_cuts=law.mode_cuts,
            mode_outcomes=law.mode_outcomes,
            linear=True,
        )
        _play_slot(simple_law, states, actions, counter, rewards, events, source_noise)
    else:
        _play_slot(law, states, actions, counter, rewards, events, source_noise)
    _observe(states, observed_fields, observations)
    return True


@kernel(is_step=True, allocates=False)
def count_regret(
    law_fields: tuple,
    states: np.ndarray,
    actions: np.ndarray,
    deadlines: np.ndarray,
    clock: int,
    advantages: np.ndarray,
    regret: np.ndarray,
    slots: np.ndarray,
) -> None:
    """Adds the slot that `step` is about to play to each copy's `regret` and `slots`.

    It leaves out a copy whose deadline has come, since a reset replaces its slot. Like `step`, it
    does nothing if an action is not 0 or 1.
    """
    if not _are_binary(actions):
        return
    law = Law(*law_fields)
    aoci, aoi, received = states[0], states[1], states[2]
    channel, charge, value = states[3], states[4], states[5]
    for i in range(len(actions)):
        if clock < deadlines[i]:
            state = aoci[i], aoi[i], received[i], channel[i], charge[i], value[i]
            regret[i] += advantage(law, advantages, state, actions[i])
            slots[i] += 1


@leaf
def _are_binary(actions: np.ndarray) -> bool:
    """Returns whether every action is 0 or 1. The loop has no branch, so that it vectorises."""
    all_bits = 0
    for i in range(len(actions)):
        all_bits |= actions[i]
    return all_bits >> 1 == 0


@leaf
def _play_slot(
    law: Law,
    states: np.ndarray,
    actions: np.ndarray,
    counter: int,
    rewards: np.ndarray,
    events: np.ndarray,
    source_noise: np.ndarray,
) -> None:
    """Applies `slot.play_slot` to each copy.

    Its parts are separate loops, so that those without table look-ups vectorise.
    """
    aoci, aoi, received = states[0], states[1], states[2]
    channel, charge, value = states[3], states[4], states[5]
    sent, delivered, changed, stale = events[0], events[1], events[2], events[3]
    n_copies = len(actions)
    # With a single mode, the channel and the charge are always 0. Multiplying them by this flag
    # tells the compiler so, without a branch.
    has_modes = law.n_modes > 1

    for i in range(n_copies):
        source_noise[i] = uniform(np.uint64(counter + n_copies + i))
        will_send = is_sent(law, charge[i] * has_modes, actions[i])
        rewards[i] = -slot_cost(law, aoci[i], aoi[i], will_send)
    for i in range(n_copies):
        state = (
            aoci[i],
            aoi[i],
            received[i],
            channel[i] * has_modes,
            charge[i] * has_modes,
            value[i],
        )
        delivery_noise = uniform(np.uint64(counter + i))
        after, sent[i], delivered[i], changed[i] = transmit(law, state, actions[i], delivery_noise)
        aoci[i], aoi[i], received[i], _, _, value[i] = after
    for i in range(n_copies):
        value[i] = draw_outcome(law.cuts, law.outcomes, law.n_values, value[i], source_noise[i])
    for i in range(n_copies):
        stale[i] = value[i] != received[i]
    if has_modes:
        for i in range(n_copies):
            mode_noise = uniform(np.uint64(counter + 2 * n_copies + i))
            channel[i], charge[i] = next_mode(law, channel[i], charge[i], sent[i], mode_noise)


@leaf
def _observe(states: np.ndarray, observed_fields: np.ndarray, observations: np.ndarray) -> None:
    """Sets observations[copy, entry] = states[observed_fields[entry], copy].

    The usual widths, 2 and 3, have their own loops, which vectorise. The first two entries are
    always the AoCI and the AoI.
    """
    flat = observations.reshape(-1)
    if len(observed_fields) == 2:
        for i in range(len(observations)):
            flat[2 * i], flat[2 * i + 1] = states[0, i], states[1, i]
    elif len(observed_fields) == 3:
        third = states[observed_fields[2]]
        for i in range(len(observations)):
            flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = states[0, i], states[1, i], third[i]
    else:
        for entry in range(len(observed_fields)):
            row = states[observed_fields[entry]]
            column = observations[:, entry]
            for i in range(len(row)):
                column[i] = row[i]


@kernel()
def reset(
    law: Law,
    states: np.ndarray,
    mask: np.ndarray,
    start: Start,
    rng: np.random.Generator,
    observed_fields: np.ndarray,
    observations: np.ndarray,
) -> None:
    """Draws a first state for each copy whose entry in the mask is true, and observes them all."""
    for i in range(len(mask)):
        if mask[i]:
            for field, entry in enumerate(first_state(law, start, rng)):
                states[field, i] = entry
    _observe(states, observed_fields, observations)
