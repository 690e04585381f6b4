"""TorchRL's policies, which are modules of `tensordict`."""

from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.libraries.base import AgentAdapter, AgentInputs, Answer, stack_observations
from aoci_gym.adapters.libraries.probabilities import ActionProbabilities, chances_of, choices_shape
from aoci_gym.adapters.libraries.tensors import to_numpy, to_tensor


class TorchRLAdapter(AgentAdapter):
    declares_state = True

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        super().__init__(agent, action_space, deterministic)
        self.reading = "its likeliest action" if deterministic else "the actions that it samples"
        self.takes_masks = "action_mask" in agent.in_keys
        is_recurrent = "is_init" in agent.in_keys
        is_discrete = isinstance(action_space, gym.spaces.Discrete)
        self._may_have_distribution = (
            hasattr(agent, "get_dist") and is_discrete and not is_recurrent
        )

    def ask(self, inputs: AgentInputs) -> Answer:
        from tensordict.nn import InteractionType, set_interaction_type

        data = self._as_tensordict(inputs)
        mode = InteractionType.DETERMINISTIC if self.deterministic else InteractionType.RANDOM
        with set_interaction_type(mode):
            if self._may_have_distribution and not self.deterministic:
                # A sequence has `get_dist` even if it does not end in a distribution.
                with suppress(RuntimeError):
                    chances = chances_of(self.agent.get_dist(data), self.action_space)
                    return ActionProbabilities(chances), None
            data = self.agent(data)

        parts, _ = choices_shape(self.action_space)
        actions = to_numpy(data["action"]).reshape(len(inputs.observations), parts, -1)
        is_one_hot = actions.shape[-1] > 1
        next_memory = data.get("next", None)
        return (
            actions.argmax(axis=-1) if is_one_hot else actions[..., 0],
            None if next_memory is None else dict(next_memory.items()),
        )

    def _as_tensordict(self, inputs: AgentInputs) -> Any:
        from tensordict import TensorDict

        count = len(inputs.observations)
        batch = stack_observations(inputs.observations)
        by_key = batch if isinstance(batch, dict) else {self.agent.in_keys[0]: batch}
        data = TensorDict(to_tensor(by_key, self.agent), [count])
        data["is_init"] = np.full((count, 1), inputs.episode_start)
        data.update(inputs.memory or {})
        if inputs.masks is not None:
            data["action_mask"] = inputs.masks
        return data
