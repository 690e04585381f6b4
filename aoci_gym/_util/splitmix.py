"""A counter-based random number generator for kernels: SplitMix64 (Steele et al., 2014).

Each output is a function of its counter alone, so a loop that draws many of them vectorises.
NumPy's generators do not, and would take longer than the rest of a step.
"""

import numpy as np

from aoci_gym._util.jit import leaf

COUNTER_RANGE = 2**62
"""A stream starts at a random counter below this, which leaves it room to count on in an int64."""

_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)


@leaf
def uniform(counter: np.uint64) -> float:
    """Returns output number `counter` of the generator, as a float in [0, 1)."""
    bits = counter * _GOLDEN_GAMMA
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    bits ^= bits >> np.uint64(31)
    # A float holds 53 bits, so the lowest 11 are dropped.
    return np.int64(bits >> np.uint64(11)) * 2.0**-53
