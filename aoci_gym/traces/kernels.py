"""Compiled passes over a log. The receiver starts at (1, 1) holding levels[0], and one slot is
played for each later level. Tables are [content, Δ, δ], and a content beyond them takes the last.
With `on_change`, the sensor reads every level, and never sends the one that the receiver holds.
"""

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.process.compiled import slot_cost, transmit
from aoci_gym.process.law import Law

_NEGLIGIBLE = 1e-14
_SURE = -1.0  # channel noise under which every update arrives


@kernel
def expected_averages(
    law: Law, levels: np.ndarray, table: np.ndarray, on_change: bool
) -> tuple[float, float, float]:
    """The expected mean AoCI, update rate and share of capped slots.

    The law of the receiver's state is carried forward as a list of the states that have mass.
    Dropping branches below 10⁻¹⁴ keeps that list to the last few dozen losses.
    """
    rows, columns, p_success = law.max_aoci + 1, law.max_aoi + 1, law.p_success[0]
    # Below the AoI cap, the AoI says which level was received. At the cap, each level has a cell.
    places = np.full((rows, columns + levels.max()), -1)
    states, masses = np.ones((1, 3), np.int64), np.ones(1)
    states[0, 2], count = levels[0], 1
    aoci_sum = updates = capped = 0.0
    for value in levels[1:]:
        next_states, next_masses, size = np.empty((2 * count, 3), np.int64), np.zeros(2 * count), 0
        for i in range(count):
            aoci, aoi, received = states[i, 0], states[i, 1], states[i, 2]
            chance = table[min(received, len(table) - 1), aoci, aoi]
            if on_change and value == received:
                chance = 0.0
            aoci_sum += masses[i] * aoci
            updates += masses[i] * chance
            capped += masses[i] * (aoci == law.max_aoci)
            for arrives in range(2):
                mass = masses[i] * (chance * p_success if arrives else 1 - chance * p_success)
                if mass > _NEGLIGIBLE:
                    after = transmit(law, (aoci, aoi, received, 0, 0, value), arrives, _SURE)[0]
                    cell = _cell(law, after[0], after[1], after[2])
                    if places[cell] < 0:
                        places[cell] = size
                        next_states[size, 0], next_states[size, 1], next_states[size, 2] = after[:3]
                        size += 1
                    next_masses[places[cell]] += mass
        states, masses, count = next_states, next_masses, size
        total = masses[:count].sum()
        for i in range(count):
            places[_cell(law, states[i, 0], states[i, 1], states[i, 2])] = -1
            masses[i] /= total
    slots = len(levels) - 1
    return aoci_sum / slots, updates / slots, capped / slots


@kernel
def _cell(law: Law, aoci: int, aoi: int, received: int) -> tuple[int, int]:
    return aoci, aoi + received * (aoi == law.max_aoi)


@kernel
def hindsight_cost(law: Law, levels: np.ndarray, n_levels: int) -> float:
    """Backward over the slots, with x the slot's level and Δ' = min(Δ + 1, cap):

        W(Δ, r) = Δ + min(W'(Δ', r), price + p·W'(1, x) + (1 - p)·W'(Δ', r))

    Sending x to a receiver that holds x gains nothing, so there the first choice stands.
    """
    cap, p_success = law.max_aoci, law.p_success[0]
    to_go = np.zeros((n_levels, cap + 2))
    for slot in range(len(levels) - 1, 0, -1):
        renewed = to_go[levels[slot], 1]
        for received in range(n_levels):
            row, price = to_go[received], np.inf if received == levels[slot] else law.price
            for aoci in range(1, cap + 1):
                waited = row[aoci + 1]
                row[aoci] = aoci + min(
                    waited, price + p_success * renewed + (1 - p_success) * waited
                )
            row[cap + 1] = row[cap]
    return to_go[levels[0], 1] / (len(levels) - 1)


@kernel
def sampled_cost(
    law: Law,
    levels: np.ndarray,
    periods: np.ndarray,
    noise: np.ndarray,
    on_change: bool,
    idle_price: float,
) -> float:
    """The mean cost of updating when δ ≥ periods[Δ], over one replay for each row of `noise`."""
    total = 0.0
    for channel in noise:
        aoci, aoi, received = 1, 1, levels[0]
        for slot in range(1, len(levels)):
            action = int((aoi >= periods[aoci]) & ((levels[slot] != received) | (not on_change)))
            total += slot_cost(law, aoci, aoi, action) + idle_price * (1 - action)
            state = (aoci, aoi, received, 0, 0, levels[slot])
            aoci, aoi, received = transmit(law, state, action, channel[slot])[0][:3]
    return total / (len(noise) * (len(levels) - 1))
