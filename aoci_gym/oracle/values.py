"""`values`: the exact Q and V of a policy, at any discount. `exact.policy_values` finds them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.checks import check_float
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import table_unless_genie
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import pipeline_of
from aoci_gym.exact.discounted import discounted_occupancy
from aoci_gym.exact.policy_values import ValueSolver
from aoci_gym.exact.value_sweep import mix
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer, sum_by_observation
from aoci_gym.oracle.solve import solve
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import policy_for
from aoci_gym.process.chains import to_observation_layout


@dataclass(frozen=True, eq=False)
class Values:
    """A policy's exact values, as `values` returns them.

    They are rewards, and know no time limit. The tables are indexed by the observation, so row and
    column 0 are padding.

    Attributes:
        q: Q, with the action on the last axis. For γ < 1 it is the expected discounted return. For
            γ = 1 it is the differential one: Q = reward + θ + E[V(next state)], where θ is the
            policy's average cost.
        v: V, the mean of Q over the policy's actions. For γ = 1, it is 0 at (1, 1, 0, ...).
        policy: The policy that was valued, as a table.
        visits: The expected share of the first 1,000 slots that it spends in each state.
        gamma: The discount γ.
        model: The `Model` that the policy was valued on.
    """

    q: np.ndarray = field(repr=False)
    v: np.ndarray = field(repr=False)
    policy: Policy
    visits: np.ndarray = field(repr=False)
    gamma: float
    model: Any = field(default=None, repr=False)

    @cached_property
    def start_value(self) -> float:
        """The mean of V over the first state, which is what off-policy evaluation estimates."""
        start = self.model.process.chain(self.model.observe_content).start
        return float(start @ self.v[1, 1].ravel())

    @cached_property
    def occupancy(self) -> np.ndarray:
        """(1 - γ)·Σ γᵗ·P(the observation in slot t), which density-ratio methods estimate.

        It sums to 1. At γ = 1 it is the long-run share of the slots.

        Raises:
            ValueError: If γ is 1, and the long-run share differs from one run to the next.
        """
        keep_content = self.model.observe_content
        chain, table, _ = Scorer(self.model).induced_chain(self.policy, keep_content=keep_content)
        return sum_by_observation(self.model, discounted_occupancy(chain, table, self.gamma))


def values(
    model: ModelLike,
    policy: PolicyLike | None = None,
    gamma: float = 1.0,
    *,
    deterministic: bool = True,
) -> Values:
    """Returns the exact Q and V of a policy, or of the optimum, to compare a critic with.

    Args:
        model: A `Model`, a scenario's id or an environment, as for `evaluate`.
        policy: Whatever `evaluate` takes, but not the genie. By default, the policy that is optimal
            at this discount.
        gamma: The discount, from 0 to 1. At 1, the values are differential.
        deterministic: Value an agent's likeliest actions. If False, value the probabilities that it
            samples from, and let a function return its chance of updating.

    Returns:
        The values as rewards, with the policy and how often it visits each state.

    Raises:
        ValueError: If the observation is not a Markov state, if a wrapper changes the actions, or
            if `gamma` is 1 and the policy's average cost depends on the state in which it starts.
        RuntimeError: If rounding could spoil the values.

    Example:
        >>> import aoci_gym
        >>> exact = aoci_gym.values("AoCI-v0", aoci_gym.policies.threshold(4), gamma=0.9)
        >>> print(exact.v[1, 1].round(3), exact.q[6, 3].round(3))
        -71.606 [-93.292 -95.011]
        >>> print(f"{exact.start_value:.3f} {exact.occupancy[4, 4]:.4f}")
        -71.606 0.1755
    """
    gamma = check_float("gamma", gamma, 0, 1)
    sensor = model_of(model)
    sensor.process.require_markov("a table of values")
    scorer = Scorer(sensor)
    if policy is None:
        _require_unchanged_actions(model)
        table, q = _optimal_table_and_q(sensor, gamma)
    else:
        given = table_unless_genie(model, sensor, policy, deterministic)
        if given is None:
            raise ValueError(
                "sample-at-change sees the source, so it has no values by observation: score it "
                "with evaluate"
            )
        chain, kernel_table, _ = scorer.induced_chain(given)
        table = to_observation_layout(kernel_table, sensor.table_shape)
        q = _as_rewards(sensor, ValueSolver(chain, gamma).q_values(kernel_table))

    v = mix(table, q[..., 0], q[..., 1])
    if gamma == 1:
        v[1, 1, ...].flat[0] = 0  # exactly, where the sum above may be off by rounding
    valued = policy_for(sensor, table)
    return Values(q, v, valued, scorer.visits(valued), gamma, sensor)


def _require_unchanged_actions(subject: ModelLike) -> None:
    """Raises ValueError if a wrapper may make the environment another problem than its model."""
    pipeline = pipeline_of(stacks_of(subject), check_observations=False)
    pipeline.require_known()
    if not pipeline.leaves_actions_alone:
        pipeline.require_exact()


def discounted_policy(model: Model, gamma: float) -> Policy:
    """Returns the policy of least discounted cost, which a learner with that discount aims at."""
    table, _ = _optimal_table_and_q(model, gamma)
    return policy_for(model, table)


def _optimal_table_and_q(model: Model, gamma: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the optimal actions at this discount and their Q, both indexed by the observation."""
    if gamma == 1:
        solution = solve(model)
        q = solution.average_cost - solution.q_values
        q[0] = q[:, 0] = 0  # padding
        return solution.policy.table, q
    table, q_costs = ValueSolver(model.process.observed_chain(), gamma).optimum()
    return to_observation_layout(table, model.table_shape), _as_rewards(model, q_costs)


def _as_rewards(model: Model, q_costs: np.ndarray) -> np.ndarray:
    """Returns costs [k, Δ, δ, action] as rewards, indexed by the observation."""
    return 0.0 - to_observation_layout(q_costs, model.table_shape)  # negation would print -0.0
