"""Exact scores of any policy."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from aoci_gym._util.checks import whole
from aoci_gym.envs.unwrapping import model_of
from aoci_gym.exact import flow
from aoci_gym.exact.genie import genie_process
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.nodes import long_run
from aoci_gym.model import Model
from aoci_gym.oracle.tabulation import table_unless_genie, tabulate
from aoci_gym.policies.baselines import Genie
from aoci_gym.process.chains import Chain, content_first

HORIZON = 1000
_MAX_HORIZON = 10**8


@dataclass(frozen=True)
class Evaluation:
    """A policy's exact scores, from the start state.

    Attributes:
        average_cost: The long-run cost per slot.
        average_aoci: The long-run mean AoCI.
        average_aoi: The long-run mean AoI.
        update_rate: The long-run share of slots with an update.
        horizon_cost: The expected cost per slot over the first `horizon` slots.
        gap: The expected sum of Q*(s, a) - min Q*(s, ·) over those slots, divided by horizon·θ.
            It is 0 for an optimal policy, and None for the genie, which sees more than the oracle.
        trapped: The policy can reach states from which the AoCI is never reset. However rarely
            that happens, it decides the long-run averages.
    """

    average_cost: float
    average_aoci: float
    average_aoi: float
    update_rate: float
    horizon_cost: float
    gap: float | None
    trapped: bool


def evaluate(model: Any, policy: Any, horizon: int = HORIZON) -> Evaluation:
    """Score a policy exactly, with no rollouts.

    Args:
        model: A `Model`, or an environment. Its observation wrappers are applied to each state
            before a function or a `predict` method sees it.
        policy: A `Policy`, an array of update probabilities, a deterministic function from an
            observation to an action, an object with SB3's `predict`, or `sample_at_change()`.
        horizon: The number of slots that `horizon_cost` and `gap` cover.
    """
    horizon = whole("horizon", horizon, 1, _MAX_HORIZON)
    scorer = Scorer(model_of(model))
    table = table_unless_genie(model, scorer.model, policy)
    return scorer.score(policy if table is None else table, horizon)


class Scorer:
    """Scores many policies on one model, solving it once."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self._chain = model.process.chain(model.process.content_matters)
        self.shape = self._chain.shape

    @cached_property
    def _oracle(self) -> tuple[float, np.ndarray]:
        """θ and Q(update) - Q(idle), for the best sensor that knows the received content."""
        optimum = policy_iteration(self._chain)
        q_values = optimum.q_values()
        return optimum.average_cost, q_values[..., 1] - q_values[..., 0]

    @property
    def optimal_cost(self) -> float:
        return self._oracle[0]

    def regrets(self, visits: np.ndarray) -> tuple[float, int]:
        """The regret of visits[c, Δ, δ, action], and how many took an optimal action."""
        excess = self._oracle[1]
        regret = np.maximum(np.stack([-excess, excess], axis=-1), 0)
        return float((visits * regret).sum()), int((visits * (regret == 0)).sum())

    def score(self, policy: Any, horizon: int = HORIZON) -> Evaluation:
        if isinstance(policy, Genie):
            chain, table = genie_process(self.model.process)
            return _score(chain, table, np.zeros(chain.shape), horizon, None)
        return _score(*self._process(policy), horizon, self.optimal_cost)

    def gap(self, policy: Any) -> float:
        regret = flow.horizon_totals(*self._process(policy), HORIZON)[1]
        return regret / (HORIZON * self.optimal_cost)

    def _process(self, policy: Any) -> tuple[Chain, np.ndarray, np.ndarray]:
        """The smallest chain that holds the policy, its table there, and each state's regret."""
        table, chain = content_first(tabulate(self.model, policy)), self._chain
        if (table == table[:1]).all():
            table = table[:1].repeat(len(chain.start), axis=0)
        elif len(chain.start) == 1:
            chain = self.model.process.chain(content=True)
        # Updating where idling is better, or idling where updating is: the factors share a sign.
        excess = self._oracle[1]
        return chain, table, (table - (excess < 0).view(np.int8)) * excess


def _score(
    chain: Chain, table: np.ndarray, regret: np.ndarray, horizon: int, optimal_cost: float | None
) -> Evaluation:
    averages, trapped = long_run(chain, table)
    totals, total_regret = flow.horizon_totals(chain, table, regret, horizon)
    return Evaluation(
        average_cost=float(averages[flow.AOCI] + chain.price * averages[flow.UPDATES]),
        average_aoci=float(averages[flow.AOCI]),
        average_aoi=float(averages[flow.AOI]),
        update_rate=float(averages[flow.UPDATES]),
        horizon_cost=float(totals[flow.AOCI] + chain.price * totals[flow.UPDATES]) / horizon,
        gap=None if optimal_cost is None else total_regret / (horizon * optimal_cost),
        trapped=trapped,
    )
