"""Observations as features that suit a small neural network."""

from collections.abc import Iterable

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

N_AGES = 2
"""An observation begins with the AoCI and the AoI. Any further entries are categories."""

ONE_HOT_AOIS = 16
"""Each AoI up to this has a feature of its own."""

_MAX_RUNGS = 24


class LadderEncoder:
    """Encodes observations as the features of `wrappers.LadderFeatures`.

    Each age gets a thermometer code on a ladder of geometrically spaced values, its rungs, so that
    what is learned at one age carries to its neighbours. Small AoIs are also one-hot, since the
    return probability p_r(δ) may jump between them. Each category is one-hot.

    Args:
        sizes: The size of each entry of an observation.

    Attributes:
        space: The `Box` of one observation's features.
    """

    def __init__(self, sizes: Iterable[int]) -> None:
        aoci_size, aoi_size, *category_sizes = sizes
        one_hot_aois = np.eye(aoi_size, ONE_HOT_AOIS, k=-1)  # row 0 is unused: ages start at 1
        codes = [
            _thermometer_code(aoci_size),
            np.hstack([_thermometer_code(aoi_size), one_hot_aois]),
            *(np.eye(size) for size in category_sizes),
        ]
        # For each entry of an observation, a table [value, feature].
        self._codes = [code.astype(np.float32) for code in codes]
        n_features = sum(code.shape[1] for code in codes)
        self.space = spaces.Box(0, 1, (n_features,), np.float32)

    def encode(self, observations: ArrayLike) -> np.ndarray:
        """Returns the features of one observation, or of a batch of any shape."""
        observations = np.asarray(observations)
        parts = [
            code.take(observations[..., entry], axis=0) for entry, code in enumerate(self._codes)
        ]
        return np.concatenate(parts, axis=-1)


def _thermometer_code(size: int) -> np.ndarray:
    """Returns a table [age, i] that rises linearly from 0 at rung i to 1 at rung i + 1."""
    top_rung = max(size - 1, 2)
    rungs = np.unique(np.geomspace(1, top_rung, _MAX_RUNGS).round())
    ages = np.arange(size)[:, None]
    return np.clip((ages - rungs[:-1]) / np.diff(rungs), 0, 1)
