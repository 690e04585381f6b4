"""Exact scores of tables."""

import math
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from aoci_gym._util.checks import check_int
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.exact import flow, horizon, work
from aoci_gym.exact.genie import genie_flow
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.nodes import class_chances, long_run_averages, reduce_policy
from aoci_gym.exact.optimum import ChainSolution
from aoci_gym.model import Model
from aoci_gym.oracle.wording import (
    describe_averages,
    describe_budget,
    describe_state,
    explain_agent,
    explain_trap,
    format_number,
    format_share,
)
from aoci_gym.policies.baselines import Genie
from aoci_gym.process.chains import Chain, to_kernel_layout, to_observation_layout

HORIZON = 1000
_MAX_HORIZON = 10**8


@dataclass(frozen=True)
class Evaluation:
    """A policy's exact scores, from the start state. `print` sums them up.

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
        trap_note: If the policy is trapped, a sentence that says in which state, and what it costs
            in the long run. Otherwise, and for the genie, None.
        agent_note: How an outside agent was read, in one sentence. None for a table.
        within_budget: Whether `update_rate` keeps to `max_update_rate`, to rounding. None if no
            budget was given.
        budget_gap: The share by which `average_penalty` is above the least that is possible within
            the budget, or at the policy's own rate if that is higher. It is never negative. It is
            None without a budget, if that least penalty is 0, and for the genie.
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
    trap_note: str | None = field(default=None, repr=False, compare=False)
    agent_note: str | None = field(default=None, repr=False, compare=False)
    within_budget: bool | None = None
    budget_gap: float | None = None

    def __str__(self) -> str:
        trap = explain_trap(self.trap_note) if self.trapped else []
        averages = describe_averages(self.average_aoci, self.average_aoi, self.update_rate)
        costs = (
            f"Cost {format_number(self.average_cost)} a slot in the long run, and "
            f"{format_number(self.horizon_cost)} over the horizon."
        )
        if self.within_budget is None:
            lines = [*self._gap_lines(), *trap, costs, averages]
        else:  # the costs and the gap are at a price that the policy was not made for
            lines = [describe_budget(self.within_budget, self.budget_gap), *trap, averages]
        return "\n".join([*lines, *explain_agent(self.agent_note)])

    def _gap_lines(self) -> list[str]:
        if self.gap is not None:
            return [f"Gap {format_share(self.gap)} of the optimal cost."]
        if self.excess is not None:
            return [f"Excess {format_number(self.excess)} a slot, where the optimal cost is 0."]
        return []


class PolicyChain(NamedTuple):
    """The Markov chain that a policy induces, in the form that the kernels take."""

    chain: Chain
    table: np.ndarray
    uncapped: flow.UncappedFlow


class Scorer:
    """Scores many policies on one model, solving it once.

    The oracle is the best sensor that knows the received content.

    Attributes:
        shape: That of an array over the oracle's states, [k, Δ, δ].

    Raises:
        ValueError: If the oracle would be too large, or take too long.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._chain = model.process.true_chain()
        work.require_minutes_to_solve([self._chain], 1, "scoring on this model")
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
        if isinstance(policy, Genie):
            induced = PolicyChain(*genie_flow(self.model.process))
            return _scores_without_oracle(induced, horizon.occupancy(*induced, slots), slots)
        induced = self.induced_chain(policy)
        return self.score_chain(induced, horizon.occupancy(*induced, slots), slots)

    def score_chain(
        self, induced: PolicyChain, occupancy: horizon.Occupancy, slots: int
    ) -> Evaluation:
        """Returns all the scores of a table, given its occupancy over the first `slots`."""
        scores = _scores_without_oracle(induced, occupancy, slots)
        excess = self._regret(induced, occupancy) / slots
        note = self._describe_trap(induced, scores.average_cost) if scores.trapped else None
        return replace(scores, gap=self.as_gap(excess), excess=excess, trap_note=note)

    def with_budget(self, scores: Evaluation, budget: float) -> Evaluation:
        """Returns a policy's scores, with those that it has under a budget of updates."""
        from aoci_gym.exact import tradeoff  # SciPy's optimisers are slow to load

        rate, budget_gap = scores.update_rate, None
        if scores.excess is not None:  # the genie can get below the curve
            curve = tradeoff.TradeoffCurve(self._chain)
            budget_gap = curve.budget_gap(rate, scores.average_penalty, budget)
        is_kept = tradeoff.keeps_budget(rate, budget)
        return replace(scores, within_budget=is_kept, budget_gap=budget_gap)

    def gap(self, policy: Any) -> float | None:
        """Returns the gap alone, which takes less work than `score`."""
        induced = self.induced_chain(policy)
        occupancy = horizon.occupancy(*induced, HORIZON)
        return self.as_gap(self._regret(induced, occupancy) / HORIZON)

    def average_cost(self, policy: Any) -> float:
        """Returns the long-run cost alone, which takes far less work than `score`."""
        induced = self.induced_chain(policy)
        averages, _ = long_run_averages(*induced)
        return _cost(induced.chain, averages)

    def trap_note(self, policy: Any) -> str | None:
        """Returns the `trap_note` alone, which takes far less work than `score`."""
        induced = self.induced_chain(policy)
        averages, trapped = long_run_averages(*induced)
        return self._describe_trap(induced, _cost(induced.chain, averages)) if trapped else None

    def visits(self, policy: Any) -> np.ndarray:
        """Returns the expected share of the horizon that is spent at each observation."""
        induced = self.induced_chain(policy, keep_content=self.model.observe_content)
        occupancy = horizon.occupancy(*induced, HORIZON)
        counts = horizon.visits(induced.chain, induced.table, occupancy)
        return sum_by_observation(self.model, counts / HORIZON)

    def induced_chain(self, policy: Any, *, keep_content: bool = False) -> PolicyChain:
        """Returns the policy on the smallest chain that can hold it.

        With `keep_content`, a content that is observed stays in the chain even if it has no effect.
        """
        table = to_kernel_layout(tabulate(self.model, policy), self.model.table_shape)
        chain = self._chain
        if len(table) != self.shape[0]:
            by_content = table.reshape(-1, self.model.process.n_modes, *table.shape[1:])
            ignores_content = (by_content == by_content[:1]).all()
            if ignores_content and not keep_content:
                table = np.tile(by_content[0], (len(chain.same), 1, 1))
            else:
                chain = self.model.process.chain(content=True)
        return PolicyChain(chain, table, flow.uncapped_flow(chain, table))

    def _describe_trap(self, induced: PolicyChain, average_cost: float) -> str:
        state = _likeliest_trap(self.model, induced.chain, induced.table)
        return (
            f"Trapped at {describe_state(self.model, state)}: long-run cost "
            f"{format_number(average_cost)}, against an optimum of "
            f"{format_number(self.optimal_cost)}."
        )

    def _regret(self, induced: PolicyChain, occupancy: horizon.Occupancy) -> float:
        visits = horizon.visits(induced.chain, induced.table, occupancy)
        return horizon.regret(visits, induced.table, self.advantages)


def table_scores(evaluation: Evaluation) -> dict[str, Any]:
    """Returns the fields that every table's evaluation has without a budget, for files and JSON."""
    scores = asdict(evaluation)
    for name in ("agent_note", "within_budget", "budget_gap"):
        del scores[name]
    return scores


def check_horizon(slots: int) -> int:
    """Returns a horizon as an int, or raises ValueError if it is out of range."""
    return check_int("horizon", slots, 1, _MAX_HORIZON)


def full_table(model: Model, table: np.ndarray) -> np.ndarray:
    """Returns a policy's table, repeated along any axes of the observation that it lacks."""
    shape = model.table_shape
    return to_observation_layout(to_kernel_layout(table, shape), shape)


def sum_by_observation(model: Model, amounts: np.ndarray) -> np.ndarray:
    """Returns amounts[k, Δ, δ, ...] indexed by the observation, summed over unobserved contents."""
    n_contexts = math.prod(model.table_shape[2:])
    summed = amounts.reshape(-1, n_contexts, *amounts.shape[1:]).sum(axis=0)
    return to_observation_layout(summed, model.table_shape).copy()


def _scores_without_oracle(
    induced: PolicyChain, occupancy: horizon.Occupancy, slots: int
) -> Evaluation:
    """Returns the scores that need no optimum to compare with. The others are None."""
    averages, trapped = long_run_averages(*induced)
    return Evaluation(
        average_cost=_cost(induced.chain, averages),
        average_aoci=float(averages[flow.AOCI]),
        average_aoi=float(averages[flow.AOI]),
        update_rate=float(averages[flow.UPDATES]),
        horizon_cost=_cost(induced.chain, occupancy.totals) / slots,
        gap=None,
        trapped=trapped,
        average_penalty=float(averages[flow.PENALTY]),
    )


def _cost(chain: Chain, totals: np.ndarray) -> float:
    """Returns the penalty plus the price of the updates, from the sums or the means of both."""
    return float(totals[flow.PENALTY] + chain.costs.price * totals[flow.UPDATES])


def _likeliest_trap(model: Model, chain: Chain, table: np.ndarray) -> dict[str, int]:
    """Returns a state of the trap in which a trapped policy most likely ends, by the axes' names.

    It names the content only if the chain has contents, since otherwise any content will do.
    """
    reduced = reduce_policy(chain, table)
    is_trap = reduced.totals[reduced.representatives, flow.RENEWALS] == 0
    p_trap = class_chances(reduced, chain.start)[is_trap]
    node = reduced.representatives[is_trap][p_trap.argmax()]
    kind, context = divmod(int(node), len(table))

    content, mode = divmod(context, model.process.n_modes)
    channel, charge = divmod(mode, model.process.battery + 1)
    state = {"aoci": model.max_aoci, "aoi": model.max_aoi if kind == flow.BOTH_AT_CAP else 1}
    if len(chain.same) > 1:
        state["content"] = content
    if "channel" in model.axes:
        state["channel"] = channel
    if "charge" in model.axes:
        state["charge"] = charge
    return state
