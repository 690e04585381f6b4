"""Exact scores of a multi-objective agent, on `AoCIMO-v0` and `AoCIMOBox-v0`."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._types import ModelLike
from aoci_gym._util.checks import short_repr
from aoci_gym._util.text import pluralize
from aoci_gym.adapters.known_wrappers import VECTOR_REWARD_WRAPPERS, class_id
from aoci_gym.adapters.libraries.base import parameters_of
from aoci_gym.adapters.libraries.tensors import eval_mode
from aoci_gym.adapters.models import simulated_model
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import InexactError, ObservationPipeline, pipeline_of
from aoci_gym.envs.two_objectives import require_price
from aoci_gym.exact.pareto import DiscountedCurve
from aoci_gym.exact.work import require_minutes_to_solve
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.wording import format_number

__all__ = ["Score", "score"]

_DEFAULT_WEIGHTS = 21
_SOLVES_PER_WEIGHTS = 10  # the work for one vector of them, in undiscounted solves
_ROUNDING = 1e-9  # a loss below this share of the best utility is none

Act = Callable[[Any, np.ndarray], Any]
"""A function from an observation and the weights to an action."""


@dataclass(frozen=True, eq=False)
class Score:
    """An agent's exact returns for some weights, and what it loses. `print` sums them up.

    Its *utility* for the weights w is w·returns. Its loss is the best utility on the front, less
    its own.

    Attributes:
        weights: One vector a row, with the weight of the penalty first.
        returns: For each of those, the two expected discounted returns from the start.
        expected_utility_loss: The mean loss over the weights.
        max_utility_loss: The largest.
        gamma: The discount.
        model: The model that it was scored on.
    """

    weights: np.ndarray = field(repr=False)
    returns: np.ndarray = field(repr=False)
    expected_utility_loss: float
    max_utility_loss: float
    gamma: float
    model: Model = field(repr=False)

    def __str__(self) -> str:
        return (
            f"Utility loss {format_number(self.expected_utility_loss)} on average and "
            f"{format_number(self.max_utility_loss)} at most, over {len(self.weights)} weight "
            f"vectors at γ = {self.gamma:g}."
        )


def score(
    env: ModelLike,
    agent: Any,
    gamma: float,
    weights: ArrayLike | None = None,
    *,
    deterministic: bool = True,
) -> Score:
    """Scores a multi-objective agent exactly. For each weight vector it is one ordinary policy.

    Args:
        env: An environment, its id or a `Model`. Observation wrappers are applied as in `evaluate`.
            The rewards are the model's, whatever a wrapper makes of them.
        agent: An object with MORL-Baselines' `eval(observation, weights)`, or a function of those
            two. It returns the action.
        gamma: The discount, from 0 to below 1.
        weights: A vector of two weights, or one in each row. By default, 21 that are evenly spaced
            and sum to 1.
        deterministic: If False, the agent may return its chance of updating.

    Returns:
        Its returns for each weight vector, and its loss of utility against the front.

    Raises:
        ValueError: If the agent acts at random, the observation is not a Markov state, or it
            would take over ten minutes.

    Example:
        >>> from aoci_gym import multi_objective
        >>> agent = lambda observation, weights: observation[0] >= 4
        >>> result = multi_objective.score("AoCIMO-v0", agent, gamma=0.9, weights=[0.5, 0.5])
        >>> print(result.returns.round(2), round(result.max_utility_loss, 2))
        [[-29.9  -41.71]] 4.53
    """
    weights = _check_weights(weights)
    act = _function_of(agent)
    stacks = [_without_reward_wrappers(stack) for stack in stacks_of(env)]
    model = simulated_model(stacks)
    require_price(model)
    n_solves = _SOLVES_PER_WEIGHTS * len(weights)
    job = f"scoring {pluralize(len(weights), 'weight vector')}"
    mend = "lower the caps, or pass fewer weights"
    require_minutes_to_solve([model.process.observed_chain()], n_solves, job, mend)
    curve = DiscountedCurve(model.process, gamma)
    pipeline = pipeline_of(stacks)
    pipeline.require_exact()

    scorer = Scorer(model)
    returns = np.empty_like(weights)
    losses = np.empty(len(weights))
    for index, vector in enumerate(weights):
        with eval_mode(agent):
            table = _table_for_weights(pipeline, act, vector, deterministic)
        chain, kernel_table, _ = scorer.induced_chain(table)
        returns[index] = curve.returns_of(chain, kernel_table)
        best = vector @ curve.best_returns(vector)
        loss = best - vector @ returns[index]
        losses[index] = loss if loss > _ROUNDING * abs(best) else 0
    return Score(weights, returns, float(losses.mean()), float(losses.max()), curve.gamma, model)


def _check_weights(weights: ArrayLike | None) -> np.ndarray:
    """Returns the weight vectors, one a row, or raises ValueError."""
    if weights is None:
        first = np.linspace(0, 1, _DEFAULT_WEIGHTS)
        return np.column_stack([first, 1 - first])
    try:
        rows = np.array(weights, dtype=float, ndmin=2)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.shape[1:] != (2,) or not len(rows):
        raise ValueError(
            f"weights must be two numbers, or rows of two, not {short_repr(weights)}: one is for "
            "the penalty and one for the updates, as in [0.5, 0.5]"
        )
    is_valid = (np.isfinite(rows) & (rows >= 0)).all(axis=1) & rows.any(axis=1)
    if not is_valid.all():
        raise ValueError(
            "weights must be finite, not negative and not both 0, unlike "
            f"{rows[is_valid.argmin()].tolist()}"
        )
    return rows


def _function_of(agent: Any) -> Act:
    # A torch module has an `eval` too, which takes nothing.
    if parameters_of(getattr(agent, "eval", None)):
        return agent.eval
    try:
        inspect.signature(agent).bind("observation", "weights")
    except TypeError:
        raise TypeError(
            "the agent must have eval(observation, weights), or be a function of those two, not "
            f"{short_repr(agent)}. For one policy, pass lambda observation, _: policy(observation)"
        ) from None
    return agent


def _without_reward_wrappers(stack: WrapperStack) -> WrapperStack:
    wrappers = [each for each in stack.wrappers if class_id(each) not in VECTOR_REWARD_WRAPPERS]
    return replace(stack, wrappers=tuple(wrappers))


def _table_for_weights(
    pipeline: ObservationPipeline, act: Act, weights: np.ndarray, deterministic: bool
) -> np.ndarray:
    def policy(observation: Any) -> Any:
        return act(observation, weights.copy())

    try:
        return tabulate(pipeline.problem.model, policy, pipeline, deterministic)
    except InexactError as error:
        raise ValueError(
            f"for the weights {weights.tolist()}, {error.cause}. A tabular agent may act at random "
            "in the states that it never saw: pass a function that returns 0.5 there"
        ) from None


def __dir__() -> list[str]:
    return __all__
