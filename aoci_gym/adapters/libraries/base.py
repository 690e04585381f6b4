"""The call that every kind of agent is adapted to."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.known_wrappers import class_name

WAYS_OUT = (
    "Two ways always work: pass a function from one observation to the agent's action, or, for one "
    "sensor, run the agent in your own loop on aoci_gym.RecordGap(env)"
)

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

    def one_by_one(self) -> Iterator["AgentInputs"]:
        """Yields the inputs of each observation alone."""
        for index, observation in enumerate(self.observations):
            masks = None if self.masks is None else self.masks[index : index + 1]
            yield self._replace(observations=[observation], masks=masks)


class AgentAdapter(ABC):
    """Asks a user's agent for its actions. Use it inside the agent's `eval_mode`.

    Attributes:
        agent: The user's own object.
        action_space: What it chooses from.
        deterministic: True if it is asked for its likeliest actions.
        reading: What is taken for its choice, such as "the larger of its 2 outputs".
        batched: True if it answers many observations in one call.
        takes_masks: True if it takes action masks.
        declares_state: True if its library passes recurrent state explicitly, so that probing for
            hidden state is skipped.
    """

    reading: str
    batched = True
    takes_masks = False
    declares_state = False

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        self.agent = agent
        self.action_space = action_space
        self.deterministic = deterministic

    def act(self, inputs: AgentInputs) -> Answer:
        """Returns the agent's answer for each observation, and its next memory."""
        try:
            return self.ask(inputs)
        except Exception as error:
            raise cannot_call_error(self.agent, error) from error

    @abstractmethod
    def ask(self, inputs: AgentInputs) -> Answer:
        """Does the work of `act`, in the way of the agent's library."""


class FunctionAdapter(AgentAdapter):
    """A function from one observation to one action."""

    batched = False

    def __init__(self, agent: Any, action_space: gym.Space, deterministic: bool) -> None:
        super().__init__(agent, action_space, deterministic)
        self.reading = describe_actions(may_be_chance(action_space, deterministic))

    def act(self, inputs: AgentInputs) -> Answer:
        """Lets the function's own errors pass as they are."""
        return self.ask(inputs)

    def ask(self, inputs: AgentInputs) -> Answer:
        return [self.agent(observation) for observation in inputs.observations], None


def may_be_chance(action_space: gym.Space, deterministic: bool) -> bool:
    """Returns whether an agent may answer with its chance of updating, in place of an action."""
    return not deterministic and action_space == gym.spaces.Discrete(2)


def describe_actions(may_be_chances: bool) -> str:
    """Returns the `reading` of an agent that returns its actions."""
    return "its action or its chance of updating" if may_be_chances else "its action"


def cannot_call_error(agent: Any, cause: Exception) -> ValueError:
    return ValueError(
        f"{class_name(agent)} could not be asked for an action ({class_name(cause)}: {cause}). "
        f"{WAYS_OUT}"
    )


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


def parameters_of(function: Any) -> dict[str, inspect.Parameter]:
    """Returns a function's parameters by name, which is "**" for one that takes any keyword."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # it is built in, and has no signature
        return {}
    return {"**" if each.kind is each.VAR_KEYWORD else each.name: each for each in parameters}
