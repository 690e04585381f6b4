"""The rule that keeps every tuned learner out of traps, from what it observed alone.

A policy is trapped if it can reach states from which the AoCI is never reset. They lie in the row
of the AoCI's cap, where it idles for ever, or updates only when the source must repeat itself.
Learners meet that row too seldom to get it right. So the policy that they hand in also updates:

1. At every AoI beyond the oldest met in training, and in the corner of the two caps. There it may
   wait for a full battery and the channel's best state, which are sure to come.
2. In the capped row, at the last *safe* AoI before each AoI at which it updates. The source's
   period divides every AoI at which a repeat arrived. An AoI is safe if it shares no factor with
   their greatest common divisor, since the source cannot then be sure to repeat.

Where even the best update seen was not worth its price, the trap is the optimum, and the policy
never updates.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym.agents.costs import UNSEEN, blank_costs, fitted_costs, sent_in

LOST, REPEAT, CHANGE = range(3)

_DOUBT = 10  # failures added to each count, so that the best of many chances is no fluke


class Experience(NamedTuple):
    """What a learner has seen of its own steps."""

    costs: np.ndarray  # [Δ, δ, sent]
    outcomes: np.ndarray  # [δ, the rest of the observation flattened, outcome]: updates counted
    axes: tuple[str, ...]  # of the observation
    sizes: tuple[int, ...]

    @classmethod
    def blank(cls, axes: tuple[str, ...], sizes: tuple[int, ...]) -> "Experience":
        outcomes = np.zeros((sizes[1], math.prod(sizes[2:]), 3), dtype=np.int64)
        return cls(blank_costs(sizes), outcomes, axes, sizes)

    def note(
        self, before: np.ndarray, actions: np.ndarray, rewards: np.ndarray, after: np.ndarray
    ) -> None:
        """A batch of steps. An age of 1 shows that it was reset."""
        sent, outcomes = sent_in(self.axes, before, actions), (after[:, :2] == 1).sum(axis=1)
        self.costs[before[:, 0], before[:, 1], sent] = -rewards
        cells = np.ravel_multi_index((*before.T[1:], outcomes), (*self.sizes[1:], 3))
        np.add.at(self.outcomes.reshape(-1), cells, sent)


def apply_trap_guard(table: np.ndarray, seen: Experience) -> np.ndarray:
    """A deterministic table, indexed by the observation, under the rule."""
    if not _updating_pays(seen):
        return np.zeros(table.shape, dtype=bool)
    table, aois = table.astype(bool), np.arange(table.shape[1])
    oldest = aois[(seen.costs.max(axis=0) > UNSEEN).any(axis=1)].max(initial=0)
    table[:, oldest + 1 :] = True
    table[-1, -1] |= _best_moments(seen)

    period = np.gcd.reduce(aois[seen.outcomes[..., REPEAT].any(axis=1)])
    last_safe = np.maximum.accumulate(np.where(np.gcd(aois, period) == 1, aois, 0))
    aoi, *rest = table[-1].nonzero()
    table[(-1, last_safe[aoi], *rest)] = True
    return table


def _best_moments(seen: Experience) -> np.ndarray:
    """A mask over the rest of the observation. The best state is where most updates helped."""
    rest = dict(zip(seen.axes[2:], np.indices(seen.sizes[2:]), strict=True))
    best = np.ones(seen.sizes[2:], dtype=bool)
    if "charge" in rest:
        best &= rest["charge"] == rest["charge"].max()
    if "channel" in rest:
        counts = np.zeros((rest["channel"].max() + 1, 3))
        np.add.at(counts, rest["channel"].ravel(), seen.outcomes.sum(axis=0))
        chances = counts[:, CHANGE] / (counts.sum(axis=1) + _DOUBT)
        best &= chances[rest["channel"]] == chances.max()
    return best


def _updating_pays(seen: Experience) -> bool:
    """Whether a sensor that is stuck at the caps would gain by its most promising update."""
    costs, tries = fitted_costs(seen.costs), seen.outcomes.sum(axis=2)
    penalties, helped = costs.penalty[1:], seen.outcomes[..., CHANGE]
    if costs.aoi_weight:  # a repeat helps as well
        penalties = costs.aoi_weight * np.arange(1, seen.sizes[1])
        helped = helped + seen.outcomes[..., REPEAT]
    if seen.costs[-1].max() == UNSEEN and np.ptp(penalties[-2:]) == 0:
        return True  # what the cap costs can be neither seen nor guessed
    chance = (helped / (tries + _DOUBT)).max() + 1 / (1 + tries.sum())
    # What a reset saves in all, before the age is back at its cap.
    saving = np.maximum(penalties[-1] - penalties, 0).sum()
    return bool(chance * saving >= costs.price)
