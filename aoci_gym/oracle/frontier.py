"""`frontier`: the trade-off between update rate and mean penalty.

`exact.tradeoff` has the method.
"""

import warnings
from contextlib import suppress
from functools import cached_property

import numpy as np

from aoci_gym._types import ModelLike
from aoci_gym._util.checks import check_float
from aoci_gym.adapters.models import model_of
from aoci_gym.exact import flow, work
from aoci_gym.exact.corners import RESOLUTION
from aoci_gym.exact.horizon import occupancy
from aoci_gym.exact.nodes import long_run_averages
from aoci_gym.exact.tradeoff import TradeoffCurve
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.wording import format_number, format_share
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import BUDGET_KEY
from aoci_gym.process.chains import to_observation_layout
from aoci_gym.structure import aoi_chain, policy_of_aoi_table

# A policy should keep to its budget over the slots in which that allows so many updates.
_UPDATES_CHECKED = 200
_MAX_SLOTS_CHECKED = 10**5
_MAX_WORK_CHECKED = 10**11  # about half a minute
_OVERSPEND_FACTOR = 1.1
_SPARE_UPDATES = 2

_PRINTED_RATES = (0, 0.01, 0.05, 0.2, 0.5)

_AOI_CORNER_TOLERANCE = 2e-5  # which keeps every period up to the default cap
_AOI_RATES_BETWEEN = 60


class Frontier:
    """The least long-run mean penalty for each update rate: a falling, convex, broken line.

    `frontier` returns one.

    Args:
        model: A model whose observation is a Markov state.

    Example:
        >>> import aoci_gym
        >>> curve = aoci_gym.frontier(aoci_gym.Model(max_aoci=20))
        >>> print(curve.update_rate[0], curve.average_penalty[0])
        0.0 20.0
    """

    def __init__(self, model: Model) -> None:
        model.process.require_markov("a frontier")
        self._model = model
        self._chain = model.process.observed_chain()
        self._curve = TradeoffCurve(self._chain)

    @property
    def update_rate(self) -> np.ndarray:
        """The update rates of the corners, rising from 0 to where more updates stop helping."""
        rates, _ = self._corners.T
        return rates.copy()

    @property
    def average_penalty(self) -> np.ndarray:
        """The mean penalties of the corners."""
        _, penalties = self._corners.T
        return penalties.copy()

    def at(self, max_update_rate: float) -> float:
        """Returns the least mean penalty of any policy that keeps to a budget.

        Args:
            max_update_rate: The share of the slots in which the policy may send, from 0 to 1.

        Example:
            >>> import aoci_gym
            >>> round(aoci_gym.frontier("AoCI-v0").at(0.2), 4)
            6.1822
        """
        return self._curve.least_penalty_at(check_float("max_update_rate", max_update_rate, 0, 1))

    def policy(self, max_update_rate: float) -> Policy:
        """Returns a policy that attains `at(max_update_rate)`. Between corners it randomises.

        It warns if the policy keeps to the budget only in the very long run.

        Args:
            max_update_rate: The share of the slots in which the policy may send, from 0 to 1.

        Raises:
            RuntimeError: If no table of probabilities was found that attains it.

        Example:
            >>> import aoci_gym
            >>> policy = aoci_gym.frontier("AoCI-v0").policy(0.2)
            >>> round(aoci_gym.evaluate("AoCI-v0", policy).update_rate, 4)
            0.2
        """
        budget = check_float("max_update_rate", max_update_rate, 0, 1)
        table = self._curve.table_at(budget)
        self._warn_if_overspending_at_first(table, budget)
        return Policy(
            to_observation_layout(table, self._model.table_shape),
            metadata={BUDGET_KEY: budget},
            axes=self._model.axes,
        )

    def outline(self, tolerance: float) -> np.ndarray:
        """Returns the main corners, as rows (update rate, mean penalty).

        A model with many modes has tens of thousands of corners, and each takes two solves.

        Args:
            tolerance: A corner is left out if it lies below the line through the others by no more
                than this share of the penalty.

        Raises:
            ValueError: If that would take over ten minutes. So do `update_rate` and
                `average_penalty`, which have every corner.

        Example:
            >>> import aoci_gym
            >>> corners = aoci_gym.frontier("AoCI-v0").outline(0.01)
            >>> corners[0].tolist()  # with no updates, the AoCI stays at its cap
            [0.0, 100.0]
        """
        return self._curve.corners(check_float("tolerance", tolerance, RESOLUTION, 1))

    def __repr__(self) -> str:
        highest, lowest = self._curve.never.penalty, self._curve.free.penalty
        return f"<Frontier from a penalty of {highest:.4g} to {lowest:.4g}>"

    def __str__(self) -> str:
        last_rate = min(self._curve.free.rate, 1)  # rounding can pass 1
        rates = [*(rate for rate in _PRINTED_RATES if rate < last_rate), last_rate]
        lines = ["update rate  least mean penalty"]
        for rate in rates:
            lines.append(f"{format_share(rate):>11}  {format_number(self.at(rate)):>18}")
        return "\n".join([*lines, "A higher rate gains nothing."])

    @cached_property
    def _corners(self) -> np.ndarray:
        return self.outline(RESOLUTION)

    def _warn_if_overspending_at_first(self, table: np.ndarray, budget: float) -> None:
        """Warns if the policy sends far more than its budget in its first slots.

        At a rate too low for the caps, the optimum alternates very long spells of sending with
        very long silences.
        """
        max_slots = min(_MAX_SLOTS_CHECKED, _MAX_WORK_CHECKED / work.horizon_slot(self._chain))
        slots = round(min(_UPDATES_CHECKED / max(budget, RESOLUTION), max_slots))
        sums = occupancy(self._chain, table, flow.uncapped_flow(self._chain, table), slots)
        updates = sums.totals[flow.UPDATES]
        first_charge = self._model.battery or 0
        if updates > _OVERSPEND_FACTOR * budget * slots + _SPARE_UPDATES + first_charge:
            warnings.warn(
                f"this policy keeps to max_update_rate={budget:g} only in the very long run: in "
                f"its first {slots:,} slots it sends at a rate of {updates / slots:.3g}. The "
                "budget calls for longer waits than the caps can count: raise them",
                stacklevel=3,
            )


def frontier(model: ModelLike) -> Frontier:
    """Returns the exact trade-off between update rate and mean penalty.

    The model's `update_cost` plays no part.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Returns:
        The curve, which gives the least penalty for any budget, and a policy that attains it.

    Raises:
        ValueError: If the observation is not a Markov state, or one point of the curve would take
            over ten minutes.

    Example:
        >>> import aoci_gym
        >>> curve = aoci_gym.frontier("AoCI-v0")
        >>> round(curve.at(0.2), 4)
        6.1822
        >>> round(aoci_gym.evaluate("AoCI-v0", curve.policy(0.2)).update_rate, 4)
        0.2
    """
    return Frontier(model_of(model))


def aoi_optimal_curve(model: Model) -> np.ndarray:
    """Returns rows (update rate, mean penalty) of the policies that are best for the plain AoI.

    Each has the least mean AoI at its rate, and is scored by the model's own penalty. That is not
    linear between the AoI's corners, so some rates between them are scored too.
    """
    aoi_curve = TradeoffCurve(aoi_chain(model))
    corner_rates = aoi_curve.corners(_AOI_CORNER_TOLERANCE)[1:, 0]  # the first never sends
    if not len(corner_rates):
        return np.empty((0, 2))
    between = np.geomspace(corner_rates[0], corner_rates[-1], _AOI_RATES_BETWEEN)
    scorer = Scorer(model)
    rows = []
    for rate in np.union1d(corner_rates, between):
        with suppress(RuntimeError):  # no table of the observation has this rate
            policy = policy_of_aoi_table(model, aoi_curve.table_at(rate))
            averages, _ = long_run_averages(*scorer.induced_chain(policy))
            rows.append((averages[flow.UPDATES], averages[flow.PENALTY]))
    return np.array(rows)
