"""A counter-based random number generator for kernels."""

import numpy as np

from aoci_gym._util.jit import kernel

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)


@kernel
def uniform(counter: np.uint64) -> float:
    """Output number `counter` of SplitMix64, in [0, 1).

    Each output is a function of its number alone, so a batch of them vectorises. NumPy's
    generators do not, and would take longer than the rest of the step.
    """
    bits = counter * _GOLDEN
    bits = (bits ^ (bits >> np.uint64(30))) * _MIX[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIX[1]
    bits ^= bits >> np.uint64(31)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53
