"""Exact scores of tables."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.exact import flow, horizon
from aoci_gym.exact.genie import genie_flow
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.nodes import long_run_averages
from aoci_gym.exact.optimum import ChainSolution
from aoci_gym.model import Model
from aoci_gym.policies.baselines import Genie
from aoci_gym.process.chains import Chain, to_kernel_layout

HORIZON = 1000


@dataclass(frozen=True)
class Evaluation:
    """A policy's exact scores, from the start state.

    Attributes:
        average_cost: The long-run cost per slot.
        average_aoci: The long-run mean AoCI.
        average_aoi: The long-run mean AoI.
        update_rate: The long-run share of slots in which an update is sent.
        horizon_cost: The expected cost per slot over the first `horizon` slots.
        gap: `excess` divided by θ. It is 0 for an optimal policy, and None if θ is 0.
        trapped: The policy can reach states from which the AoCI is never reset. However rarely
            that happens, it decides the long-run averages.
        average_penalty: The long-run cost per slot, less that of the updates.
        excess: The expected mean of Q*(s, a) - min Q*(s, ·) over the first `horizon` slots. Like
            `gap`, it is None for the genie, which sees more than the oracle.
    """

    average_cost: float
    average_aoci: float
    average_aoi: float
    update_rate: float
    horizon_cost: float
    gap: float | None
    trapped: bool
    average_penalty: float = math.nan
    excess: float | None = None


class _PolicyChain(NamedTuple):
    """The Markov chain that a policy induces, in the form that the kernels take."""

    chain: Chain
    table: np.ndarray
    climb: flow.UncappedFlow


class Scorer:
    """Scores many policies on one model, solving it once.

    The oracle is the best sensor that knows the received content.

    Attributes:
        shape: That of an array over the oracle's states, [k, Δ, δ].
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._chain = model.process.true_chain()
        self.shape = self._chain.shape

    @cached_property
    def _optimum(self) -> ChainSolution:
        return policy_iteration(self._chain)

    @property
    def optimal_cost(self) -> float:
        return self._optimum.average_cost

    @cached_property
    def advantages(self) -> np.ndarray:
        """Q*(s, a) - min Q*(s, ·), with the action on a last axis."""
        return self._optimum.advantages()

    def as_gap(self, excess: float) -> float | None:
        """Returns an excess as a share of the optimal cost, or None if that is 0."""
        return None if self._optimum.is_zero else excess / self.optimal_cost

    def regrets(self, visits: np.ndarray) -> tuple[float, int]:
        """Returns the regret of visits[k, Δ, δ, action], and how many took an optimal action."""
        regret = float((visits * self.advantages).sum())
        return regret, int(visits[self.advantages == 0].sum())

    def score(self, policy: Any, slots: int = HORIZON) -> Evaluation:
        """Returns all the scores of a policy, or of the genie, with a horizon of `slots`."""
        is_genie = isinstance(policy, Genie)
        if is_genie:
            induced = _PolicyChain(*genie_flow(self.model.process))
        else:
            induced = self._induced_chain(policy)
        averages, trapped = long_run_averages(*induced)
        occupancy = horizon.occupancy(*induced, slots)
        excess = None if is_genie else self._regret(induced, occupancy) / slots
        return Evaluation(
            average_cost=_cost(induced.chain, averages),
            average_aoci=float(averages[flow.AOCI]),
            average_aoi=float(averages[flow.AOI]),
            update_rate=float(averages[flow.UPDATES]),
            horizon_cost=_cost(induced.chain, occupancy.totals) / slots,
            gap=None if excess is None else self.as_gap(excess),
            trapped=trapped,
            average_penalty=float(averages[flow.PENALTY]),
            excess=excess,
        )

    def gap(self, policy: Any) -> float | None:
        """Returns the gap alone, which takes less work than `score`."""
        induced = self._induced_chain(policy)
        occupancy = horizon.occupancy(*induced, HORIZON)
        return self.as_gap(self._regret(induced, occupancy) / HORIZON)

    def average_cost(self, policy: Any) -> float:
        """Returns the long-run cost alone, which takes far less work than `score`."""
        induced = self._induced_chain(policy)
        averages, _ = long_run_averages(*induced)
        return _cost(induced.chain, averages)

    def visits(self, policy: Any) -> np.ndarray:
        """Returns the expected visits to each state in the horizon, by content if it matters."""
        induced = self._induced_chain(policy)
        occupancy = horizon.occupancy(*induced, HORIZON)
        return horizon.visits(induced.chain, induced.table, occupancy)

    def _induced_chain(self, policy: Any) -> _PolicyChain:
        """Returns the policy on the smallest chain that can hold it."""
        table = to_kernel_layout(tabulate(self.model, policy), self.model.table_shape)
        chain = self._chain
        if len(table) != self.shape[0]:
            by_content = table.reshape(-1, self.model.process.n_modes, *table.shape[1:])
            ignores_content = (by_content == by_content[:1]).all()
            if ignores_content:
                table = np.tile(by_content[0], (len(chain.same), 1, 1))
            else:
                chain = self.model.process.chain(content=True)
        return _PolicyChain(chain, table, flow.uncapped_flow(chain, table))

    def _regret(self, induced: _PolicyChain, occupancy: horizon.Occupancy) -> float:
        visits = horizon.visits(induced.chain, induced.table, occupancy)
        return horizon.regret(visits, induced.table, self.advantages)


def _cost(chain: Chain, totals: np.ndarray) -> float:
    """Returns the penalty plus the price of the updates, from the sums or the means of both."""
    return float(totals[flow.PENALTY] + chain.costs.price * totals[flow.UPDATES])
