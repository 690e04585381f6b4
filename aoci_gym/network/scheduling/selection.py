"""Selects the sensors with the highest ranks, in time linear in the number of sensors.

Comparisons are added up as numbers where an `if` would be usual, since a branch on a rank is
mispredicted about half the time.
"""

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym._util.splitmix import uniform

SELECTION_ROWS = 3
"""The rows of workspace that `select_highest` needs."""


@leaf
def select_highest(
    ranks: np.ndarray, channels: int, counter: int, workspace: np.ndarray, actions: np.ndarray
) -> None:
    """Sets the action to 1 for the `channels` highest ranks above 0, and to 0 for all others.

    Args:
        ranks: Each sensor's rank.
        channels: How many sensors may be served.
        counter: The first counter of the random numbers that break ties, one for each sensor.
        workspace: A float array [`SELECTION_ROWS`, sensor], which is overwritten.
        actions: Receives each sensor's action.
    """
    cutoff, places, n_tied = _find_cutoff(ranks, channels, workspace)
    for sensor in range(len(ranks)):
        actions[sensor] = ranks[sensor] > cutoff
    if cutoff == 0:
        return
    for sensor in range(len(ranks)):
        if ranks[sensor] == cutoff:
            # Each wins with the chance places / n_tied, so that all subsets are equally likely.
            wins = uniform(np.uint64(counter + sensor)) * n_tied < places
            actions[sensor] = wins
            places -= wins
            n_tied -= 1


@leaf
def _find_cutoff(ranks: np.ndarray, channels: int, workspace: np.ndarray) -> tuple[float, int, int]:
    """Returns the lowest rank that is served, the channels left for it, and how many have it.

    All three are 0 if there is a channel for every positive rank.

    This is quickselect. One row of the workspace holds the candidates. Each round partitions them
    into the other two rows, and continues with the row that holds the cutoff. A rank is always
    written, and is kept only if the row's count then moves past it.
    """
    n_candidates = 0
    for rank in ranks:
        workspace[0, np.uint64(n_candidates)] = rank
        n_candidates += rank > 0
    if n_candidates <= channels:
        return 0.0, 0, 0

    row = 0
    places = channels
    while True:
        higher_row = (row + 1) % SELECTION_ROWS
        lower_row = (row + 2) % SELECTION_ROWS
        candidates, higher, lower = workspace[row], workspace[higher_row], workspace[lower_row]
        # A pseudo-random pivot keeps any order of the sensors quick, even a sorted one.
        pivot = candidates[int(uniform(np.uint64(n_candidates + places)) * n_candidates)]
        n_higher = 0
        n_lower = 0
        for index in range(n_candidates):
            rank = candidates[index]
            higher[np.uint64(n_higher)] = rank
            lower[np.uint64(n_lower)] = rank
            n_higher += rank > pivot
            n_lower += rank < pivot
        n_tied = n_candidates - n_higher - n_lower

        if places <= n_higher:
            row = higher_row
            n_candidates = n_higher
        elif places > n_higher + n_tied:
            row = lower_row
            n_candidates = n_lower
            places -= n_higher + n_tied
        else:
            return pivot, places - n_higher, n_tied
