"""Compiled passes over a log.

The receiver starts at (Δ, δ) = (1, 1) holding `levels[0]`, and one slot is played for each later
level. Tables are indexed by [content, Δ, δ], and a content beyond a table takes its last entry.
With `on_change`, the sensor reads every level, and never sends the one that the receiver holds.

A log has the paper's model only, so the channel's state and the charge are always 0.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact import work
from aoci_gym.process.law import Law
from aoci_gym.process.slot import slot_cost, transmit

_NEGLIGIBLE_MASS = 1e-14
_ALWAYS_DELIVERED = -1.0  # channel noise that is below every chance of success
_UNLISTED = -1

# A kernel does not see Ctrl-C, so a call ends once it has stepped this many states.
_STATES_PER_CALL = 5_000_000
_SECONDS_PER_CALL = 0.07
_SECONDS_TO_JUDGE_PACE = 30  # a log may be far slower at its start than later


def expected_averages(
    law: Law, levels: np.ndarray, table: np.ndarray, on_change: bool
) -> tuple[float, float, float]:
    """Returns the expected mean AoCI, the update rate, and the share of slots at the AoCI's cap.

    The distribution m of the receiver's state s = (Δ, δ, content) is carried from slot to slot.
    With a(s) the chance of updating and p that of a delivery,

        m'(s after a delivery) += m(s)·a(s)·p        m'(s after none) += m(s)·(1 - a(s)·p)

    It is kept as a list of the states that have mass. Dropping branches below 10⁻¹⁴ keeps that
    list to the last few dozen losses, unless most updates are lost.

    Raises:
        ValueError: If the pace of the slots so far shows that it would take too long.
    """
    # The place of each state in the next slot's list, indexed by `_cell`.
    places = np.full((law.max_aoci + 1, law.max_aoi + 1 + levels.max()), _UNLISTED)
    states = np.array([[1, 1, levels[0]]], np.int64)
    masses = np.ones(1)
    sums = np.zeros(3)
    n_slots = len(levels) - 1
    slots_done = 0
    seconds = 0.0
    while slots_done < n_slots:
        if seconds > _SECONDS_TO_JUDGE_PACE:
            mend = "raise p_success, lower the caps, or use a shorter log"
            work.require_minutes(seconds * n_slots / slots_done, "this replay", mend)
        slots, states, masses = _carry_masses(
            law, levels[1 + slots_done :], table, on_change, places, states, masses, sums
        )
        slots_done += slots
        seconds += _SECONDS_PER_CALL
    average_aoci, update_rate, capped_share = (sums / n_slots).tolist()
    return average_aoci, update_rate, capped_share


@kernel()
def _carry_masses(
    law: Law,
    levels: np.ndarray,
    table: np.ndarray,
    on_change: bool,
    places: np.ndarray,
    states: np.ndarray,
    masses: np.ndarray,
    sums: np.ndarray,
) -> tuple[int, np.ndarray, np.ndarray]:
    """Plays a slot for each of the first levels, and adds them to the sums of the three averages.

    Returns:
        How many slots it played, and the states and their masses after them.
    """
    p_success = law.p_success[0]
    n_states = len(states)
    aoci_sum = 0.0
    updates = 0.0
    capped_slots = 0.0
    slots = 0
    states_stepped = 0
    while slots < len(levels) and states_stepped < _STATES_PER_CALL:
        level = levels[slots]
        slots += 1
        states_stepped += n_states
        next_states = np.empty((2 * n_states, 3), np.int64)
        next_masses = np.zeros(2 * n_states)
        n_next = 0
        for i in range(n_states):
            aoci, aoi, received = states[i, 0], states[i, 1], states[i, 2]
            p_update = table[min(received, len(table) - 1), aoci, aoi]
            if on_change and level == received:
                p_update = 0.0
            aoci_sum += masses[i] * aoci
            updates += masses[i] * p_update
            if aoci == law.max_aoci:
                capped_slots += masses[i]

            p_delivery = p_update * p_success
            state = (aoci, aoi, received, 0, 0, level)
            # A lost update leaves the receiver as an idle slot does.
            for delivers in range(2):
                mass = masses[i] * (p_delivery if delivers else 1 - p_delivery)
                if mass <= _NEGLIGIBLE_MASS:
                    continue
                next_state, _, _, _ = transmit(law, state, delivers, _ALWAYS_DELIVERED)
                next_aoci, next_aoi, next_received, _, _, _ = next_state
                cell = _cell(law, next_aoci, next_aoi, next_received)
                if places[cell] == _UNLISTED:
                    places[cell] = n_next
                    next_states[n_next, 0] = next_aoci
                    next_states[n_next, 1] = next_aoi
                    next_states[n_next, 2] = next_received
                    n_next += 1
                next_masses[places[cell]] += mass

        states = next_states
        masses = next_masses
        n_states = n_next
        total_mass = masses[:n_states].sum()
        for i in range(n_states):
            places[_cell(law, states[i, 0], states[i, 1], states[i, 2])] = _UNLISTED
            masses[i] /= total_mass
    sums[0] += aoci_sum
    sums[1] += updates
    sums[2] += capped_slots
    return slots, states[:n_states], masses[:n_states]


@leaf
def _cell(law: Law, aoci: int, aoi: int, received: int) -> tuple[int, int]:
    """Returns a pair of indices that tells apart the states that one slot can have.

    Below its cap, the AoI says which level was received. At the cap, each level needs a cell.
    """
    return aoci, aoi + received if aoi == law.max_aoi else aoi


def hindsight_cost(law: Law, levels: np.ndarray, n_levels: int) -> float:
    """Returns the least expected cost per slot of a sensor that knows all the levels in advance.

    It runs backward over the slots. With W the cost to go from this slot and W' from the next, r
    the received level, x the slot's level, and Δ' = min(Δ + 1, cap):

        W(Δ, r) = Δ + min(W'(Δ', r), price + p·W'(1, x) + (1 - p)·W'(Δ', r))

    Sending x to a receiver that holds x gains nothing, so there the first choice stands.
    """
    # Indexed by [r, Δ]. Each row is overwritten in place, and its last entry repeats the cap's.
    cost_to_go = np.zeros((n_levels, law.max_aoci + 2))
    for first, stop in reversed(work.in_parts(1, len(levels), cost_to_go.size)):
        _step_back(law, levels[first:stop], cost_to_go)
    return float(cost_to_go[levels[0], 1] / (len(levels) - 1))


@kernel()
def _step_back(law: Law, levels: np.ndarray, cost_to_go: np.ndarray) -> None:
    """Turns the cost to go from after the slots of these levels into that from before them."""
    cap = law.max_aoci
    p_success = law.p_success[0]
    for slot in range(len(levels) - 1, -1, -1):
        after_change = cost_to_go[levels[slot], 1]
        for received in range(len(cost_to_go)):
            row = cost_to_go[received]
            price = np.inf if received == levels[slot] else law.price
            for aoci in range(1, cap + 1):
                idle_cost = row[aoci + 1]
                update_cost = price + p_success * after_change + (1 - p_success) * idle_cost
                row[aoci] = aoci + min(idle_cost, update_cost)
            row[cap + 1] = row[cap]


@kernel()
def sampled_cost(
    law: Law,
    levels: np.ndarray,
    periods: np.ndarray,
    noise: np.ndarray,
    on_change: bool,
    idle_price: float,
) -> float:
    """Returns the mean cost per slot of updating when δ ≥ periods[Δ].

    The log is replayed once for each row of `noise`, which decides the losses. A slot without an
    update costs `idle_price` more.
    """
    total = 0.0
    for channel_noise in noise:
        aoci = 1
        aoi = 1
        received = levels[0]
        for slot in range(1, len(levels)):
            # Arithmetic in place of branches, since the search spends its time in this loop.
            may_send = (levels[slot] != received) | (not on_change)
            action = int((aoi >= periods[aoci]) & may_send)
            total += slot_cost(law, aoci, aoi, action) + idle_price * (1 - action)
            state = (aoci, aoi, received, 0, 0, levels[slot])
            next_state, _, _, _ = transmit(law, state, action, channel_noise[slot])
            aoci, aoi, received, _, _, _ = next_state
    return total / (len(noise) * (len(levels) - 1))
