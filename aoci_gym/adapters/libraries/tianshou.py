"""Tianshou's policies."""

from typing import Any

import gymnasium as gym

from aoci_gym.adapters.libraries.base import (
    AgentAdapter,
    AgentInputs,
    Answer,
    none_if_empty,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import (
    ActionProbabilities,
    chances_of,
    epsilon_greedy,
)
from aoci_gym.adapters.libraries.tensors import to_numpy


class TianshouAdapter(AgentAdapter):
    declares_state = True

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        super().__init__(agent, action_space, deterministic)
        self.reading = "its likeliest action" if deterministic else "its probabilities"

    def ask(self, inputs: AgentInputs) -> Answer:
        from tianshou.data import Batch

        batch = Batch(obs=stack_observations(inputs.observations), info={})
        result = self.agent(batch, state=inputs.memory)
        next_memory = none_if_empty(result.get("state"))
        if "dist" in result:
            chances = chances_of(result.dist, self.action_space)
            answer = chances.argmax(axis=-1) if self.deterministic else ActionProbabilities(chances)
            return answer, next_memory
        epsilon = 0 if self.deterministic else getattr(self.agent, "eps_inference", 0)
        return epsilon_greedy(to_numpy(result.act), epsilon, self.action_space), next_memory
