"""The trap guard, which keeps a learned policy out of traps using only the learner's experience.

A policy is trapped if it can reach states from which the AoCI is never reset. They lie in the row
of the AoCI's cap, where it idles for ever, or updates only when the source must repeat itself.
Learners visit that row too seldom to get it right. So the guard makes the policy also update:

1. At every AoI beyond the oldest seen in training, and in the corner of the two caps. There it may
   wait for a full battery and the channel's best state, which are sure to come.
2. In the capped row, at the last *safe* AoI before each AoI at which it updates. The source's
   period divides every AoI at which a repeat arrived. An AoI is safe if it shares no factor with
   their greatest common divisor, since the source cannot then be sure to repeat.

If even the best update seen was not worth its price, then the trap is the optimum, and the guarded
policy never updates.
"""

import numpy as np

from aoci_gym.agents.costs import UNSEEN, estimate_costs
from aoci_gym.agents.experience import CHANGE, N_OUTCOMES, REPEAT, Experience

# Added to each count of updates, so that the best of many success rates is not a lucky few.
_PRIOR_FAILURES = 10


def apply_trap_guard(table: np.ndarray, experience: Experience) -> np.ndarray:
    """Returns a guarded copy of a table that is True at the observations where a policy updates."""
    if not _is_updating_worthwhile(experience):
        return np.zeros(table.shape, dtype=bool)
    guarded = table.astype(bool)
    guarded[:, _oldest_aoi_seen(experience) + 1 :] = True
    capped_row = guarded[-1]  # shares memory, and is indexed by [AoI, *context]
    capped_row[-1] |= _best_contexts(experience)

    aois, *contexts = capped_row.nonzero()
    capped_row[(_last_safe_aois(experience)[aois], *contexts)] = True
    return guarded


def _oldest_aoi_seen(experience: Experience) -> int:
    """Returns the largest AoI at which a step was taken, or 0 if none was."""
    is_seen = (experience.costs.max(axis=0) > UNSEEN).any(axis=1)
    return int(np.flatnonzero(is_seen).max(initial=0))


def _last_safe_aois(experience: Experience) -> np.ndarray:
    """Returns, for each AoI, the largest safe AoI that is not above it, or 0 if there is none."""
    aois = np.arange(len(experience.outcomes))
    had_repeat = experience.outcomes[..., REPEAT].any(axis=1)
    period = np.gcd.reduce(aois[had_repeat])
    is_safe = np.gcd(aois, period) == 1
    return np.maximum.accumulate(np.where(is_safe, aois, 0))


def _best_contexts(experience: Experience) -> np.ndarray:
    """Returns a mask of the contexts with a full battery and the channel's best state.

    The best state is the one in which the largest share of updates brought new content.
    """
    context_shape = experience.table_shape[2:]
    values = dict(zip(experience.axes[2:], np.indices(context_shape), strict=True))
    is_best = np.ones(context_shape, dtype=bool)
    if "charge" in values:
        is_best &= values["charge"] == values["charge"].max()
    if "channel" in values:
        channels = values["channel"]
        counts = np.zeros((channels.max() + 1, N_OUTCOMES))
        np.add.at(counts, channels.ravel(), experience.outcomes.sum(axis=0))
        success_rates = counts[:, CHANGE] / (counts.sum(axis=1) + _PRIOR_FAILURES)
        is_best &= success_rates[channels] == success_rates.max()
    return is_best


def _is_updating_worthwhile(experience: Experience) -> bool:
    """Returns whether a sensor that is stuck at the caps gains by its most promising update."""
    costs = estimate_costs(experience.costs)
    if costs.aoi_weight:  # the penalty is of the AoI, which a repeat resets too
        penalties = costs.aoi_weight * np.arange(1, experience.table_shape[1])
        successes = experience.outcomes[..., CHANGE] + experience.outcomes[..., REPEAT]
    else:
        penalties = costs.penalty[1:]
        successes = experience.outcomes[..., CHANGE]

    is_cap_unseen = experience.costs[-1].max() == UNSEEN
    if is_cap_unseen and np.ptp(penalties[-2:]) == 0:
        return True  # the cap's penalty was not seen, and there is no slope to extrapolate it by

    attempts = experience.outcomes.sum(axis=2)
    optimism = 1 / (1 + attempts.sum())
    success_rate = (successes / (attempts + _PRIOR_FAILURES)).max() + optimism
    # What a reset saves in all, before the age is back at its cap.
    saving = np.maximum(penalties[-1] - penalties, 0).sum()
    return bool(success_rate * saving >= costs.price)
