"""The ways to call a bare module or a user's `predict`, and the reading of what comes back."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from inspect import Parameter
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import is_from_library, is_instance
from aoci_gym.adapters.libraries.base import (
    AgentInputs,
    may_be_chance,
    none_if_empty,
    parameters_of,
    stack_observations,
)
from aoci_gym.adapters.libraries.probabilities import (
    UnreadableError,
    chances_of,
    choices_shape,
    is_distribution,
    require_numbers,
)
from aoci_gym.adapters.libraries.tensors import to_numpy, to_tensor


class Kind(Enum):
    """What an agent returns."""

    ACTIONS = auto()
    VALUES = auto()  # one for each action: Q-values, logits or probabilities
    DISTRIBUTION = auto()


class Outputs(NamedTuple):
    """What an agent returned for some observations.

    Attributes:
        kind: What the rows hold.
        rows: An action for each observation, or numbers by [observation, part, choice].
        memory: Its next memory, or None.
        unread: What else it returned, beside those two.
    """

    kind: Kind
    rows: np.ndarray
    memory: Any = None
    unread: tuple[Any, ...] = ()


@dataclass(frozen=True)
class Call:
    """One way to call an agent.

    Attributes:
        function: The module, or its `predict`, with the keywords that never change.
        parameters: Those that it takes after the observation.
        action_space: What it chooses from.
        may_return_chance: True if it is asked to sample, and may answer with its chance instead.
        convert: Turns an observation, or an array of them, into its argument.
        is_usual: False if that is an array for a module, or a tensor for `predict`.
        adds_axis: True if a single observation is passed as a batch of one.
        in_batches: True if many are passed at once.
    """

    function: Callable[..., Any]
    parameters: set[str]
    action_space: gym.Space
    may_return_chance: bool = False
    convert: Callable[[Any], Any] = lambda observations: observations
    is_usual: bool = True
    adds_axis: bool = False
    in_batches: bool = False

    @property
    def takes_masks(self) -> bool:
        return "action_masks" in self.parameters

    @property
    def takes_memory(self) -> bool:
        return "state" in self.parameters or "**" in self.parameters

    def outputs(self, inputs: AgentInputs) -> Outputs:
        """Returns the agent's outputs for all the observations, from one call or from one each."""
        if self.in_batches or len(inputs.observations) == 1:
            return self._call_once(inputs)
        each = [self._call_once(single) for single in inputs.one_by_one()]
        return each[-1]._replace(rows=np.concatenate([outputs.rows for outputs in each]))

    def _call_once(self, inputs: AgentInputs) -> Outputs:
        count = len(inputs.observations)
        keywords: dict[str, Any] = {}
        if self.takes_masks and inputs.masks is not None:
            keywords["action_masks"] = inputs.masks if self.adds_axis else inputs.masks[0]
        if "episode_start" in self.parameters:
            keywords["episode_start"] = np.full(count, inputs.episode_start)
        if inputs.memory is not None:
            keywords["state"] = inputs.memory
        observations = inputs.observations
        shown = stack_observations(observations) if self.adds_axis else observations[0]
        result = self.function(self.convert(shown), **keywords)

        first, *rest = result if self._holds_several(result, count) else [result]
        memory = none_if_empty(rest.pop(0)) if rest and self.takes_memory else None
        unread = tuple(each for each in rest if each is not None)
        # A fraction among other results may as well be a value, or the chance of idling.
        reader = replace(self, may_return_chance=False) if unread else self
        return Outputs(*reader.read(first, count), memory, unread)

    def _holds_several(self, result: Any, count: int) -> bool:
        """Returns whether this is such as `(action, state)`. A list may be the actions instead."""
        if not isinstance(result, list) or len(result) != 2:
            return isinstance(result, tuple)
        first, second = result
        return second is None or (self.takes_memory and self._are_actions(to_numpy(first), count))

    def read(self, result: Any, count: int) -> tuple[Kind, np.ndarray]:
        """Returns what the result for `count` observations is, and its row for each."""
        if is_distribution(result):
            chances = chances_of(result, self.action_space)
            if len(chances) == count:
                return Kind.DISTRIBUTION, chances
        numbers = to_numpy(result)
        has_rows = numbers.dtype.kind in "biuf" and (count == 1 or numbers.shape[:1] == (count,))
        if has_rows and self._are_actions(numbers, count):
            return Kind.ACTIONS, numbers.reshape(count, *self._action_shape)
        parts, choices = choices_shape(self.action_space)
        if has_rows and numbers.dtype.kind == "f" and numbers.size == count * parts * choices:
            return Kind.VALUES, require_numbers(numbers.reshape(count, parts, choices))
        raise UnreadableError(
            f"it must return an action, or one value for each action ({parts * choices} in all), "
            f"not {short_repr(numbers if has_rows else result)}: pass the part that chooses"
        )

    def _are_actions(self, numbers: np.ndarray, count: int) -> bool:
        if numbers.size != count * math.prod(self._action_shape):
            return False
        takes_fractions = self.may_return_chance or isinstance(self.action_space, gym.spaces.Box)
        return takes_fractions or bool((numbers == numbers.round()).all())

    @property
    def _action_shape(self) -> tuple[int, ...]:
        return self.action_space.shape or ()


def possible_calls(agent: Any, action_space: gym.Space, deterministic: bool) -> list[Call]:
    """Returns the calls to try, in order: with the observation as it is, and then as tensors."""
    has_predict = has_own_predict(agent)
    function = agent.predict if has_predict else agent
    # The first is the observation, even if it is called `state`.
    parameters = dict(list(parameters_of(function if has_predict else _forward(agent)).items())[1:])
    if not has_predict:  # a module's `**kwargs` do not promise SB3's keywords
        parameters.pop("**", None)
    if "state" in parameters and parameters["state"].default is Parameter.empty:
        function = partial(function, state=None)
    if is_from_library(agent, "keras"):
        function = partial(function, verbose=0)

    plain = Call(function, set(parameters), action_space)
    told = replace(
        plain,
        function=partial(function, deterministic=deterministic),
        may_return_chance=may_be_chance(action_space, deterministic),
    )
    if "deterministic" in parameters:
        calls = [told]
    elif "**" in parameters:  # it may pass them on to a function that does not take them
        calls = [told, plain]
    else:
        calls = [plain]

    as_arrays = [replace(call, is_usual=has_predict) for call in calls]
    conversions = [partial(to_tensor, agent=agent, dtype=dtype) for dtype in _tensor_types()]
    as_tensors = [
        replace(call, convert=convert, is_usual=not has_predict)
        for call in calls
        for convert in conversions
    ]
    return as_arrays + as_tensors


def has_own_predict(agent: Any) -> bool:
    """Returns whether the agent has `predict`, and that is not just the name of its last layer."""
    return hasattr(agent, "predict") and not is_instance(agent.predict, "torch.Module")


def _forward(module: Any) -> Callable[..., Any]:
    """Returns a module's `forward`, or that of its one part, to which it passes any arguments.

    `torch.compile` and `DataParallel` make such modules.
    """
    parts = list(module.children())
    takes_anything = any(
        each.kind is each.VAR_POSITIONAL for each in parameters_of(module.forward).values()
    )
    return _forward(parts[0]) if takes_anything and len(parts) == 1 else module.forward


def _tensor_types() -> list[Any]:
    """Returns None for the type of the weights, and then others, as a frozen module shows none."""
    torch = sys.modules.get("torch")
    if torch is None:
        return []
    return [None, torch.long, torch.float32, torch.float64, torch.bfloat16, torch.float16]
