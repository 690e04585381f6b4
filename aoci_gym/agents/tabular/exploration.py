"""ε-greedy exploration, in which a random action is held for a heavy-tailed number of slots.

A fresh random action in each slot would hardly ever idle forty times in a row, which a costly
update calls for, or let a battery fill.
"""

import numpy as np

from aoci_gym.agents.tabular.settings import TabularSettings

# A choice is one of the two actions, or whichever is better at the time.
IDLE = 0
UPDATE = 1
GREEDY = 2

N_EXPLORATION_ROWS = 4096


def exploration_table(settings: TabularSettings) -> np.ndarray:
    """Returns equally likely rows of (choice, slots to hold it), so that one draw decides both."""
    n_random = round(N_EXPLORATION_ROWS * settings.epsilon)
    n_updates = round(n_random * settings.update_share)
    n_idles = n_random - n_updates
    n_greedy = N_EXPLORATION_ROWS - n_random

    choices = np.repeat([IDLE, UPDATE, GREEDY], [n_idles, n_updates, n_greedy])
    durations = np.concatenate(
        [
            _hold_durations(n_idles, settings.hold_tail),
            _hold_durations(n_updates, settings.hold_tail),
            np.ones(n_greedy, dtype=int),
        ]
    )
    return np.stack([choices, durations], axis=1)


def _hold_durations(count: int, tail: float) -> np.ndarray:
    """Returns u^-tail rounded down, for `count` evenly spaced values of u in (0, 1]."""
    quantiles = np.arange(1, count + 1) / count
    return (quantiles**-tail).astype(int)
