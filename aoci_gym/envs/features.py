"""Observations as features that suit a small network."""

from collections.abc import Iterable

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

_RUNGS = 24
_EXACT_AOIS = 16


class LadderEncoder:
    """Encodes observations of the given sizes: the two ages, then any number of categories.

    Each age climbs a ladder of geometrically spaced rungs, so that what is learned at one age
    carries to its neighbours. Small AoIs are also one-hot, since p_r(δ) may jump between them.
    Each category is one-hot.
    """

    def __init__(self, sizes: Iterable[int]) -> None:
        aocis, aois, *categories = sizes
        small_aois = np.eye(aois, _EXACT_AOIS, -1)
        codes = [_climb(aocis), np.hstack([_climb(aois), small_aois]), *map(np.eye, categories)]
        self._codes = [code.astype(np.float32) for code in codes]
        self.space = spaces.Box(0, 1, (sum(code.shape[1] for code in codes),), np.float32)

    def encode(self, observations: ArrayLike) -> np.ndarray:
        """The features of one observation, or of a batch of any shape."""
        observations = np.asarray(observations)
        parts = [code.take(observations[..., axis], 0) for axis, code in enumerate(self._codes)]
        return np.concatenate(parts, axis=-1)


def _climb(size: int) -> np.ndarray:
    """Row n: how far the age n has climbed from each rung to the next."""
    rungs = np.unique(np.geomspace(1, max(size - 1, 2), _RUNGS).round())
    return np.clip((np.arange(size)[:, None] - rungs[:-1]) / np.diff(rungs), 0, 1)
