"""Policies found by trying them on a replay.

Each is a *schedule*: update when the AoI reaches a period that depends on the AoCI. Periodic and
threshold policies are special cases. All candidates meet the same packet losses, so the
differences between them are far less noisy than their costs.
"""

import math

import numpy as np

from aoci_gym.model import Model
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import Family
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.process.law import law_in_arrays
from aoci_gym.traces.kernels import sampled_cost
from aoci_gym.traces.trace import Trace

# A short log is replayed several times, with other losses, to reach this many slots.
_SLOTS_PER_TRIAL = 100_000
_MAX_REPLAYS = 100
_AGES_PER_FAMILY = 100
_PERIODS_PER_BAND = 20
_DESCENT_PASSES = 2


class ScheduleSearch:
    """Finds the schedules that cost least on one trace. `seed` decides the packet losses."""

    def __init__(self, model: Model, trace: Trace, seed: int) -> None:
        self._model = model
        self._law = law_in_arrays(model.process)
        self._levels = trace.levels
        n_replays = min(_MAX_REPLAYS, math.ceil(_SLOTS_PER_TRIAL / len(trace)))
        self._noise = np.random.default_rng(seed).random((n_replays, len(trace)))
        self._aocis = np.arange(model.max_aoci + 1)
        self._never = model.max_aoi + 1  # a period that the AoI cannot reach

    def best_age(self, family: Family) -> int:
        """Returns the age of the family's cheapest member. One above the cap means never."""
        beyond_cap = self._model.table_shape[family.axis]
        ages = _ages_to_try(beyond_cap, _AGES_PER_FAMILY)
        return min(ages, key=lambda age: self._cost(self._schedule_of(family.make(age))))

    def best_hold_off(self, reading_price: float) -> int:
        """Returns the cheapest hold-off of the on-change rule."""

        def cost(hold_off: int) -> float:
            periods = np.full_like(self._aocis, hold_off)
            return self._cost(periods, on_change=True, idle_price=reading_price)

        return min(_ages_to_try(self._model.max_aoi, _AGES_PER_FAMILY), key=cost)

    def best_table(self, first_period: int) -> np.ndarray:
        """Returns a table [aoci, aoi] found by coordinate descent from a periodic policy.

        It has one period for each doubling of the AoCI, and one for its cap. So few parameters
        leave little room to memorise the log.
        """
        bands = np.array([aoci.bit_length() for aoci in self._aocis.tolist()])
        bands[-1] = bands.max() + 1
        periods = np.full(len(bands), first_period)
        for _ in range(_DESCENT_PASSES):
            for band in sorted(set(bands[1:]), reverse=True):
                trials = [
                    np.where(bands == band, period, periods)
                    for period in _ages_to_try(self._never, _PERIODS_PER_BAND)
                ]
                # The present schedule comes first, and so wins ties.
                periods = min([periods, *trials], key=self._cost)
        aois = np.arange(self._model.max_aoi + 1)
        return aois >= periods[:, None]

    def _schedule_of(self, policy: Policy) -> np.ndarray:
        """Returns the least AoI that updates at each AoCI, for a policy that fits any caps."""
        periods = thresholds_of(policy.table, axis=1).take(self._aocis, mode="clip")
        return np.minimum(periods, self._never).astype(np.int64)

    def _cost(
        self, periods: np.ndarray, *, on_change: bool = False, idle_price: float = 0.0
    ) -> float:
        return sampled_cost(self._law, self._levels, periods, self._noise, on_change, idle_price)


def _ages_to_try(highest: int, count: int) -> list[int]:
    """Returns every age from 1 to `highest` if there are about `count`, or else sparser ones."""
    if highest <= count + 1:
        return list(range(1, highest + 1))
    return np.unique(np.geomspace(1, highest, count).round().astype(int)).tolist()
