"""The structure of the optimal policy: Theorem 1 of the paper beside the truth.

Every function takes a `Model` or an environment. Arrays are indexed by the AoI δ, with entry 0 as
padding, and gain a last axis for the content if the model observes it.
"""

from typing import Any

import numpy as np

from aoci_gym import policies
from aoci_gym.envs.unwrapping import model_of
from aoci_gym.exact import theorem
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.model import MAX_CAP, Model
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
    model = model_of(model)
    chain = model.process.observed_chain()
    values = policy_iteration(chain).values
    return _by_aoi(model, theorem.condition(chain, values[:, -1, 1] - values[:, 1, 1]))


def sufficient_threshold(model: Any) -> np.ndarray:
    """The AoCI from which Theorem 1 says to update, given its condition. It may exceed the cap,
    and is infinite where an update cannot bring new content."""
    model = model_of(model)
    return _by_aoi(model, theorem.sufficient_threshold(model.process.observed_chain()))


def true_threshold(model: Any) -> np.ndarray:
    """The least AoCI at which the optimal policy updates, or infinity if it never does."""
    model = model_of(model)
    model.process.warn_if_inexact()
    table = policy_iteration(model.process.observed_chain()).table
    return _by_aoi(model, np.where(table.any(axis=1), table.argmax(axis=1), np.inf))


def aoi_optimal_policy(model: Any) -> policies.Policy:
    """The policy that minimises the plain AoI plus the update cost, blind to content.

    It is the AoCI optimum for a source that never repeats itself, and so is periodic.
    """
    model = model_of(model)
    chain = chains.without_content(
        model.max_aoi, model.p_success, model.process.price, np.zeros(1), np.ones(1)
    )
    updates = policy_iteration(chain).table[0, :, 1]
    return policies.periodic(int(updates.argmax()) if updates.any() else MAX_CAP + 1)


def _by_aoi(model: Model, array: np.ndarray) -> np.ndarray:
    return chains.content_last(array[:, None], (1, *model.table_shape[1:]))[0].copy()
