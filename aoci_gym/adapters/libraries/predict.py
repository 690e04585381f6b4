"""Agents with the `predict` of Stable-Baselines3: that library's, and users' own."""

import math
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import class_name
from aoci_gym.adapters.libraries.base import (
    AgentAdapter,
    AgentInputs,
    Answer,
    none_if_empty,
    parameter_names,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import answer_from_outputs, epsilon_greedy
from aoci_gym.adapters.libraries.tensors import eval_mode


class _NotAPairError(ValueError):
    """A user's `predict` returned the action alone."""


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

    def act(self, inputs: AgentInputs) -> Answer:
        if self._offer_unbatched:
            self._offer_unbatched = False
            answer = self._try_unbatched(inputs)
            if answer is not None:
                self.batched = False
                return answer
        if not self.batched:
            return self._predict_one(inputs)
        return self._predict(stack_observations(inputs.observations), inputs.masks, inputs)

    def _try_unbatched(self, inputs: AgentInputs) -> Answer | None:
        """Returns the answer to one observation, or None if `predict` takes only batches."""
        try:
            actions, next_memory = self._predict_one(inputs)
            is_one_action = np.size(actions) == math.prod(self.action_space.shape or ())
        except _NotAPairError:
            raise
        except Exception:  # a fault that is not about batches will come again with a batch
            return None
        return (actions, next_memory) if is_one_action else None

    def _predict_one(self, inputs: AgentInputs) -> Answer:
        (observation,) = inputs.observations
        mask = None if inputs.masks is None else inputs.masks[0]
        action, next_memory = self._predict(observation, mask, inputs)
        return [action], next_memory

    def _predict(self, observations: Any, masks: np.ndarray | None, inputs: AgentInputs) -> Answer:
        """Calls `predict`, given the observations and masks of `inputs` in the form it takes."""
        keywords = _mask_keywords(masks)
        if "episode_start" in self._parameters:
            keywords["episode_start"] = np.full(len(inputs.observations), inputs.episode_start)
        if inputs.memory is not None:
            keywords["state"] = inputs.memory
        with eval_mode(self.agent):
            result = self.agent.predict(observations, deterministic=self.deterministic, **keywords)
        if not isinstance(result, tuple) and not (isinstance(result, list) and len(result) == 2):
            raise _NotAPairError(
                f"{class_name(self.agent)}.predict must return (action, state), not "
                f"{short_repr(result)}: return (action, None) if it has no memory"
            )
        actions, *rest = result
        takes_memory = self._parameters & {"state", "**"}
        return actions, none_if_empty(rest[0]) if rest and takes_memory else None


class SB3Adapter(PredictAdapter):
    """An algorithm or a policy of Stable-Baselines3 or sb3-contrib.

    Where it can, it reads the probabilities that the agent samples from, so that they have an exact
    score. Otherwise the agent draws for itself.
    """

    declares_state = True

    def act(self, inputs: AgentInputs) -> Answer:
        policy = getattr(self.agent, "policy", self.agent)
        is_recurrent = hasattr(policy, "lstm_actor")
        is_discrete = isinstance(self.action_space, gym.spaces.Discrete)
        if self.deterministic or is_recurrent or not is_discrete:
            return super().act(inputs)

        batch = stack_observations(inputs.observations)
        keywords = _mask_keywords(inputs.masks)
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
