"""The rule for one slot, written once.

These are plain functions. The single environment calls them as they are, on lists, and numba
compiles the same source, on arrays, for everything else. So this module must not import numba.
"""

from typing import Any, NamedTuple

import numpy as np

from aoci_gym.process.parameters import Process

State = tuple[int, int, int, int]
"""The AoCI, the AoI, the last received value and the source's present value."""


class Law(NamedTuple):
    """A model in the form that the slot rule reads.

    `cuts` and `outcomes` are Walker's alias tables, flattened, for 2M + 1 distributions: the next
    value after each value, the value `max_aoi` steps after each value, and the stationary one.
    """

    max_aoci: int
    max_aoi: int
    p_success: float
    price: float
    n_values: int
    cuts: Any
    outcomes: Any


def transmit(law: Law, state: State, action: int, noise: float) -> tuple[State, bool, bool]:
    """The sensor, the channel and the receiver: the next state, `delivered` and `changed`.

    In place of the source's next value, that state holds the row of `law` to draw it from.
    """
    aoci, aoi, received, value = state
    delivered = (action == 1) & (noise < law.p_success)
    changed = delivered & (value != received)
    # While the AoI is stuck at its cap, the model holds the source `max_aoi` steps from the
    # received value. A source left running would drift from that law, so it is drawn afresh.
    stuck = (aoi == law.max_aoi) & (not delivered)
    after = (
        1 if changed else aoci + (aoci < law.max_aoci),
        1 if delivered else aoi + (aoi < law.max_aoi),
        value if delivered else received,
        law.n_values + received if stuck else value,
    )
    return after, delivered, changed


def slot_cost(aoci: int, action: int, price: float) -> float:
    return aoci + price * action


def play_slot(
    law: Law, state: State, action: int, channel_noise: float, source_noise: float
) -> tuple[State, bool, bool]:
    """The next state, `delivered` and `changed`, given two uniform numbers in [0, 1)."""
    (aoci, aoi, received, row), delivered, changed = transmit(law, state, action, channel_noise)
    return (aoci, aoi, received, draw(law, row, source_noise)), delivered, changed


def first_state(law: Law, aoci: int, aoi: int, content: int, rng: np.random.Generator) -> State:
    """A state with these ages. A negative `content` is drawn from the stationary distribution."""
    received = content if content >= 0 else draw(law, 2 * law.n_values, rng.random())
    value = received
    for _ in range(aoi):
        value = draw(law, value, rng.random())
    return aoci, aoi, received, value


def draw(law: Law, row: int, noise: float) -> int:
    position = noise * law.n_values
    # The mask changes no index. It shows the compiler that none is negative.
    cell = (row * law.n_values + int(position)) & 0xFFFFFF
    return law.outcomes[2 * cell + (position >= law.cuts[cell])]


def law_in_lists(process: Process) -> Law:
    at_cap = np.linalg.matrix_power(process.matrix, process.max_aoi)
    cuts, outcomes = [], []
    for chances in (*process.matrix, *at_cap, process.stationary):
        row_cuts, aliases = _alias_table(chances)
        cuts += row_cuts
        outcomes += [value for pair in enumerate(aliases) for value in pair]
    return Law(
        process.max_aoci,
        process.max_aoi,
        process.p_success,
        process.price,
        process.n_values,
        cuts,
        outcomes,
    )


def law_in_arrays(process: Process) -> Law:
    law = law_in_lists(process)
    return law._replace(cuts=np.array(law.cuts), outcomes=np.array(law.outcomes, dtype=np.int64))


def _alias_table(chances: np.ndarray) -> tuple[list[float], list[int]]:
    """Vose's method: column i yields i below its cut, which is in [i, i + 1], else its alias."""
    shares = (chances * (len(chances) / chances.sum())).tolist()
    aliases = list(range(len(shares)))
    short = [value for value in aliases if shares[value] < 1]
    tall = [value for value in aliases if shares[value] >= 1]
    while short and tall:
        taker, giver = short.pop(), tall.pop()
        aliases[taker] = giver
        shares[giver] -= 1 - shares[taker]
        (short if shares[giver] < 1 else tall).append(giver)
    return [column + share for column, share in enumerate(shares)], aliases
