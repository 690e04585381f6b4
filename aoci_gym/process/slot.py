"""The rule for one slot, written once.

These are plain functions. The single environment calls them as they are, on lists, and numba
compiles the same source, on arrays, for everything else. So this module must not import numba.
"""

from typing import Any

import numpy as np

from aoci_gym.process.law import Law

FIELDS = ("aoci", "aoi", "content", "channel", "charge", "value")

State = tuple[int, int, int, int, int, int]
"""The `FIELDS`: all that may be observed, and then the source's present value. The content is the
last received value. Without a channel or a battery, its entry is 0."""

Start = tuple[int, int, int, int, int]
"""The observable fields of a first state. Those that are negative take their usual start."""

USUAL_START = (1, 1, -1, -1, -1)

Outcome = tuple[State, float, bool, bool, bool]
"""The next state, the slot's cost, `sent`, `delivered` and `changed`."""


def is_stale(state: State | np.ndarray) -> Any:
    """Returns whether the source differs from the last received value.

    Given an array with the `FIELDS` on its first axis, it answers for each state in it.
    """
    return state[2] != state[5]


def sends(law: Law, charge: int, action: int) -> bool:
    """An update on an empty battery is an idle slot."""
    return (action == 1) & (charge >= law.drain)


def transmit(law: Law, state: State, action: int, noise: float) -> tuple[State, bool, bool, bool]:
    """The sensor, the channel and the receiver: the next state, `sent`, `delivered` and `changed`.

    The source and the mode have yet to move. In place of the source's next value, the state holds
    the row of `law` to draw it from.
    """
    aoci, aoi, received, channel, charge, value = state
    sent = sends(law, charge, action)
    delivered = sent & (noise < law.p_success[channel])
    changed = delivered & (value != received)
    # While the AoI is stuck at its cap, the model holds the source `max_aoi` steps from the
    # received value. A source left running would drift from that law, so it is drawn afresh.
    stuck = (aoi == law.max_aoi) & (not delivered)
    after = (
        1 if changed else aoci + (aoci < law.max_aoci),
        1 if delivered else aoi + (aoi < law.max_aoi),
        value if delivered else received,
        channel,
        charge,
        law.n_values + received if stuck else value,
    )
    return after, sent, delivered, changed


def slot_cost(law: Law, aoci: int, aoi: int, sent: float) -> float:
    penalty = aoci if law.linear else law.penalty[aoci] + law.aoi_weight * aoi
    return penalty + law.price * sent


def next_mode(law: Law, channel: int, charge: int, sent: bool, noise: float) -> tuple[int, int]:
    """The channel's next state, and the charge after the update and the harvest."""
    outcome = draw(law.mode_cuts, law.mode_outcomes, 2 * law.n_channels, channel, noise)
    return outcome >> 1, min(charge - sent + (outcome & 1), law.battery) * law.drain


def play_slot(law: Law, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
    """One slot, given three uniform numbers in [0, 1). With a single mode, the last is unused."""
    channel_noise, source_noise, mode_noise = noise
    after, sent, delivered, changed = transmit(law, state, action, channel_noise)
    aoci, aoi, received, channel, charge, row = after
    if law.n_modes > 1:
        channel, charge = next_mode(law, channel, charge, sent, mode_noise)
    value = draw(law.cuts, law.outcomes, law.n_values, row, source_noise)
    cost = slot_cost(law, state[0], state[1], sent)
    return (aoci, aoi, received, channel, charge, value), cost, sent, delivered, changed


def play_at_random(law: Law, state: State, action: int, rng: np.random.Generator) -> Outcome:
    noise = rng.random(), rng.random(), rng.random() if law.n_modes > 1 else 0.0
    return play_slot(law, state, action, noise)


def first_state(law: Law, start: Start, rng: np.random.Generator) -> State:
    """The usual start has a full battery, and a stationary content and channel."""
    aoci, aoi, received, channel, charge = start
    if received < 0:
        received = draw(law.cuts, law.outcomes, law.n_values, 2 * law.n_values, rng.random())
    value = received
    for _ in range(aoi):
        value = draw(law.cuts, law.outcomes, law.n_values, value, rng.random())
    if channel < 0 and law.n_channels > 1:
        channel = next_mode(law, law.n_channels, 0, False, rng.random())[0]
    return aoci, aoi, received, max(channel, 0), law.battery if charge < 0 else charge, value


def context(law: Law, state: State, contexts: int) -> int:
    """The state's index on the first axis of a kernel's table, which may hold one content only."""
    content = min(state[2] * law.n_modes, contexts - law.n_modes)
    return content + state[3] * (law.battery + 1) + state[4]


def draw(cuts: np.ndarray, outcomes: np.ndarray, size: int, row: int, noise: float) -> int:
    """One of `size` outcomes, by a row of an alias table."""
    position = noise * size
    # The mask changes no index. It shows the compiler that none is negative.
    cell = (row * size + int(position)) & 0xFFFFFF
    return outcomes[2 * cell + (position >= cuts[cell])]
