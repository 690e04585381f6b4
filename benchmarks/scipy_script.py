"""Solves `AoCI-v0` as one would without this package: relative value iteration, with SciPy."""

import numpy as np
from scipy import sparse

CAP = 100
P_SUCCESS = 0.9
P_SAME = 0.5  # the chance that a delivery repeats the content
UPDATE_COST = 12

aoci, aoi = np.indices((CAP, CAP)).reshape(2, -1) + 1


def move_to(next_aoci: np.ndarray | int, next_aoi: np.ndarray | int) -> sparse.csr_array:
    """Returns the transition matrix that takes each state to these ages, capped."""
    target = (np.minimum(next_aoci, CAP) - 1) * CAP + np.minimum(next_aoi, CAP) - 1
    states = np.arange(CAP**2)
    entries = (np.ones(CAP**2), (states, np.broadcast_to(target, states.shape)))
    return sparse.csr_array(entries, shape=(CAP**2, CAP**2))


idle = move_to(aoci + 1, aoi + 1)
delivered = P_SAME * move_to(aoci + 1, 1) + (1 - P_SAME) * move_to(1, 1)
update = (1 - P_SUCCESS) * idle + P_SUCCESS * delivered

values = np.zeros(CAP**2)
while True:
    change = aoci + np.minimum(idle @ values, UPDATE_COST + update @ values) - values
    if np.ptp(change) < 1e-8:
        break
    values += 0.7 * (change - change[0])
print(change[0])
