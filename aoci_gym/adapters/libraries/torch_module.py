"""Bare torch modules, such as the networks of CleanRL's scripts."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.known_wrappers import class_name, is_instance
from aoci_gym.adapters.libraries.base import (
    AgentAdapter,
    AgentInputs,
    Answer,
    none_if_empty,
    parameter_names,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import answer_from_outputs, choices_shape
from aoci_gym.adapters.libraries.tensors import eval_mode, to_numpy, to_tensor


class ModuleAdapter(AgentAdapter):
    """A module that returns a value for each action, or a distribution over them.

    A recurrent one has `forward(observations, state=None)`, which returns `(values, state)`.
    """

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        super().__init__(agent, action_space, deterministic)
        self._takes_memory = "state" in parameter_names(agent.forward)
        recurrent_layers = "torch.RNNBase", "torch.RNNCellBase"
        is_recurrent = any(is_instance(part, *recurrent_layers) for part in agent.modules())
        if is_recurrent and not self._takes_memory:
            raise ValueError(
                f"{class_name(agent)} is recurrent, and we cannot tell how to carry its memory: "
                "give it forward(observations, state=None) that returns (values, state). Then "
                "aoci_gym.simulate and aoci_gym.network.score can play it"
            )

    def act(self, inputs: AgentInputs) -> Answer:
        batch = to_tensor(stack_observations(inputs.observations), self.agent)
        keywords = {"state": inputs.memory} if self._takes_memory else {}
        with eval_mode(self.agent):
            result = self.agent(batch, **keywords)
        outputs, *rest = result if isinstance(result, tuple) else (result,)
        if not is_instance(outputs, "torch.Distribution") and not hasattr(outputs, "probs"):
            self._check_shape(tuple(np.shape(outputs)), len(inputs.observations))
        next_memory = none_if_empty(rest[0]) if self._takes_memory and rest else None
        return answer_from_outputs(outputs, self.action_space, self.deterministic), next_memory

    def _check_shape(self, shape: tuple[int, ...], count: int) -> None:
        parts, choices = choices_shape(self.action_space)
        flat = (count, parts * choices)
        if shape not in (flat, (count, parts, choices)):
            raise ValueError(
                f"{class_name(self.agent)} must return one value for each action, of shape {flat}, "
                f"not {shape}: pass the part that chooses"
            )


def returns_an_action(module: Any, observation: Any, action_space: gym.Space) -> bool:
    """Returns whether a module is a plain function, from one NumPy observation to one action."""
    try:
        with eval_mode(module):
            action = to_numpy(module(observation))
    except Exception:  # it wants a tensor, or a batch
        return False
    if action.size != math.prod(action_space.shape or ()):
        return False
    if action.dtype.kind != "f":
        return action.dtype.kind in "biu"
    # With two actions a float is a chance or a value, even if it happens to be whole.
    return action_space != gym.spaces.Discrete(2) and bool((action % 1 == 0).all())
