"""Any kind of policy, turned into a table."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from gymnasium import Space

from aoci_gym._util.checks import brief
from aoci_gym.envs.interface import as_actions
from aoci_gym.envs.unwrapping import Transform, observation_transforms
from aoci_gym.model import Model
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import Genie
from aoci_gym.policies.policy import table_for

# A network may one-hot encode every state, so a batch has to stay small.
_BATCH = 2048


def table_unless_genie(subject: Any, model: Model, policy: Any) -> np.ndarray | None:
    """The table of a policy that sees `subject`, a model or a wrapped environment."""
    transforms = observation_transforms(subject)
    return None if isinstance(policy, Genie) else tabulate(model, policy, transforms)


def tabulate(model: Model, policy: Any, transforms: Sequence[Transform] = ()) -> np.ndarray:
    """The update probabilities at the model's caps. A table has no use for `transforms`."""
    if isinstance(policy, Genie):
        raise ValueError("sample-at-change sees the source, so it is not a table of observations")
    if isinstance(getattr(policy, "policy", None), Policy):  # a Solution or a Run
        policy = policy.policy
    elif isinstance(policy, np.ndarray | list | tuple):
        policy = Policy(policy)
    elif not isinstance(policy, Policy):
        policy = Policy(_ask_everywhere(model, policy, transforms))
    return table_for(policy, model)


def _ask_everywhere(model: Model, policy: Any, transforms: Sequence[Transform]) -> np.ndarray:
    if not (hasattr(policy, "predict") or callable(policy)):
        raise TypeError(
            "a policy must be an aoci_gym.Policy, an array of update probabilities, a function of "
            f"the observation, or an object with predict(), not {brief(policy)}"
        )
    states, table = model.states(), np.zeros(model.table_shape, dtype=np.int8)
    if not transforms:
        _check_space(getattr(policy, "observation_space", None), states[-1])
    for first in range(0, len(states), _BATCH):
        batch = states[first : first + _BATCH]
        seen: Any = batch.copy()
        for transform in transforms:
            # Copied, since a wrapper may answer in one reused buffer.
            seen = [deepcopy(transform(observation)) for observation in seen]
        if hasattr(policy, "predict"):
            actions = policy.predict(_stack(seen), deterministic=True)[0]
        else:
            actions = [policy(observation) for observation in seen]
        table[tuple(batch.T)] = _checked(actions, batch)
    return table


def _check_space(space: Any, corner: np.ndarray) -> None:
    """SB3 takes any array of the right shape, and would answer nonsense for raw ages."""
    if isinstance(space, Space) and not space.contains(corner.astype(space.dtype or int)):
        raise ValueError(
            f"the agent observes {space}, which lacks the state {corner.tolist()}: score it on the "
            "environment that it was trained on, wrappers and all. In the benchmark, return a "
            "function that applies them"
        )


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
