"""Who gets the channels: the sensors of the highest ranks, in time linear in their number."""

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym._util.splitmix import uniform


@leaf
def select(
    ranks: np.ndarray, channels: int, counter: int, spare: np.ndarray, actions: np.ndarray
) -> None:
    """Set the actions of the `channels` highest ranks above 0, and clear the others.

    Ties are settled by lot, on the random numbers from `counter` on, at most one for each sensor.
    `spare` is [3, sensors], to work in.
    """
    least, places, tied = _last_served(ranks, channels, spare)
    for sensor in range(len(ranks)):
        actions[sensor] = ranks[sensor] > least
    for sensor in range(len(ranks) if least > 0 else 0):
        if ranks[sensor] == least:
            # Each takes a place with the chance places / tied, so all subsets are equally likely.
            wins = uniform(np.uint64(counter + sensor)) * tied < places
            actions[sensor] = wins
            places, tied = places - wins, tied - 1


@leaf
def _last_served(ranks: np.ndarray, channels: int, spare: np.ndarray) -> tuple[float, int, int]:
    """The least rank that is served, the places left for it, and how many hold it.

    It is 0 if there are channels to spare. This is quickselect, with no branch on a comparison.
    """
    count = 0
    for rank in ranks:
        spare[0, np.uint64(count)] = rank
        count += rank > 0
    if count <= channels:
        return 0.0, 0, 0
    row = 0
    while True:
        here, higher, lower = spare[row], spare[(row + 1) % 3], spare[(row + 2) % 3]
        # Any order of the sensors, such as a sorted one, must be quick.
        pivot, above, below = here[int(uniform(np.uint64(count + channels)) * count)], 0, 0
        for index in range(count):
            higher[np.uint64(above)] = lower[np.uint64(below)] = rank = here[index]
            above += rank > pivot
            below += rank < pivot
        if channels <= above:
            row, count = (row + 1) % 3, above
        elif channels > count - below:
            row, count, channels = (row + 2) % 3, below, channels - (count - below)
        else:
            return pivot, channels - above, count - above - below
