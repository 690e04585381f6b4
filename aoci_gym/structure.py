"""The structure of the optimal policy: what Theorem 1 of the paper says, and what is true.

Arrays are indexed by the AoI δ, with entry 0 as padding. They gain a last axis for the content if
the model observes it.
"""

from dataclasses import replace

import numpy as np

from aoci_gym._types import ModelLike
from aoci_gym.adapters.models import model_of
from aoci_gym.exact import theorem
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.model import Model, require_paper_model
from aoci_gym.policies import Policy
from aoci_gym.policies.tables import thresholds_of, trim_repeats
from aoci_gym.process import chains

__all__ = [
    "aoi_optimal_policy",
    "condition",
    "return_probability",
    "sufficient_threshold",
    "true_threshold",
]


def return_probability(model: ModelLike) -> np.ndarray:
    """Returns p_r(δ), the chance that the source is at the received value δ slots later.

    p_r(0) is 1. If the content is not observed, p_r is averaged over its stationary distribution.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Example:
        >>> from aoci_gym import structure
        >>> structure.return_probability("AoCI-Walk4-v0")[:5].tolist()
        [1.0, 0.0, 0.5, 0.0, 0.5]
    """
    model = model_of(model)
    chances = _by_aoi(model, model.process.observed_chain().same)
    chances[0] = 1
    return chances


def condition(model: ModelLike) -> np.ndarray:
    """Returns whether Theorem 1's condition holds at each AoI, for the optimal values V.

    The condition is p_r(1) - p_r(δ + 1) ≤ δ / (V(max_aoci, 1) - V(1, 1)).

    Args:
        model: A `Model`, a scenario's id or an environment.

    Raises:
        ValueError: If the model has a channel, a battery or another penalty than the AoCI.

    Example:
        >>> from aoci_gym import structure
        >>> structure.condition("AoCI-Walk4-v0")[1:5].tolist()
        [True, True, True, True]
    """
    model = model_of(model)
    chain = _paper_chain(model)
    values = policy_iteration(chain).values
    value_range = values[:, model.max_aoci, 1] - values[:, 1, 1]
    return _by_aoi(model, theorem.condition(chain, value_range))


def sufficient_threshold(model: ModelLike) -> np.ndarray:
    """Returns, for each AoI, the AoCI from which Theorem 1 says to update if its condition holds.

    It may exceed the cap, and is infinite where an update cannot bring new content.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Raises:
        ValueError: If the model has a channel, a battery or another penalty than the AoCI.

    Example:
        >>> from aoci_gym import structure
        >>> structure.sufficient_threshold("AoCI-Walk4-v0")[1:5].tolist()
        [16.0, 34.0, 18.0, 38.0]
    """
    model = model_of(model)
    return _by_aoi(model, theorem.sufficient_threshold(_paper_chain(model)))


def true_threshold(model: ModelLike) -> np.ndarray:
    """Returns, for each AoI, the least AoCI at which the optimal policy updates.

    It is infinite where the policy never does.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Raises:
        ValueError: If the model has a channel, a battery or another penalty than the AoCI.

    Example:
        >>> from aoci_gym import structure
        >>> structure.true_threshold("AoCI-Walk4-v0")[1:5].tolist()
        [5.0, 15.0, 5.0, 15.0]
    """
    model = model_of(model)
    chain = _paper_chain(model)
    model.process.warn_if_not_markov()
    return _by_aoi(model, thresholds_of(policy_iteration(chain).table, axis=1))


def aoi_optimal_policy(model: ModelLike) -> Policy:
    """Returns the policy that minimises the plain AoI plus the update cost, ignoring content.

    It is periodic, with a period for each channel state and charge, and fits any caps.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Example:
        >>> from aoci_gym import policies, structure
        >>> structure.aoi_optimal_policy("AoCI-v0") == policies.periodic(5)
        True
    """
    model = model_of(model)
    return policy_of_aoi_table(model, policy_iteration(aoi_chain(model)).table)


def aoi_chain(model: Model) -> chains.Chain:
    """Returns the model's problem with the plain AoI as its penalty, on a small chain.

    If no delivery ever repeats the content, the AoCI is the AoI. So this chain holds the AoI on the
    AoCI's axis, and its own AoI axis has a cap of 1.
    """
    costs = chains.Costs(
        penalty=np.arange(model.max_aoi + 1.0), aoi_weight=0.0, price=model.process.costs.price
    )
    return chains.without_content(costs, model.process.modes, same=np.zeros(1), change=np.ones(1))


def policy_of_aoi_table(model: Model, table: np.ndarray) -> Policy:
    """Returns a table of `aoi_chain` as a policy of the model, by swapping the two ages."""
    table = table.swapaxes(1, 2)
    without_content = replace(model, observe_content=False)
    shape = (*table.shape[1:], *without_content.table_shape[2:])
    by_observation = trim_repeats(chains.to_observation_layout(table, shape))
    return Policy(by_observation, any_caps=True, axes=without_content.axes)


def _paper_chain(model: Model) -> chains.Chain:
    """Returns the model's chain, or raises ValueError if Theorem 1 does not cover the model."""
    require_paper_model(model, "Theorem 1's structure", "read the policy off solve()")
    return model.process.observed_chain()


def _by_aoi(model: Model, array: np.ndarray) -> np.ndarray:
    """Returns a copy of array[content, δ] as [δ], or as [δ, content] if the content is observed."""
    if not model.observe_content:
        return array[0].copy()
    return np.broadcast_to(array.T, (model.max_aoi + 1, model.n_values)).copy()


def __dir__() -> list[str]:
    return __all__
