"""Any kind of policy, turned into a table."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aoci_gym._checks import brief
from aoci_gym.envs.interface import as_actions
from aoci_gym.envs.unwrapping import Transform
from aoci_gym.model import Model
from aoci_gym.policies import Policy, _Genie

# A network may one-hot encode every state, so a batch has to stay small.
_BATCH = 2048


def tabulate(model: Model, policy: Any, transforms: Sequence[Transform] = ()) -> np.ndarray:
    """The update probabilities at the model's caps. A table has no use for `transforms`."""
    if isinstance(policy, _Genie):
        raise ValueError("sample-at-change sees the source, so it is not a table of observations")
    if isinstance(policy, np.ndarray | list | tuple):
        policy = Policy(policy)
    elif not isinstance(policy, Policy):
        policy = Policy(_ask_everywhere(model, policy, transforms))
    return policy._table_for(model)


def _ask_everywhere(model: Model, policy: Any, transforms: Sequence[Transform]) -> np.ndarray:
    if not (hasattr(policy, "predict") or callable(policy)):
        raise TypeError(
            "a policy must be an aoci_gym.Policy, an array of update probabilities, a function of "
            f"the observation, or an object with predict(), not {brief(policy)}"
        )
    states, table = model.states(), np.zeros(model.table_shape, dtype=np.int8)
    for first in range(0, len(states), _BATCH):
        batch = states[first : first + _BATCH]
        seen: Any = batch.copy()
        for transform in transforms:
            seen = [transform(observation) for observation in seen]
        if hasattr(policy, "predict"):
            actions = policy.predict(_stack(seen), deterministic=True)[0]
        else:
            actions = [policy(observation) for observation in seen]
        table[tuple(batch.T)] = _checked(actions, batch)
    return table


def _stack(observations: Any) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.asarray(observations)


def _checked(actions: Any, states: np.ndarray) -> np.ndarray:
    try:
        return as_actions(actions, len(states))
    except ValueError:
        if not isinstance(actions, list):
            raise
    # One at a time: to name the state at fault, or to accept a mix such as 1 and array([1]).
    checked = np.empty(len(states), dtype=np.int64)
    for index, action in enumerate(actions):
        try:
            checked[index] = as_actions(action, 1)[0]
        except ValueError as error:
            raise ValueError(f"the policy's answer at {states[index].tolist()}: {error}") from None
    return checked
