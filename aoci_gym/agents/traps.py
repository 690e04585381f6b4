"""The rule that keeps every tuned learner out of traps, from what it observed alone.

A policy is trapped if it can reach states from which the AoCI is never reset. They lie in the row
of the AoCI's cap, where it idles for ever, or updates only when the source must repeat itself.
Learners meet that row too seldom to get it right. So the policy that they hand in also updates:

1. At every AoI beyond the oldest met in training, and in the corner of the two caps.
2. In the capped row, at the last *safe* AoI before each AoI at which it updates. The source's
   period divides every AoI at which a repeat arrived. An AoI is safe if it shares no factor with
   their greatest common divisor, since the source cannot then be sure to repeat.

Where even the best update seen was not worth its price, the trap is the optimum, and the policy
never updates.
"""

from typing import NamedTuple

import numpy as np

LOST, REPEAT, CHANGE = range(3)

_UNSEEN = -1.0  # no cost is negative
_DOUBT = 10  # failures added to each count, so that the best of many chances is no fluke


class Experience(NamedTuple):
    """What a learner has seen of its own steps."""

    costs: np.ndarray  # [Δ, δ, action]: the most that such a slot has cost
    outcomes: np.ndarray  # [δ, the rest of the observation flattened, outcome]: updates counted
    sizes: tuple[int, ...]  # of the observation

    @classmethod
    def blank(cls, sizes: tuple[int, ...]) -> "Experience":
        outcomes = np.zeros((sizes[1], int(np.prod(sizes[2:])), 3), dtype=np.int64)
        return cls(np.full((*sizes[:2], 2), _UNSEEN), outcomes, sizes)

    def note(
        self, before: np.ndarray, actions: np.ndarray, rewards: np.ndarray, after: np.ndarray
    ) -> None:
        """A batch of steps. An age of 1 shows that it was reset."""
        np.maximum.at(self.costs, (before[:, 0], before[:, 1], actions), -rewards)
        outcomes = (after[:, :2] == 1).sum(axis=1)
        cells = np.ravel_multi_index((*before.T[1:], outcomes), (*self.sizes[1:], 3))
        np.add.at(self.outcomes.reshape(-1), cells, actions)


def untrapped(table: np.ndarray, seen: Experience) -> np.ndarray:
    """A deterministic table, indexed by the observation, under the rule."""
    if not _updating_pays(seen):
        return np.zeros(table.shape, dtype=bool)
    table, aois = table.astype(bool), np.arange(table.shape[1])
    oldest = aois[(seen.costs.max(axis=0) > _UNSEEN).any(axis=1)].max(initial=0)
    table[:, oldest + 1 :] = table[-1, -1] = True

    period = np.gcd.reduce(aois[seen.outcomes[..., REPEAT].any(axis=1)])
    last_safe = np.maximum.accumulate(np.where(np.gcd(aois, period) == 1, aois, 0))
    aoi, *rest = table[-1].nonzero()
    table[(-1, last_safe[aoi], *rest)] = True
    return table


def _updating_pays(seen: Experience) -> bool:
    """Whether a sensor that is stuck at the caps would gain by its most promising update."""
    idle, update = seen.costs[..., 0].copy(), seen.costs[..., 1]  # quicker to scan in one piece
    idled, by_aoci = idle > _UNSEEN, idle.max(axis=1)
    price = (update - idle)[idled].max(initial=0)
    # If slots of one AoCI differ in cost, it is the AoI that costs, and a repeat helps as well.
    if (idled & (idle < by_aoci[:, None])).any():
        penalties, helped = idle.max(axis=0), seen.outcomes[..., REPEAT:].sum(axis=2)
    else:
        penalties, helped = by_aoci, seen.outcomes[..., CHANGE]
    tries = seen.outcomes.sum(axis=2)
    chance = (helped / (tries + _DOUBT)).max() + 1 / (1 + tries.sum())
    return bool(chance * _saving(penalties) >= price)


def _saving(penalties: np.ndarray) -> float:
    """What a reset saves in all, before the age is back at its cap, given each age's cost."""
    ages, met = np.arange(1, len(penalties)), np.flatnonzero(penalties > _UNSEEN)
    if penalties[-1] == _UNSEEN and penalties.max() <= 0:
        return np.inf  # whatever ageing costs has yet to be met
    # Beyond the oldest age met, the cost is taken to grow in proportion.
    costs = np.interp(ages, met, penalties[met]) * np.maximum(ages / met[-1], 1)
    return float(np.maximum(costs[-1] - costs, 0).sum())
