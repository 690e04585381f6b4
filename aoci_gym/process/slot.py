"""The rule for one slot, written once.

These are plain functions. The single environment calls them as they are, on lists, and numba
compiles the same source, on arrays, for everything else.

They use `&` and arithmetic on booleans where an `if` would be usual. That keeps the compiled code
free of branches on random outcomes, and lets loops over many environments vectorise.
"""

from typing import Any

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym.process.law import Law

FIELDS = ("aoci", "aoi", "content", "channel", "charge", "value")
_AOCI = FIELDS.index("aoci")
_AOI = FIELDS.index("aoi")
_CONTENT = FIELDS.index("content")
_CHANNEL = FIELDS.index("channel")
_CHARGE = FIELDS.index("charge")
_VALUE = FIELDS.index("value")

State = tuple[int, int, int, int, int, int]
"""The `FIELDS`: all that may be observed, and then the source's present value. The content is the
last received value. Without a channel or a battery, its entry is 0."""

Start = tuple[int, int, int, int, int]
"""The observable fields of a first state. A negative one is left to `first_state` to choose."""

USUAL_START = (1, 1, -1, -1, -1)

Outcome = tuple[State, float, bool, bool, bool]
"""The next state, the slot's cost, `sent`, `delivered` and `changed`."""


@leaf
def is_stale(state: State | np.ndarray) -> Any:
    """Returns whether the source differs from the last received value.

    Given an array with the `FIELDS` on its first axis, it answers for each state in it.
    """
    return state[_CONTENT] != state[_VALUE]


@leaf
def is_sent(law: Law, charge: int, action: int) -> bool:
    """Returns whether the action sends a packet. An update on an empty battery does not."""
    return (action == 1) & (charge >= law.drain)


@leaf
def transmit(law: Law, state: State, action: int, noise: float) -> tuple[State, bool, bool, bool]:
    """Plays the first half of a slot: the sensor acts, and the receiver gets what is delivered.

    `noise` is uniform in [0, 1), and decides the delivery.

    Returns:
        The state, `sent`, `delivered` and `changed`. The source and the mode have yet to move, so
        in place of the source's next value, the state holds the alias table's row to draw it from.
    """
    aoci, aoi, content, channel, charge, value = state
    sent = is_sent(law, charge, action)
    delivered = sent & (noise < law.p_success[channel])
    changed = delivered & (value != content)
    # While the AoI stays at its cap, the model holds the source `max_aoi` steps from the
    # content. A source left running would drift from that distribution, so it is drawn afresh.
    stays_at_cap = (aoi == law.max_aoi) & (not delivered)
    after = (
        1 if changed else aoci + (aoci < law.max_aoci),
        1 if delivered else aoi + (aoi < law.max_aoi),
        value if delivered else content,
        channel,
        charge,
        law.n_values + content if stays_at_cap else value,
    )
    return after, sent, delivered, changed


@leaf
def slot_cost(law: Law, aoci: int, aoi: int, sent: float) -> float:
    """Returns the penalty of these ages, plus the price of an update if one was sent."""
    penalty = aoci if law.linear else law.penalty[aoci] + law.aoi_weight * aoi
    return penalty + law.price * sent


@leaf
def next_mode(law: Law, channel: int, charge: int, sent: bool, noise: float) -> tuple[int, int]:
    """Returns the channel's next state, and the charge after the update and the harvest."""
    outcome = draw_outcome(law.mode_cuts, law.mode_outcomes, 2 * law.n_channels, channel, noise)
    next_channel = outcome >> 1
    harvested = outcome & 1
    # Without a battery the drain is 0, which holds the charge at 0.
    return next_channel, min(charge - sent + harvested, law.battery) * law.drain


@leaf
def play_slot(law: Law, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
    """Returns the outcome of one slot.

    `noise` holds three uniform numbers in [0, 1): for the delivery, the source and the mode. With
    a single mode, the last is unused.
    """
    delivery_noise, source_noise, mode_noise = noise
    after, sent, delivered, changed = transmit(law, state, action, delivery_noise)
    aoci, aoi, content, channel, charge, source_row = after
    if law.n_modes > 1:
        channel, charge = next_mode(law, channel, charge, sent, mode_noise)
    value = draw_outcome(law.cuts, law.outcomes, law.n_values, source_row, source_noise)
    cost = slot_cost(law, state[_AOCI], state[_AOI], sent)
    return (aoci, aoi, content, channel, charge, value), cost, sent, delivered, changed


@leaf
def play_slot_with_rng(law: Law, state: State, action: int, rng: np.random.Generator) -> Outcome:
    """Returns the outcome of one slot, whose noise is drawn from `rng`."""
    delivery_noise = rng.random()
    source_noise = rng.random()
    mode_noise = rng.random() if law.n_modes > 1 else 0.0
    return play_slot(law, state, action, (delivery_noise, source_noise, mode_noise))


@leaf
def first_state(law: Law, start: Start, rng: np.random.Generator) -> State:
    """Returns the first state of an episode, in which the source is `aoi` steps from the content.

    Where `start` does not say, the battery is full, and the content and the channel are stationary.
    """
    aoci, aoi, content, channel, charge = start
    if content < 0:
        stationary_row = 2 * law.n_values
        content = draw_outcome(law.cuts, law.outcomes, law.n_values, stationary_row, rng.random())
    value = content
    for _ in range(aoi):
        value = draw_outcome(law.cuts, law.outcomes, law.n_values, value, rng.random())
    if channel < 0 and law.n_channels > 1:
        stationary_row = law.n_channels
        channel, _ = next_mode(law, stationary_row, charge=0, sent=False, noise=rng.random())
    if charge < 0:
        charge = law.battery
    return aoci, aoi, content, max(channel, 0), charge, value


@leaf
def context_index(law: Law, state: State, n_contexts: int) -> int:
    """Returns the state's index k in a table [k, Δ, δ] that has `n_contexts` of them.

    A table with one content only is used for every content.
    """
    first_of_content = min(state[_CONTENT] * law.n_modes, n_contexts - law.n_modes)
    return first_of_content + state[_CHANNEL] * (law.battery + 1) + state[_CHARGE]


@leaf
def draw_outcome(cuts: np.ndarray, outcomes: np.ndarray, size: int, row: int, noise: float) -> int:
    """Returns one of `size` outcomes, by a row of an alias table and a uniform number in [0, 1).

    The number picks a column. That yields its own outcome below its cut, and otherwise its alias.
    """
    position = noise * size
    # The mask changes no index. It shows the compiler that none is negative.
    cell = (row * size + int(position)) & 0xFFFFFF
    return outcomes[2 * cell + (position >= cuts[cell])]
