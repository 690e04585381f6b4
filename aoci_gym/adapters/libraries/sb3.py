"""The algorithms and policies of Stable-Baselines3 and sb3-contrib."""

from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.known_wrappers import is_instance, method_library
from aoci_gym.adapters.libraries.base import (
    AgentAdapter,
    AgentInputs,
    Answer,
    none_if_empty,
    parameters_of,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import (
    ActionProbabilities,
    chances_of,
    epsilon_greedy,
)

SB3_LIBRARIES = ("stable_baselines3", "sb3_contrib")


class SB3Adapter(AgentAdapter):
    """Where it can, it reads the probabilities that the agent samples from, so that they have an
    exact score. Otherwise the agent draws for itself."""

    declares_state = True

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        super().__init__(agent, action_space, deterministic)
        self.takes_masks = "action_masks" in parameters_of(agent.predict)
        self._policy = getattr(agent, "policy", agent)
        self._epsilon = getattr(agent, "exploration_rate", 0)
        self._ask = self._predict
        self.reading = "its likeliest action" if deterministic else "the actions that it samples"
        if deterministic or not self._has_usual_sampling():
            return
        if hasattr(self._policy, "get_distribution"):
            self._ask = self._read_distribution
            self.reading = "its probabilities"
        elif (exploration := _chances_of_samples(agent.action_space)) is not None:
            self._exploration = exploration
            self._ask = self._read_exploration
            self.reading = f"its greedy action, exploring with the chance {self._epsilon:.3g}"

    def ask(self, inputs: AgentInputs) -> Answer:
        return self._ask(inputs)

    def _has_usual_sampling(self) -> bool:
        """A custom policy samples as it likes if it overrides either way to predict."""
        libraries = {method_library(self._policy, name) for name in ("predict", "_predict")}
        is_discrete = isinstance(self.action_space, gym.spaces.Discrete)
        is_recurrent = hasattr(self._policy, "lstm_actor")
        return libraries <= set(SB3_LIBRARIES) and is_discrete and not is_recurrent

    def _predict(self, inputs: AgentInputs) -> Answer:
        actions, memory = self.agent.predict(
            stack_observations(inputs.observations),
            state=inputs.memory,
            episode_start=np.full(len(inputs.observations), inputs.episode_start),
            deterministic=self.deterministic,
            **_mask_keywords(inputs),
        )
        return actions, none_if_empty(memory)

    def _read_distribution(self, inputs: AgentInputs) -> Answer:
        tensor, _ = self._policy.obs_to_tensor(stack_observations(inputs.observations))
        distribution = self._policy.get_distribution(tensor, **_mask_keywords(inputs)).distribution
        return ActionProbabilities(chances_of(distribution, self.action_space)), None

    def _read_exploration(self, inputs: AgentInputs) -> Answer:
        greedy, _ = self.agent.predict(stack_observations(inputs.observations), deterministic=True)
        return epsilon_greedy(greedy, self._epsilon, self.action_space, self._exploration), None


def _chances_of_samples(action_space: Any) -> np.ndarray | None:
    """Returns the chances with which DQN explores, by sampling its space, or None if unknown."""
    library = method_library(action_space, "sample")
    if library == "gymnasium":
        return np.full(action_space.n, 1 / action_space.n)
    is_ours = library == "aoci_gym" and is_instance(action_space, "aoci_gym.MostlyIdle")
    return action_space.chances() if is_ours else None


def _mask_keywords(inputs: AgentInputs) -> dict[str, Any]:
    return {} if inputs.masks is None else {"action_masks": inputs.masks}
