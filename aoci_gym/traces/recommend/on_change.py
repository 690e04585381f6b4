"""The on-change rule: read in every slot, and send if the level is not the one last delivered
and the AoI has reached the hold-off. So a lost update is sent again at once."""

import numpy as np

from aoci_gym.model import Model

_LEAST_SUCCESS = 1e-9  # a dead channel is scored as the limit of ever worse ones


def chain_averages(model: Model, hold_off: int) -> tuple[float, float]:
    """The rule's mean AoCI and update rate, if the log were the model's chain.

    Every delivery is a change, and starts a cycle. With u(k)[c, x] the chance that the cycle from
    level c lasts k slots or more and then finds the source at x,

        u(1) = P        u(k + 1) = (u(k), less the share p of each x ≠ c once k ≥ hold-off)·P

    Past the caps every slot costs the same, and the rest of the sum is a linear system. The
    source runs on there as a log does, where the model draws it afresh.
    """
    matrix, p_success = model.process.matrix, max(model.process.modes.p_success[0], _LEAST_SUCCESS)
    same = np.eye(len(matrix))
    kept = 1 - p_success * (1 - same)
    mass, last = matrix, max(hold_off, model.max_aoci)
    slots, aocis, sent = np.zeros(len(matrix)), np.zeros(len(matrix)), 0 * same
    for age in range(1, last + 1):
        if age == last:
            onward = same - kept[:, :, None] * matrix
            mass = np.linalg.solve(onward.transpose(0, 2, 1), mass[:, :, None])[:, :, 0]
        slots += mass.sum(axis=1)
        aocis += mass.sum(axis=1) * min(age, model.max_aoci)
        if age >= hold_off:
            sent += mass * (1 - same)
            mass = mass * kept
        mass = mass @ matrix
    # How often each level starts a cycle: the stationary law of the levels delivered.
    starts = np.linalg.solve((same - p_success * sent + 1).T, np.ones(len(matrix)))
    return float(starts @ aocis / (starts @ slots)), float(
        starts @ sent.sum(axis=1) / (starts @ slots)
    )
