"""Agents with the `predict` of Stable-Baselines3: that library's, and users' own."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.agents.base import (
    AgentAdapter,
    Answer,
    none_if_empty,
    parameter_names,
    stack_observations,
)
from aoci_gym.adapters.agents.probabilities import answer_from_outputs, epsilon_greedy
from aoci_gym.adapters.agents.tensors import eval_mode


class PredictAdapter(AgentAdapter):
    """Calls `predict(observations, deterministic=...)`, with the other keywords that it takes.

    SB3's `predict` takes one observation or a batch, but a user's own may take only one of the two.
    With `offer_unbatched`, the first call has one observation. If that gives an action, so do the
    later ones. Otherwise they have a batch.
    """

    def __init__(
        self,
        agent: Any,
        action_space: gym.Space,
        deterministic: bool,
        *,
        offer_unbatched: bool = False,
    ) -> None:
        super().__init__(agent, action_space, deterministic)
        self._parameters = parameter_names(agent.predict)
        self._offer_unbatched = offer_unbatched
        self.takes_masks = "action_masks" in self._parameters

    def act(self, observations: Sequence[Any], masks: np.ndarray | None, memory: Any) -> Answer:
        if self._offer_unbatched:
            self._offer_unbatched = False
            # A fault that is not about batches will be raised again by the call with a batch.
            with suppress(Exception):
                actions, next_memory = self._predict_one(observations, masks, memory)
                if np.size(actions) == math.prod(self.action_space.shape or ()):
                    self.batched = False
                    return actions, next_memory
        if not self.batched:
            return self._predict_one(observations, masks, memory)
        return self._predict(stack_observations(observations), len(observations), masks, memory)

    def _predict_one(
        self, observations: Sequence[Any], masks: np.ndarray | None, memory: Any
    ) -> Answer:
        (observation,) = observations
        mask = None if masks is None else masks[0]
        action, next_memory = self._predict(observation, 1, mask, memory)
        return [action], next_memory

    def _predict(self, inputs: Any, count: int, masks: np.ndarray | None, memory: Any) -> Answer:
        keywords = _mask_keywords(masks)
        if "episode_start" in self._parameters:
            keywords["episode_start"] = np.full(count, memory is None)
        if memory is not None:
            keywords["state"] = memory
        with eval_mode(self.agent):
            actions, *rest = self.agent.predict(
                inputs, deterministic=self.deterministic, **keywords
            )
        takes_memory = self._parameters & {"state", "**"}
        return actions, none_if_empty(rest[0]) if rest and takes_memory else None


class SB3Adapter(PredictAdapter):
    """An algorithm or a policy of Stable-Baselines3 or sb3-contrib.

    Where it can, it reads the probabilities that the agent samples from, so that they have an exact
    score. Otherwise the agent draws for itself.
    """

    declares_state = True

    def act(self, observations: Sequence[Any], masks: np.ndarray | None, memory: Any) -> Answer:
        policy = getattr(self.agent, "policy", self.agent)
        is_recurrent = hasattr(policy, "lstm_actor")
        is_discrete = isinstance(self.action_space, gym.spaces.Discrete)
        if self.deterministic or is_recurrent or not is_discrete:
            return super().act(observations, masks, memory)

        batch = stack_observations(observations)
        keywords = _mask_keywords(masks)
        if hasattr(policy, "get_distribution"):
            with eval_mode(policy):
                tensor, _ = policy.obs_to_tensor(batch)
                outputs = policy.get_distribution(tensor, **keywords).distribution
            return answer_from_outputs(outputs, self.action_space, deterministic=False), None
        greedy, _ = self.agent.predict(batch, deterministic=True, **keywords)
        epsilon = getattr(self.agent, "exploration_rate", 0)
        return epsilon_greedy(greedy, epsilon, self.action_space), None


def _mask_keywords(masks: np.ndarray | None) -> dict[str, Any]:
    return {} if masks is None else {"action_masks": masks}
