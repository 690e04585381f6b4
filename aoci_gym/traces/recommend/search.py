"""Policies found by trying them on a replay.

Each is a *schedule*: update when the AoI reaches a period that depends on the AoCI. Periodic and
threshold policies are special cases. All candidates meet the same packet losses, so the
differences between them are far less noisy than their costs.
"""

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym.model import Model
from aoci_gym.process.law import law_in_arrays
from aoci_gym.traces.kernels import sampled_cost
from aoci_gym.traces.trace import Trace

_SLOTS_A_TRIAL = 100_000
_MAX_REPLAYS = 100
_PASSES = 2


class Search:
    def __init__(self, model: Model, trace: Trace, seed: int) -> None:
        self._model, self._law, self._levels = model, law_in_arrays(model.process), trace.levels
        replays = min(_MAX_REPLAYS, -(-_SLOTS_A_TRIAL // len(trace)))
        self._noise = np.random.default_rng(seed).random((replays, len(trace)))
        self._aocis = np.arange(model.max_aoci + 1)
        self._never = model.max_aoi + 1

    def best_period(self) -> int:
        return min(_ages(self._never, 100), key=self._cost)

    def best_threshold(self) -> int:
        def cost(aoci: int) -> float:
            return self._cost(np.where(self._aocis >= aoci, 1, self._never))

        return min(_ages(self._model.max_aoci + 1, 100), key=cost)

    def best_hold_off(self, reading_price: float) -> int:
        aois = _ages(self._model.max_aoi, 100)
        return min(aois, key=lambda aoi: self._cost(aoi, True, reading_price))

    def best_table(self, period: int) -> np.ndarray:
        """Coordinate descent from a periodic policy, with one period for each doubling of the
        AoCI and one for its cap. So few parameters leave little room to memorise the log."""
        bands = np.frexp(self._aocis)[1]
        bands[-1] = bands.max() + 1
        periods = np.full(len(bands), period)
        for _ in range(_PASSES):
            for band in np.unique(bands[1:])[::-1]:
                # The present schedule comes first, and so wins ties.
                trials = [np.where(bands == band, aoi, periods) for aoi in _ages(self._never, 20)]
                periods = min([periods, *trials], key=self._cost)
        return np.arange(self._never) >= periods[:, None]

    def _cost(self, period: ArrayLike, on_change: bool = False, idle_price: float = 0.0) -> float:
        periods = np.full_like(self._aocis, period)
        return sampled_cost(self._law, self._levels, periods, self._noise, on_change, idle_price)


def _ages(last: int, count: int) -> list[int]:
    """Every age from 1 to `last` if there are about `count`, otherwise ever sparser ones."""
    if last <= count + 1:
        return list(range(1, last + 1))
    return np.unique(np.geomspace(1, last, count).round().astype(int)).tolist()
