"""Tiles: groups of observations with similar ages, which share what is learned about them."""

import math

import numpy as np

_FIRST_SHARED_AOCI = 8
_AOCI_TILES_PER_OCTAVE = 1.5
_SHARED_AOCI_OFFSET = 4  # so that the first shared tile follows those of the single AoCIs


def tile_indices(table_shape: tuple[int, ...]) -> np.ndarray:
    """Returns a table that holds the index of each observation's tile.

    A tile spans an octave of AoIs, and two thirds of an octave of AoCIs. Each AoCI below 8 has its
    own tiles, since one slot matters there. Odd and even AoIs are kept apart, since a source can
    alternate. So are observations that differ in anything but the ages.
    """
    n_aocis, n_aois, *context_shape = table_shape
    aocis = np.arange(n_aocis)
    shared_tiles = (_SHARED_AOCI_OFFSET + _AOCI_TILES_PER_OCTAVE * np.log2(aocis + 1)).astype(int)
    aoci_tiles = np.where(aocis < _FIRST_SHARED_AOCI, aocis, shared_tiles)

    aois = np.arange(n_aois)
    aoi_tiles = 2 * np.log2(aois + 1).astype(int) + aois % 2

    n_contexts = math.prod(context_shape)
    age_tiles = np.add.outer(aoci_tiles * (aoi_tiles.max() + 1), aoi_tiles)
    return np.add.outer(age_tiles * n_contexts, np.arange(n_contexts)).reshape(table_shape)
