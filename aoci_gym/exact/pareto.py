"""The convex front of two discounted returns: that of the penalty, and that of the updates."""

import numpy as np

from aoci_gym._util.checks import check_float
from aoci_gym.exact import flow
from aoci_gym.exact.corners import RESOLUTION, CornerSearch, CurvePoint
from aoci_gym.exact.discounted import discounted_averages
from aoci_gym.exact.policy_values import ValueSolver
from aoci_gym.process.chains import Chain
from aoci_gym.process.parameters import Process


class DiscountedCurve(CornerSearch):
    """The trade-off between discounted averages, from the start. Its results are rewards."""

    _SECONDS_PER_WORK = 6e-9
    _TAKES_TOLERANCE = "pareto_front"

    def __init__(self, process: Process, gamma: float) -> None:
        self.gamma = check_float("gamma", gamma, 0, 1)
        if self.gamma == 1:
            raise ValueError(
                "gamma must be below 1, not 1: the task never ends, so its returns would be "
                "infinite. For long-run averages, use aoci_gym.frontier"
            )
        process.require_markov("a Pareto front")
        super().__init__(process.observed_chain())

    def front(self, tolerance: float = RESOLUTION) -> np.ndarray:
        """Returns the returns of the corners, one a row, from never updating on."""
        corners = self.corners(check_float("tolerance", tolerance, RESOLUTION, 1))
        return np.array([self._as_returns(rate, penalty) for rate, penalty in corners])

    def returns_of(self, chain: Chain, table: np.ndarray) -> np.ndarray:
        """Returns a policy's two returns. Its chain may have contents that the curve's lacks."""
        averages = discounted_averages(chain, table, self.gamma)
        return self._as_returns(averages[flow.UPDATES], averages[flow.PENALTY])

    def best_returns(self, weights: np.ndarray) -> np.ndarray:
        """Returns the returns of a policy that is optimal for these weights of the two."""
        penalty_weight, update_weight = weights
        costs = self._chain.costs
        price = update_weight * costs.price
        # No update can save more than the greatest penalty in every later slot.
        greatest_saving = costs.greatest_penalty(self._chain.max_aoi) / (1 - self.gamma)
        if price >= penalty_weight * greatest_saving:
            return self._as_returns(self.never.rate, self.never.penalty)
        return self.returns_of(self._chain, self.optimal_table(price / penalty_weight))

    def optimal_table(self, price: float, guess: np.ndarray | None = None) -> np.ndarray:
        table, _ = ValueSolver(self._chain.at_price(price), self.gamma).optimum(guess)
        return table

    def point_of(self, table: np.ndarray) -> CurvePoint:
        averages = discounted_averages(self._chain, table, self.gamma)
        return CurvePoint(float(averages[flow.UPDATES]), float(averages[flow.PENALTY]), table)

    def _as_returns(self, rate: float, penalty: float) -> np.ndarray:
        costs = np.array([penalty, self._chain.costs.price * rate]) / (1 - self.gamma)
        return 0.0 - costs  # negation would print -0.0
