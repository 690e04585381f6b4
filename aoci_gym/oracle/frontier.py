"""The trade-off between update rate and mean penalty.

Each corner of the curve is optimal for some price of an update. At the price that is the slope
between two known corners, the optimum either lies on their chord, and they are neighbours, or is a
corner between them.
"""

import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from aoci_gym._util.checks import check_float
from aoci_gym.adapters.models import model_of
from aoci_gym.exact import flow
from aoci_gym.exact.horizon import occupancy
from aoci_gym.exact.methods import iterate_from, policy_iteration
from aoci_gym.exact.nodes import long_run
from aoci_gym.exact.optimum import least_penalty
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.policies import Policy
from aoci_gym.process.chains import context_last

_SHALLOW = 1e-9  # a corner that is less far below a chord, as a share of the cost, is left out
_UPDATES_WATCHED, _MAX_WATCHED = 200, 10**5  # and the slots, in which a budget should show
_MISS = 1e-7  # how far a policy may be from the curve, likewise


class _Point(NamedTuple):
    rate: float
    penalty: float
    table: np.ndarray | None  # that attains it


class Frontier:
    """The least long-run mean penalty for each update rate: a falling, convex, broken line.

    Attributes:
        update_rate: The corners' rates, rising from 0 to where more updates stop helping.
        average_penalty: Their mean penalties.
    """

    def __init__(self, model: Model) -> None:
        model.process.require_exact("a frontier")
        self._model, self._chain = model, model.process.observed_chain()
        self._unit = least_penalty(self._chain)
        self._never = self._point(np.zeros(self._chain.shape, dtype=np.int8))
        self._free = self._point(self._table(0))

    @property
    def update_rate(self) -> np.ndarray:
        return self._corners[:, 0].copy()

    @property
    def average_penalty(self) -> np.ndarray:
        return self._corners[:, 1].copy()

    def at(self, max_update_rate: float) -> float:
        """The least mean penalty of any policy that sends in at most this share of the slots."""
        budget = check_float("max_update_rate", max_update_rate, 0, 1)
        rates, penalties = np.transpose([point[:2] for point in self._segment(budget)])
        return float(np.interp(budget, rates, penalties))

    def policy(self, max_update_rate: float) -> Policy:
        """A policy that attains `at(max_update_rate)`. Between corners it randomises.

        Raises:
            RuntimeError: If no table of probabilities was found that does.
        """
        budget, least = (
            check_float("max_update_rate", max_update_rate, 0, 1),
            self.at(max_update_rate),
        )
        model, misses = self._model, []
        for kernels_table in self._candidates(budget):
            table = context_last(kernels_table, model.table_shape)
            policy = Policy(table, metadata={"max_update_rate": budget}, axes=model.axes)
            score = evaluate(model, policy, horizon=1)
            within = score.update_rate <= budget * (1 + _SHALLOW)
            if within and score.average_penalty <= least + _MISS * (least + self._unit):
                self._warn_if_slow(kernels_table, budget)
                return policy
            misses.append(f"{score.average_penalty:.7g} at a rate of {score.update_rate:.7g}")
        raise RuntimeError(
            f"no policy of the observation alone was found with the least penalty, {least:.7g}, "
            f"for max_update_rate={budget:g} (one has {misses[0]}). It takes sharing time between "
            "two that never meet: choose the rate of a corner"
        )

    def __repr__(self) -> str:
        return f"<Frontier from a penalty of {self._never.penalty:.4g} to {self._free.penalty:.4g}>"

    @cached_property
    def _corners(self) -> np.ndarray:
        return self.outline(_SHALLOW)

    def outline(self, tolerance: float) -> np.ndarray:
        """The corners as rows (rate, penalty), less any that lie within this share of a chord.

        A model with many modes has tens of thousands, each of which takes two solves.
        """
        tolerance = check_float("tolerance", tolerance, _SHALLOW, 1)
        corners, waiting = [self._never], [self._free]
        while waiting:
            if between := self._between(corners[-1], waiting[-1], tolerance):
                waiting.append(between)
            elif self._helps(corners[-1], point := waiting.pop()):
                # A solve can land in the middle of a straight stretch, where actions tie.
                if len(corners) > 1 and not self._below(corners[-2], corners[-1], point, _SHALLOW):
                    corners.pop()
                corners.append(point._replace(table=None))
        return np.array([point[:2] for point in corners])

    def _segment(self, budget: float) -> tuple[_Point, _Point]:
        """The neighbouring corners on either side of a rate, or the last two."""
        left, right = self._never, self._free
        while between := self._between(left, right):
            left, right = (between, right) if between.rate <= budget else (left, between)
        return (left, right) if self._helps(left, right) else (left, left)

    def _between(self, left: _Point, right: _Point, tolerance: float = _SHALLOW) -> _Point | None:
        if not self._helps(left, right):
            return None
        point = self._point(self._table(_slope(left, right), right.table))
        return point if self._below(left, point, right, tolerance) else None

    def _helps(self, left: _Point, right: _Point) -> bool:
        saving = left.penalty - right.penalty
        return right.rate > left.rate and saving > _SHALLOW * (right.penalty + self._unit / 1000)

    def _below(self, left: _Point, point: _Point, right: _Point, tolerance: float) -> bool:
        chord = left.penalty - _slope(left, right) * (point.rate - left.rate)
        inside = left.rate < point.rate < right.rate
        return inside and chord - point.penalty > tolerance * (chord + self._unit / 1000)

    def _table(self, price: float, guess: np.ndarray | None = None) -> np.ndarray:
        chain = self._chain.at_price(price)
        return (
            policy_iteration(chain) if guess is None else iterate_from(chain, guess.copy())
        ).table

    def _point(self, table: np.ndarray) -> _Point:
        averages = long_run(self._chain, table, flow.plain_climb(self._chain, table))[0]
        return _Point(float(averages[flow.UPDATES]), float(averages[flow.PENALTY]), table)

    def _candidates(self, budget: float) -> Iterator[np.ndarray]:
        """Tables that spend the budget on actions that are all optimal at one price."""
        left, right = self._segment(budget)
        if budget == 0 or right.rate == 0:
            yield np.zeros(self._chain.shape, dtype=np.int8)
        price = _slope(left, right) if left is not right else 0.0
        # The optimal tables at the nearest prices, on either side, that straddle the budget.
        for nudge in np.logspace(-10, 2, 25):
            dearer, cheaper = price + nudge * (price + self._unit), max(price * (1 - nudge), 0)
            thrifty, lavish = self._table(dearer), self._table(cheaper)
            enough = self._point(lavish).rate >= min(budget, right.rate) * (1 - _SHALLOW)
            if enough and self._point(thrifty).rate <= budget * (1 + _SHALLOW):
                break
        yield self._blend(thrifty, lavish, budget)
        # Never updating is a class of its own, whose ties with the others the solver settles as
        # it likes. Lingering in the corner shares time with it, whatever they do.
        lingering = lavish.copy()
        lingering[:, -1, -1] = 0
        yield self._blend(lingering, lavish, budget)

    def _warn_if_slow(self, table: np.ndarray, budget: float) -> None:
        """At rates too low for the caps, the optimum works for ages and then rests for ages."""
        slots = round(min(_UPDATES_WATCHED / max(budget, _SHALLOW), _MAX_WATCHED))
        spent = occupancy(self._chain, table, flow.plain_climb(self._chain, table), slots)
        updates, spare = spent.totals[flow.UPDATES], 2 + (self._model.battery or 0)
        if updates > 1.1 * budget * slots + spare:
            warnings.warn(
                f"this policy keeps to max_update_rate={budget:g} only in the very long run: in "
                f"its first {slots:,} slots it sends at a rate of {updates / slots:.3g}. The "
                "budget calls for longer waits than the caps can count: raise them",
                stacklevel=3,
            )

    def _blend(self, thrifty: np.ndarray, lavish: np.ndarray, budget: float) -> np.ndarray:
        def blended(share: float) -> np.ndarray:
            return thrifty + share * (lavish - thrifty)

        def overspent(share: float) -> float:
            return self._point(blended(share)).rate - budget

        if overspent(1.0) <= _SHALLOW * budget:
            return lavish
        if overspent(0.0) >= -_SHALLOW * budget:
            return thrifty
        return blended(brentq(overspent, 0, 1, xtol=1e-100, maxiter=1000, disp=False))


def frontier(model: Any) -> Frontier:
    """The exact trade-off between update rate and mean penalty. `update_cost` plays no part.

    Args:
        model: A `Model`, a scenario's id or an environment.
    """
    return Frontier(model_of(model))


def _slope(left: _Point, right: _Point) -> float:
    return (left.penalty - right.penalty) / (right.rate - left.rate)
