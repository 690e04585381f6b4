"""The least mean penalty for each update rate, and policies that attain it.

`corners` finds the corners of this curve. Between two of them, it is attained by randomising
between two policies that are both optimal at the price of their chord.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from aoci_gym.exact import flow
from aoci_gym.exact.corners import RESOLUTION, CornerSearch, CurvePoint, chord_price
from aoci_gym.exact.methods import policy_iteration, policy_iteration_from
from aoci_gym.exact.nodes import long_run_averages

_PENALTY_TOLERANCE = 1e-7  # the share by which a penalty may be above the curve, and count as on it

# Relative changes of a price, which are tried in turn until they break the ties at that price.
_PRICE_OFFSETS = np.logspace(-10, 2, 25)


class TradeoffCurve(CornerSearch):
    """The curve of long-run averages."""

    _SECONDS_PER_WORK = 0.6e-9
    _TAKES_TOLERANCE = "Frontier.outline"

    def least_penalty_at(self, budget: float) -> float:
        """Returns the least mean penalty at an update rate of at most `budget`."""
        left, right = self._segment(budget)
        return float(np.interp(budget, [left.rate, right.rate], [left.penalty, right.penalty]))

    def table_at(self, budget: float) -> np.ndarray:
        """Returns a policy that attains `least_penalty_at`, or raises RuntimeError."""
        least = self.least_penalty_at(budget)
        max_penalty = least + _PENALTY_TOLERANCE * (least + self._penalty_scale)
        misses = []
        for table in self._candidate_tables(budget):
            point = self.point_of(table)
            if keeps_budget(point.rate, budget) and point.penalty <= max_penalty:
                return table
            misses.append(f"{point.penalty:.7g} at a rate of {point.rate:.7g}")
        raise RuntimeError(
            f"no policy of the observation alone was found with the least penalty, {least:.7g}, "
            f"for max_update_rate={budget:g} (one has {misses[0]}). That penalty needs switching "
            "between two policies that have no state in common: choose the rate of a corner"
        )

    def budget_gap(self, rate: float, penalty: float, budget: float) -> float | None:
        """Returns the share by which a policy's penalty is above the curve, or None if that is 0.

        The curve is read at the budget, or at the policy's own rate if that is higher.
        """
        least = self.least_penalty_at(max(budget, rate))
        if least <= _PENALTY_TOLERANCE * self._penalty_scale:
            return None
        gap = penalty / least - 1
        return gap if gap > _PENALTY_TOLERANCE else 0.0

    def _candidate_tables(self, budget: float) -> Iterator[np.ndarray]:
        """Yields policies that spend the budget on actions that are all optimal at one price.

        One whose recurrent classes never meet can still miss the curve, so the caller checks them.
        """
        left, right = self._segment(budget)
        if budget == 0 or right.rate == 0:
            yield np.zeros(self._chain.shape, dtype=np.int8)
        price = 0.0 if left is right else chord_price(left, right)
        under, over = self._tables_around(price, budget, min_rate=min(budget, right.rate))
        yield self._mix(under, over, budget)

        # Never updating is a recurrent class of its own, and the solver may settle its ties with
        # the others either way. Pausing where both ages are capped mixes it in whatever they do.
        pausing = over.copy()
        pausing[:, -1, -1] = 0
        yield self._mix(pausing, over, budget)

    def _segment(self, budget: float) -> tuple[CurvePoint, CurvePoint]:
        """Returns the neighbouring corners on either side of a rate, or else the last two.

        If the penalty does not fall between them, both are the left one.
        """
        left, right = self.never, self.free
        while True:
            between = self._point_between(left, right)
            if between is None:
                return (left, right) if self._lowers_penalty(left, right) else (left, left)
            if between.rate <= budget:
                left = between
            else:
                right = between

    def optimal_table(self, price: float, guess: np.ndarray | None = None) -> np.ndarray:
        chain = self._chain.at_price(price)
        if guess is None:
            return policy_iteration(chain).table
        return policy_iteration_from(chain, guess.copy()).table

    def point_of(self, table: np.ndarray) -> CurvePoint:
        averages, _ = long_run_averages(self._chain, table, flow.uncapped_flow(self._chain, table))
        return CurvePoint(float(averages[flow.UPDATES]), float(averages[flow.PENALTY]), table)

    def _tables_around(
        self, price: float, budget: float, min_rate: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the optimal policies just above and just below `price`, as near to it as works.

        The first sends at a rate of at most `budget`, and the second of at least `min_rate`.
        """
        for offset in _PRICE_OFFSETS:
            under = self.optimal_table(price + offset * (price + self._penalty_scale))
            over = self.optimal_table(max(price * (1 - offset), 0))
            sends_enough = self.point_of(over).rate >= min_rate * (1 - RESOLUTION)
            if sends_enough and keeps_budget(self.point_of(under).rate, budget):
                break
        return under, over

    def _mix(self, under: np.ndarray, over: np.ndarray, budget: float) -> np.ndarray:
        """Returns the mixture of two tables that sends at the rate `budget`, or the nearer one."""

        def mixture(share: float) -> np.ndarray:
            return under + share * (over - under)

        def excess_rate(share: float) -> float:
            return self.point_of(mixture(share)).rate - budget

        if excess_rate(1.0) <= RESOLUTION * budget:
            return over
        if excess_rate(0.0) >= -RESOLUTION * budget:
            return under
        # The share can be tiny, so only its relative error may end the search.
        return mixture(brentq(excess_rate, 0, 1, xtol=1e-100, maxiter=1000, disp=False))


def keeps_budget(rate: float, budget: float) -> bool:
    """Returns whether an update rate is within a budget, to rounding."""
    return rate <= budget * (1 + RESOLUTION)
