"""The oracle."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from aoci_gym._util.checks import check_choice
from aoci_gym.adapters.models import model_of
from aoci_gym.exact import methods
from aoci_gym.exact.optimum import Optimum
from aoci_gym.model import Model, require_paper_model
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import solved_policy
from aoci_gym.process.chains import Chain, context_last

METHODS: dict[str, Callable[[Chain], Optimum]] = {
    "policy-iteration": methods.policy_iteration,
    "structured": methods.structured,
    "value-iteration": methods.value_iteration,
}


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum of a model. Tables are indexed by the observation, and hold costs.

    Attributes:
        average_cost: θ, the least long-run cost per slot.
        policy: An optimal policy. Where both actions are optimal it updates, and on an empty
            battery it idles.
        values: V, relative to V[1, 1] = 0, with any further entries 0.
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
    _optimum: Optimum = field(repr=False)

    @cached_property
    def q_values(self) -> np.ndarray:
        """Q, with the action on the last axis. Its minimum there is θ + V."""
        return context_last(self._optimum.q_values(), self.values.shape)


def solve(model: Any, method: str = "policy-iteration") -> Solution:
    """The exact optimum of a `Model`, or of an environment's.

    Args:
        model: A `Model`, a scenario's id, or an environment, wrapped or not.
        method: "policy-iteration", "structured" (the paper's Algorithm 1) or "value-iteration".

    Raises:
        RuntimeError: If the result fails the Bellman equation.
    """
    model = model_of(model)
    check_choice("method", method, METHODS)
    model.process.warn_if_inexact()
    return solve_quietly(model, method)


def solve_quietly(model: Model, method: str = "policy-iteration") -> Solution:
    """For callers that report `exact` themselves."""
    if method == "structured":
        require_paper_model(model, "Algorithm 1 (method 'structured')", "use the default method")
    optimum, shape = METHODS[method](model.process.observed_chain()), model.table_shape
    copies = math.prod(shape[2:]) // len(optimum.table)
    return Solution(
        average_cost=optimum.average_cost,
        policy=solved_policy(model, context_last(optimum.table, shape)),
        values=context_last(optimum.values[:, :, :-1], shape),
        iterations=optimum.iterations,
        residual=optimum.residual,
        exact=model.process.exact,
        shortcut_states=optimum.shortcut_states * copies,
        shortcut_overruled=optimum.shortcut_overruled * copies,
        _optimum=optimum,
    )


def discounted_policy(model: Model, discount: float) -> Policy:
    """What a learner with this discount would find, given unlimited data."""
    optimum = methods.value_iteration(model.process.observed_chain(), discount)
    return solved_policy(model, context_last(optimum.table, model.table_shape))
