"""Kernels that run the slot rule on a batch of states, stored as the columns of a 4 × n array."""

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.process.compiled import draw, first_state, slot_cost, transmit
from aoci_gym.process.slot import Law

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def _uniform(counter: np.uint64) -> float:
    """Output number `counter` of SplitMix64, in [0, 1).

    Each output is a function of its number alone, so a batch of them vectorises. NumPy's
    generators do not, and would take longer than the rest of the step.
    """
    bits = counter * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@kernel
def step(
    law_fields: tuple,
    states: np.ndarray,
    actions: np.ndarray,
    counter: int,
    observations: np.ndarray,
    rewards: np.ndarray,
    events: np.ndarray,
) -> bool:
    """Play one slot in place, on the 2n random numbers from `counter` on.

    This is `play_slot` with its halves in separate loops: the first vectorises, which the look-ups
    of the second would prevent. The first rows of `events` receive `delivered`, `changed` and
    `stale`. If any action is not 0 or 1, returns False and changes nothing.
    """
    law, count = Law(*law_fields), len(actions)  # numba takes a plain tuple far sooner
    bits = 0
    for i in range(count):
        bits |= actions[i]
    if bits >> 1:
        return False
    aoci, aoi, received, value = states[0], states[1], states[2], states[3]
    delivered, changed, stale = events[0], events[1], events[2]
    source_noise = np.empty(count)
    for i in range(count):
        source_noise[i] = _uniform(np.uint64(counter + count + i))
        rewards[i] = -slot_cost(aoci[i], actions[i], law.price)
    for i in range(count):
        state = (aoci[i], aoi[i], received[i], value[i])
        noise = _uniform(np.uint64(counter + i))
        after, delivered[i], changed[i] = transmit(law, state, actions[i], noise)
        aoci[i], aoi[i], received[i], value[i] = after
    for i in range(count):
        value[i] = draw(law, value[i], source_noise[i])
    for i in range(count):
        stale[i] = value[i] != received[i]
    observe(states, observations)
    return True


@kernel
def observe(states: np.ndarray, observations: np.ndarray) -> None:
    """Transpose the visible rows. Each width has its own loop, since constant strides vectorise."""
    flat = observations.reshape(-1)
    if observations.shape[1] == 2:
        for i in range(len(observations)):
            flat[2 * i], flat[2 * i + 1] = states[0, i], states[1, i]
    else:
        for i in range(len(observations)):
            flat[3 * i], flat[3 * i + 1], flat[3 * i + 2] = states[0, i], states[1, i], states[2, i]


@kernel
def restart(
    law: Law,
    states: np.ndarray,
    chosen: np.ndarray,
    start: tuple[int, int, int],
    rng: np.random.Generator,
) -> None:
    for i in range(len(chosen)):
        if chosen[i]:
            state = first_state(law, start[0], start[1], start[2], rng)
            states[0, i], states[1, i], states[2, i], states[3, i] = state
