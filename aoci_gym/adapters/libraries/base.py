"""The call that every kind of agent is adapted to."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.libraries.tensors import eval_mode

Answer = tuple[Any, Any]
"""The actions, or their `ActionProbabilities`, and then the agent's next memory."""


class AgentInputs(NamedTuple):
    """All that an agent is told in one call.

    Attributes:
        observations: One or more, each of which gets an answer.
        masks: The allowed actions for each, or None if all are.
        memory: What the agent returned last. None at the start of an episode, and always for an
            agent that declares no memory.
        episode_start: Whether the observations begin an episode.
    """

    observations: Sequence[Any]
    masks: np.ndarray | None
    memory: Any
    episode_start: bool


class AgentAdapter(ABC):
    """Asks a user's agent for its actions.

    Attributes:
        agent: The user's own object.
        action_space: What it chooses from.
        deterministic: True if it is asked for its likeliest actions.
        batched: True if it answers many observations in one call.
        takes_masks: True if it takes action masks.
        declares_state: True if its library passes recurrent state explicitly, so that probing for
            hidden state is skipped.
    """

    batched = True
    takes_masks = False
    declares_state = False

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        self.agent = agent
        self.action_space = action_space
        self.deterministic = deterministic

    @abstractmethod
    def act(self, inputs: AgentInputs) -> Answer:
        """Returns the agent's answer for each observation, and its next memory."""


class FunctionAdapter(AgentAdapter):
    """A function from one observation to one action."""

    batched = False

    def act(self, inputs: AgentInputs) -> Answer:
        with eval_mode(self.agent):
            return [self.agent(observation) for observation in inputs.observations], None


def stack_observations(observations: Sequence[Any]) -> Any:
    """Returns one array with a row for each observation, or a dict of such arrays."""
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.asarray(observations)


def none_if_empty(memory: Any) -> Any:
    """Returns the memory, or None for an empty container, which some libraries use for none."""
    entries = memory.keys() if hasattr(memory, "keys") else memory
    try:
        return memory if len(entries) else None
    except TypeError:  # a number has no length
        return memory


def parameter_names(function: Any) -> set[str]:
    """Returns the names of a function's parameters, with "**" if it takes any keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it is built in, and has no signature
        return set()
    return {"**" if each.kind is each.VAR_KEYWORD else each.name for each in parameters}
