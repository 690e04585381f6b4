"""The predicted cost of the on-change rule.

The rule reads in every slot, and sends if the level is not the one last delivered and the AoI has
reached the hold-off. So a lost update is sent again at once.
"""

import numpy as np

from aoci_gym.model import Model

_MIN_P_SUCCESS = 1e-9  # a dead channel is scored as the limit of ever worse ones


def on_change_averages(model: Model, hold_off: int) -> tuple[float, float]:
    """Returns the rule's mean AoCI and update rate, if the log were the model's chain.

    Every delivery is a change, and starts a cycle. With u(k)[c, x] the chance that the cycle from
    level c lasts k slots or more and then finds the source at x,

        u(1) = P        u(k + 1) = (u(k), less the share p of each x ≠ c once k ≥ hold-off)·P

    Past the caps every slot costs the same, and the rest of the sum is a linear system. The
    source runs on there as a log does, where the model draws it afresh.
    """
    source = model.process.matrix
    n_levels = len(source)
    p_success = max(model.process.modes.p_success[0], _MIN_P_SUCCESS)
    is_changed = 1 - np.eye(n_levels)
    p_undelivered = 1 - p_success * is_changed  # [c, x], in a slot past the hold-off

    # Expected totals over the cycle from each level c.
    cycle_slots = np.zeros(n_levels)
    cycle_aoci = np.zeros(n_levels)
    cycle_updates = np.zeros((n_levels, n_levels))  # by the level x that is sent
    mass = source
    last_age = max(hold_off, model.max_aoci)
    for age in range(1, last_age + 1):
        if age == last_age:
            mass = _sum_over_later_slots(mass, p_undelivered, source)
        cycle_slots += mass.sum(axis=1)
        cycle_aoci += mass.sum(axis=1) * min(age, model.max_aoci)
        if age >= hold_off:
            cycle_updates += mass * is_changed
            mass = mass * p_undelivered
        mass = mass @ source

    # How often each level starts a cycle: the stationary distribution of the delivered levels.
    next_start = p_success * cycle_updates
    starts = np.linalg.solve((np.eye(n_levels) - next_start + 1).T, np.ones(n_levels))
    mean_length = starts @ cycle_slots
    average_aoci = starts @ cycle_aoci / mean_length
    update_rate = starts @ cycle_updates.sum(axis=1) / mean_length
    return float(average_aoci), float(update_rate)


def _sum_over_later_slots(
    mass: np.ndarray, p_undelivered: np.ndarray, source: np.ndarray
) -> np.ndarray:
    """Returns u(k) + u(k + 1) + ..., given `mass` = u(k) for some k past the hold-off.

    For each c this is u(k)[c]·(I - Q)⁻¹, where Q[x, y] = p_undelivered[c, x]·P[x, y].
    """
    systems = np.eye(len(source)) - p_undelivered[:, :, None] * source
    return np.linalg.solve(systems.transpose(0, 2, 1), mass[:, :, None]).squeeze(axis=2)
