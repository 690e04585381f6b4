"""The search for the corners of a trade-off between updates and penalty.

The curve is convex and piecewise linear, and each corner is a deterministic policy that is optimal
for some price of an update. Take two known points of the curve, and set the price to the penalty
that their chord saves for each update. The optimum at that price either lies on the chord, which is
then part of the curve, or is a new point below it. Repeating that on each side finds every corner.

This holds for long-run averages (`tradeoff`), and for discounted ones (`discounted`).
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.exact import work
from aoci_gym.exact.optimum import least_penalty
from aoci_gym.process.chains import Chain

RESOLUTION = 1e-9
"""Penalties, or rates, that differ by less than this share are taken to be equal."""

_SOLVES_PER_BUDGET = 20  # the work of finding the policy for one budget, in solves from scratch


class CurvePoint(NamedTuple):
    """A policy's update rate and mean penalty, and its table if that was kept."""

    rate: float
    penalty: float
    table: np.ndarray | None


class CornerSearch(ABC):
    """The curve of one chain, whose own price plays no part. It is computed as it is asked for.

    Attributes:
        never: The end of the curve at which nothing is sent.
        free: The optimum when updates cost nothing.
    """

    _SECONDS_PER_WORK: ClassVar[float]  # of one solve, as measured
    _TAKES_TOLERANCE: ClassVar[str]  # the public method, for a message

    def __init__(self, chain: Chain) -> None:
        require_minutes_for_curve(chain)
        compile_from_now_on()
        self._chain = chain
        self._penalty_scale = least_penalty(chain)
        self.never = self.point_of(np.zeros(chain.shape, dtype=np.int8))
        self.free = self.point_of(self.optimal_table(0))

    @abstractmethod
    def optimal_table(self, price: float, guess: np.ndarray | None = None) -> np.ndarray:
        """Returns an optimal policy at this price, found from `guess` if there is one."""

    @abstractmethod
    def point_of(self, table: np.ndarray) -> CurvePoint:
        """Returns a policy's rate and penalty."""

    def corners(self, tolerance: float) -> np.ndarray:
        """Returns the corners as rows (rate, penalty), less any within this share of a chord.

        Raises:
            ValueError: If they would take too long to find.
        """
        self._require_minutes_for_corners(tolerance)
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

    def _require_minutes_for_corners(self, tolerance: float) -> None:
        # Only states that the policy visits give a corner. In trials, that was one in six.
        n_rows = self._chain.shape[0] * self._chain.max_aoci  # in all contexts
        all_corners = n_rows * max(1, work.distinct_aois(self._chain) / 6)
        n_corners = min(all_corners, 2 / math.sqrt(tolerance))  # a chord's error is quadratic
        work.require_minutes(
            2 * n_corners * self._SECONDS_PER_WORK * work.policy_step(self._chain),
            f"finding the corners to a tolerance of {tolerance:g}",
            f"pass a larger one to {self._TAKES_TOLERANCE}, or lower the caps",
        )

    def _point_between(
        self, left: CurvePoint, right: CurvePoint, tolerance: float = RESOLUTION
    ) -> CurvePoint | None:
        """Returns the point of the curve farthest below this chord, or None if none is below it."""
        if not self._lowers_penalty(left, right):
            return None
        point = self.point_of(self.optimal_table(chord_price(left, right), guess=right.table))
        return point if self._is_below_chord(left, point, right, tolerance) else None

    def _lowers_penalty(self, left: CurvePoint, right: CurvePoint) -> bool:
        """Returns whether `right` sends more than `left`, and has a lower penalty for it."""
        saving = left.penalty - right.penalty
        return right.rate > left.rate and saving > self._share_of(right.penalty, RESOLUTION)

    def _is_below_chord(
        self, left: CurvePoint, point: CurvePoint, right: CurvePoint, tolerance: float = RESOLUTION
    ) -> bool:
        """Returns whether `point` is between the two, and over this share below their chord."""
        chord = left.penalty - chord_price(left, right) * (point.rate - left.rate)
        is_between = left.rate < point.rate < right.rate
        return is_between and chord - point.penalty > self._share_of(chord, tolerance)

    def _share_of(self, penalty: float, share: float) -> float:
        """Returns a tolerance that is relative to the penalty, yet above 0 where that is 0."""
        return share * (penalty + self._penalty_scale / 1000)


def require_minutes_for_curve(chain: Chain) -> None:
    """Raises ValueError if even one point of the chain's curve would take too long."""
    work.require_minutes_to_solve([chain], _SOLVES_PER_BUDGET, "one point of this trade-off")


def chord_price(left: CurvePoint, right: CurvePoint) -> float:
    """Returns the price at which two points cost the same: the penalty saved for each update."""
    return (left.penalty - right.penalty) / (right.rate - left.rate)
