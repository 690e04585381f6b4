"""`solve`: the exact optimum of a model. `exact.methods` has the methods."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from aoci_gym._types import ModelLike
from aoci_gym._util.checks import check_choice
from aoci_gym.adapters.models import model_of
from aoci_gym.exact import methods
from aoci_gym.exact.optimum import ChainSolution
from aoci_gym.model import Model, require_paper_model
from aoci_gym.oracle.wording import format_number
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import policy_for
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.process.chains import Chain, can_occur, to_observation_layout

METHODS: dict[str, Callable[[Chain], ChainSolution]] = {
    "policy-iteration": methods.policy_iteration,
    "structured": methods.structured_policy_iteration,
    "value-iteration": methods.value_iteration,
}


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum of a model, as `solve` returns it.

    Its tables are indexed by the observation, and hold costs. Those of `values` hold rewards.

    Attributes:
        average_cost: θ, the least long-run cost per slot.
        policy: An optimal policy. Where both actions are optimal it updates, and on an empty
            battery it idles.
        values: The relative values V, which are 0 at the observation (1, 1, 0, ...).
        iterations: Policies evaluated, or sweeps of value iteration.
        residual: The largest error in the Bellman equation, which bounds the error of θ.
        exact: False if the observation is not a Markov state, so that this is an approximation.
        shortcut_states: States that the "structured" method's last pass decided by its shortcut.
        shortcut_overruled: Those among them where the shortcut was wrong, and was corrected.
    """

    average_cost: float
    policy: Policy
    values: np.ndarray = field(repr=False)
    iterations: int
    residual: float
    exact: bool
    shortcut_states: int
    shortcut_overruled: int
    _optimum: ChainSolution = field(repr=False)

    @cached_property
    def q_values(self) -> np.ndarray:
        """Q, with the action on the last axis. Its minimum there is θ + V."""
        return to_observation_layout(self._optimum.q_values(), self.values.shape)

    def __str__(self) -> str:
        cost = format_number(self.average_cost)
        if self.exact:
            headline = f"Optimal cost {cost} a slot."
        else:
            headline = f"Predicted cost {cost} a slot. It is inexact: set observe_content=True."
        return f"{headline}\n{_describe_thresholds(self.policy)}"


def solve(model: ModelLike, method: str = "policy-iteration") -> Solution:
    """Returns the exact optimum of a model.

    If the observation is not a Markov state, it warns and solves the paper's approximation.

    Args:
        model: A `Model`, a scenario's id, or an environment, wrapped or not.
        method: "policy-iteration", "structured" (the paper's Algorithm 1) or "value-iteration".

    Returns:
        The least average cost, an optimal policy and its values.

    Raises:
        ValueError: If the method is unknown, or is "structured" for a model beyond the paper's, or
            if policy iteration would take over ten minutes.
        RuntimeError: If the result fails the Bellman equation, the least cost depends on where the
            process starts, or value iteration has not converged in about ten minutes.

    Example:
        >>> import aoci_gym
        >>> best = aoci_gym.solve("AoCI-v0")
        >>> round(best.average_cost, 4)
        7.9915
        >>> best.policy([5, 1]), best.policy([6, 1])
        (0, 1)
    """
    model = model_of(model)
    check_choice("method", method, METHODS)
    model.process.warn_if_not_markov()
    return solve_quietly(model, method)


def solve_quietly(model: Model, method: str = "policy-iteration") -> Solution:
    """Returns what `solve` does without its warning, for callers that report `exact` themselves."""
    if method == "structured":
        require_paper_model(model, "Algorithm 1 (method 'structured')", "use the default method")
    optimum = METHODS[method](model.process.observed_chain())
    shape = model.table_shape
    # Where the content is observed but does not matter, the chain has one content for all.
    observations_per_state = math.prod(shape) // optimum.table.size
    values_without_spare_column = optimum.values[:, :, :-1]
    return Solution(
        average_cost=optimum.average_cost,
        policy=policy_for(model, to_observation_layout(optimum.table, shape)),
        values=to_observation_layout(values_without_spare_column, shape),
        iterations=optimum.iterations,
        residual=optimum.residual,
        exact=model.process.is_markov,
        shortcut_states=optimum.shortcut_states * observations_per_state,
        shortcut_overruled=optimum.shortcut_overruled * observations_per_state,
        _optimum=optimum,
    )


def _describe_thresholds(policy: Policy) -> str:
    """Returns a sentence that says from which AoCI a policy updates, and what that depends on."""
    aoci, aoi = np.nonzero(policy.table.any(axis=tuple(range(2, policy.table.ndim))))
    is_possible = can_occur(aoci, aoi, len(policy.table) - 1)
    if not is_possible.any():
        return "The policy never updates."
    earliest = aoci[is_possible].min()
    thresholds = thresholds_of(policy.table)[1:]  # [aoi - 1, ...]
    names = ["AoI", *policy.axes[2:]]
    varying = [
        str(name)
        for axis, name in enumerate(names)
        if (thresholds != thresholds.take([0], axis)).any()
    ]
    if not varying:
        return f"The policy updates from an AoCI of {earliest}."
    return (
        f"The policy updates from an AoCI of {earliest} at the earliest. Its threshold "
        f"depends on: {', '.join(varying)}."
    )
