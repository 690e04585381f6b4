"""The least mean penalty for each update rate, and policies that attain it.

The curve is convex and piecewise linear, and each corner is a deterministic policy that is optimal
for some price of an update. Take two known points of the curve, and set the price to the penalty
that their chord saves for each update. The optimum at that price either lies on the chord, which is
then part of the curve, or is a new point below it. Repeating that on each side finds every corner.

Between two corners, the curve is attained by randomising between two policies that are both optimal
at the price of their chord.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.exact import flow
from aoci_gym.exact.methods import policy_iteration, policy_iteration_from
from aoci_gym.exact.nodes import long_run_averages
from aoci_gym.exact.optimum import least_penalty
from aoci_gym.process.chains import Chain

RESOLUTION = 1e-9
"""Penalties, or rates, that differ by less than this share are taken to be equal."""

# Relative changes of a price, which are tried in turn until they break the ties at that price.
_PRICE_OFFSETS = np.logspace(-10, 2, 25)


class CurvePoint(NamedTuple):
    """A policy's long-run update rate and mean penalty, and its table if that was kept."""

    rate: float
    penalty: float
    table: np.ndarray | None


class TradeoffCurve:
    """The curve of one chain, whose own price plays no part. It is computed as it is asked for.

    Attributes:
        never: The end of the curve at which nothing is sent.
        free: The optimum when updates cost nothing.
    """

    def __init__(self, chain: Chain) -> None:
        compile_from_now_on()
        self._chain = chain
        self._penalty_scale = least_penalty(chain)
        self.never = self._evaluate(np.zeros(chain.shape, dtype=np.int8))
        self.free = self._evaluate(self._optimal_table(0))

    def corners(self, tolerance: float) -> np.ndarray:
        """Returns the corners as rows (rate, penalty), less any within this share of a chord."""
        corners = [self.never]
        to_the_right = [self.free]  # a stack of known points, with the nearest on top
        while to_the_right:
            between = self._point_between(corners[-1], to_the_right[-1], tolerance)
            if between is not None:
                to_the_right.append(between)
                continue
            point = to_the_right.pop()
            if not self._lowers_penalty(corners[-1], point):
                continue
            # Where actions tie, a solve can land within a straight piece, and is then no corner.
            if len(corners) > 1 and not self._is_below_chord(corners[-2], corners[-1], point):
                corners.pop()
            corners.append(point._replace(table=None))  # all the tables could fill the memory
        return np.array([(corner.rate, corner.penalty) for corner in corners])

    def least_penalty_at(self, budget: float) -> float:
        """Returns the least mean penalty at an update rate of at most `budget`."""
        left, right = self._segment(budget)
        return float(np.interp(budget, [left.rate, right.rate], [left.penalty, right.penalty]))

    def candidate_tables(self, budget: float) -> Iterator[np.ndarray]:
        """Yields policies that spend the budget on actions that are all optimal at one price.

        One whose recurrent classes never meet can still miss the curve, so the caller checks them.
        """
        left, right = self._segment(budget)
        if budget == 0 or right.rate == 0:
            yield np.zeros(self._chain.shape, dtype=np.int8)
        price = 0.0 if left is right else _chord_price(left, right)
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

    def _point_between(
        self, left: CurvePoint, right: CurvePoint, tolerance: float = RESOLUTION
    ) -> CurvePoint | None:
        """Returns the point of the curve farthest below this chord, or None if none is below it."""
        if not self._lowers_penalty(left, right):
            return None
        point = self._evaluate(self._optimal_table(_chord_price(left, right), guess=right.table))
        return point if self._is_below_chord(left, point, right, tolerance) else None

    def _lowers_penalty(self, left: CurvePoint, right: CurvePoint) -> bool:
        """Returns whether `right` sends more than `left`, and has a lower penalty for it."""
        saving = left.penalty - right.penalty
        return right.rate > left.rate and saving > self._share_of(right.penalty, RESOLUTION)

    def _is_below_chord(
        self, left: CurvePoint, point: CurvePoint, right: CurvePoint, tolerance: float = RESOLUTION
    ) -> bool:
        """Returns whether `point` is between the two, and over this share below their chord."""
        chord = left.penalty - _chord_price(left, right) * (point.rate - left.rate)
        is_between = left.rate < point.rate < right.rate
        return is_between and chord - point.penalty > self._share_of(chord, tolerance)

    def _share_of(self, penalty: float, share: float) -> float:
        """Returns a tolerance that is relative to the penalty, yet above 0 where that is 0."""
        return share * (penalty + self._penalty_scale / 1000)

    def _optimal_table(self, price: float, guess: np.ndarray | None = None) -> np.ndarray:
        """Returns an optimal policy at this price, found from `guess` if there is one."""
        chain = self._chain.at_price(price)
        if guess is None:
            return policy_iteration(chain).table
        return policy_iteration_from(chain, guess.copy()).table

    def _evaluate(self, table: np.ndarray) -> CurvePoint:
        averages, _ = long_run_averages(self._chain, table, flow.uncapped_flow(self._chain, table))
        return CurvePoint(float(averages[flow.UPDATES]), float(averages[flow.PENALTY]), table)

    def _tables_around(
        self, price: float, budget: float, min_rate: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns the optimal policies just above and just below `price`, as near to it as works.

        The first sends at a rate of at most `budget`, and the second of at least `min_rate`.
        """
        for offset in _PRICE_OFFSETS:
            under = self._optimal_table(price + offset * (price + self._penalty_scale))
            over = self._optimal_table(max(price * (1 - offset), 0))
            sends_enough = self._evaluate(over).rate >= min_rate * (1 - RESOLUTION)
            if sends_enough and self._evaluate(under).rate <= budget * (1 + RESOLUTION):
                break
        return under, over

    def _mix(self, under: np.ndarray, over: np.ndarray, budget: float) -> np.ndarray:
        """Returns the mixture of two tables that sends at the rate `budget`, or the nearer one."""

        def mixture(share: float) -> np.ndarray:
            return under + share * (over - under)

        def excess_rate(share: float) -> float:
            return self._evaluate(mixture(share)).rate - budget

        if excess_rate(1.0) <= RESOLUTION * budget:
            return over
        if excess_rate(0.0) >= -RESOLUTION * budget:
            return under
        # The share can be tiny, so only its relative error may end the search.
        return mixture(brentq(excess_rate, 0, 1, xtol=1e-100, maxiter=1000, disp=False))


def _chord_price(left: CurvePoint, right: CurvePoint) -> float:
    """Returns the price at which two points cost the same: the penalty saved for each update."""
    return (left.penalty - right.penalty) / (right.rate - left.rate)
