"""Functions, torch modules and the agents of RL libraries, behind one call: `AgentAdapter.act`."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import is_from_library, is_instance
from aoci_gym.adapters.libraries.base import AgentAdapter, FunctionAdapter
from aoci_gym.adapters.libraries.predict import PredictAdapter, SB3Adapter
from aoci_gym.adapters.libraries.tianshou import TianshouAdapter
from aoci_gym.adapters.libraries.torch_module import ModuleAdapter, returns_an_action
from aoci_gym.adapters.libraries.torchrl import TorchRLAdapter


def adapter_for(
    agent: Any,
    action_space: gym.Space,
    example_observation: Callable[[], Any],
    *,
    deterministic: bool,
    offer_unbatched: bool,
) -> AgentAdapter:
    """Returns the adapter for the agent's kind.

    Args:
        agent: The user's agent.
        action_space: What it chooses from.
        example_observation: Returns an observation, to try a torch module on.
        deterministic: Ask for its likeliest actions.
        offer_unbatched: Offer a user's own `predict` one observation, before a batch of one.
    """
    if not isinstance(deterministic, bool | np.bool_):
        raise ValueError(f"deterministic must be True or False, not {short_repr(deterministic)}")
    if is_instance(agent, "tianshou.Algorithm"):
        agent = agent.policy

    if hasattr(agent, "predict"):
        if is_from_library(agent, "stable_baselines3", "sb3_contrib"):
            return SB3Adapter(agent, action_space, deterministic)
        return PredictAdapter(agent, action_space, deterministic, offer_unbatched=offer_unbatched)
    if not callable(agent):
        raise TypeError(
            "a policy must be an aoci_gym.Policy, an array of update probabilities, a function of "
            "the observation, a torch module or an object with predict(), not "
            f"{short_repr(agent)}"
        )
    if is_from_library(agent, "tianshou") and hasattr(agent, "map_action"):
        return TianshouAdapter(agent, action_space, deterministic)
    if is_instance(agent, "tensordict.TensorDictModuleBase"):
        return TorchRLAdapter(agent, action_space, deterministic)
    is_module = is_instance(agent, "torch.Module")
    if is_module and not returns_an_action(agent, example_observation(), action_space):
        return ModuleAdapter(agent, action_space, deterministic)
    return FunctionAdapter(agent, action_space, deterministic)
