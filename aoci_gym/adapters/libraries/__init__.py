"""Functions, torch modules and the agents of RL libraries, behind one call: `AgentAdapter.act`."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import is_from_library, is_instance, method_library
from aoci_gym.adapters.libraries.base import WAYS_OUT, AgentAdapter, AgentInputs, FunctionAdapter
from aoci_gym.adapters.libraries.calls import has_own_predict
from aoci_gym.adapters.libraries.sb3 import SB3_LIBRARIES, SB3Adapter
from aoci_gym.adapters.libraries.tianshou import TianshouAdapter
from aoci_gym.adapters.libraries.torchrl import TorchRLAdapter
from aoci_gym.adapters.libraries.unknown import UnknownAdapter


def adapter_for(
    agent: Any,
    action_space: gym.Space,
    examples: Callable[[], AgentInputs],
    *,
    deterministic: bool,
) -> AgentAdapter:
    """Returns the adapter for the agent's kind.

    Args:
        agent: The user's agent.
        action_space: What it chooses from.
        examples: Returns some observations, to try an agent of no known library on.
        deterministic: Ask for its likeliest actions.
    """
    if not isinstance(deterministic, bool | np.bool_):
        raise ValueError(f"deterministic must be True or False, not {short_repr(deterministic)}")
    if is_instance(agent, "tianshou.Algorithm"):
        agent = agent.policy

    if method_library(agent, "predict") in SB3_LIBRARIES:
        return SB3Adapter(agent, action_space, deterministic)
    if has_own_predict(agent):
        return UnknownAdapter(agent, action_space, deterministic, examples())
    if is_from_library(agent, "tianshou") and hasattr(agent, "map_action"):
        return TianshouAdapter(agent, action_space, deterministic)
    if is_instance(agent, "tensordict.TensorDictModuleBase"):
        return TorchRLAdapter(agent, action_space, deterministic)
    if is_instance(agent, "torch.Module"):
        return UnknownAdapter(agent, action_space, deterministic, examples())
    if not callable(agent):
        raise TypeError(
            "a policy must be an aoci_gym.Policy, an array of update probabilities, a function of "
            "the observation, a torch module or an object with predict(), not "
            f"{short_repr(agent)}. {WAYS_OUT}"
        )
    return FunctionAdapter(agent, action_space, deterministic)
