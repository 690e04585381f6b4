"""Tianshou's policies."""

from aoci_gym.adapters.libraries.base import (
    AgentAdapter,
    AgentInputs,
    Answer,
    none_if_empty,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import answer_from_outputs, epsilon_greedy
from aoci_gym.adapters.libraries.tensors import eval_mode, to_numpy


class TianshouAdapter(AgentAdapter):
    declares_state = True

    def act(self, inputs: AgentInputs) -> Answer:
        from tianshou.data import Batch

        batch = Batch(obs=stack_observations(inputs.observations), info={})
        with eval_mode(self.agent):
            result = self.agent(batch, state=inputs.memory)
        next_memory = none_if_empty(result.get("state"))
        if "dist" in result:
            answer = answer_from_outputs(result.dist, self.action_space, self.deterministic)
            return answer, next_memory
        epsilon = 0 if self.deterministic else getattr(self.agent, "eps_inference", 0)
        return epsilon_greedy(to_numpy(result.act), epsilon, self.action_space), next_memory
