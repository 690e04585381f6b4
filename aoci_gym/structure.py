"""The structure of the optimal policy: Theorem 1 of the paper beside the truth.

Every function takes a `Model`, an id or an environment. Arrays are indexed by the AoI δ, with
entry 0 as padding, and gain a last axis for the content if the model observes it.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from aoci_gym.adapters.models import model_of
from aoci_gym.exact import theorem
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.model import Model, require_paper_model
from aoci_gym.policies import Policy
from aoci_gym.policies.tables import thresholds_of, trim
from aoci_gym.process import chains

__all__ = [
    "aoi_optimal_policy",
    "condition",
    "return_probability",
    "sufficient_threshold",
    "true_threshold",
]


def return_probability(model: Any) -> np.ndarray:
    """p_r(δ): the chance that the source is at the received value δ slots later. p_r(0) is 1."""
    model = model_of(model)
    chances = _by_aoi(model, model.process.observed_chain().same)
    chances[0] = 1
    return chances


def condition(model: Any) -> np.ndarray:
    """Whether Theorem 1's condition, p_r(1) - p_r(δ + 1) ≤ δ / (V(max_aoci, 1) - V(1, 1)), holds
    at each δ for the optimal V."""
    model, chain = _covered(model)
    values = policy_iteration(chain).values
    return _by_aoi(model, theorem.condition(chain, values[:, -1, 1] - values[:, 1, 1]))


def sufficient_threshold(model: Any) -> np.ndarray:
    """The AoCI from which Theorem 1 says to update, given its condition. It may exceed the cap,
    and is infinite where an update cannot bring new content."""
    model, chain = _covered(model)
    return _by_aoi(model, theorem.sufficient_threshold(chain))


def true_threshold(model: Any) -> np.ndarray:
    """The least AoCI at which the optimal policy updates, or infinity if it never does."""
    model, chain = _covered(model)
    model.process.warn_if_inexact()
    return _by_aoi(model, thresholds_of(policy_iteration(chain).table, axis=1))


def aoi_optimal_policy(model: Any) -> Policy:
    """The policy that minimises the plain AoI plus the update cost, blind to content.

    It is the AoCI optimum for a source that never repeats itself. So it is periodic, with a period
    for each channel state and charge.
    """
    model = model_of(model)
    costs = chains.Costs(np.arange(model.max_aoi + 1.0), 0.0, model.process.costs.price)
    chain = chains.without_content(costs, model.process.modes, np.zeros(1), np.ones(1))
    by_aoi = policy_iteration(chain).table.swapaxes(1, 2)
    blind = replace(model, observe_content=False)
    table = chains.context_last(by_aoi, (*by_aoi.shape[1:], *blind.table_shape[2:]))
    return Policy(trim(table), any_caps=True, axes=blind.axes)


def _covered(model: Any) -> tuple[Model, chains.Chain]:
    model = model_of(model)
    require_paper_model(model, "Theorem 1's structure", "read the policy off solve()")
    return model, model.process.observed_chain()


def _by_aoi(model: Model, array: np.ndarray) -> np.ndarray:
    if not model.observe_content:
        return array[0].copy()
    return np.broadcast_to(array.T, (model.max_aoi + 1, model.n_values)).copy()
