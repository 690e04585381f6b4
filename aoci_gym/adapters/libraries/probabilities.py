"""From a network's outputs to its actions, or to their probabilities."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import is_instance
from aoci_gym.adapters.libraries.tensors import to_numpy

_SUM_TOLERANCE = 0.02  # enough for bfloat16, and for a small constant that keeps a logarithm finite


class UnreadableError(ValueError):
    """A call ran, and what it gave says nothing of the agent's choice."""


@dataclass(frozen=True)
class ActionProbabilities:
    """An agent's answer when it samples.

    Attributes:
        chances: Indexed by [observation, part, choice]. A `Discrete` action has one part, and a
            network's action has one for each channel.
    """

    chances: np.ndarray

    def sample_first(self, rng: np.random.Generator) -> np.ndarray:
        """Returns a choice for each part of the first observation's action."""
        chances = self.chances[0]
        return np.array([rng.choice(len(part), p=part / part.sum()) for part in chances])


def choices_shape(action_space: gym.Space) -> tuple[int, int]:
    """Returns the number of parts in an action, and of choices for each."""
    if isinstance(action_space, gym.spaces.Discrete) and action_space.start == 0:
        return 1, int(action_space.n)
    if isinstance(action_space, gym.spaces.MultiDiscrete) and not action_space.start.any():
        sizes = action_space.nvec.ravel()
        if (sizes == sizes[0]).all():
            return len(sizes), int(sizes[0])
    raise UnreadableError(
        f"cannot tell how a network's outputs become an action of {short_repr(action_space)}"
    )


def is_distribution(outputs: Any) -> bool:
    return is_instance(outputs, "torch.Distribution") or hasattr(outputs, "probs")


def chances_of(distribution: Any, action_space: gym.Space) -> np.ndarray:
    """Returns the probabilities of a distribution over actions, by [observation, part, choice]."""
    parts, choices = choices_shape(action_space)
    distribution = getattr(distribution, "base_dist", distribution)  # of `Independent`
    chances = require_numbers(to_numpy(distribution.probs))
    if is_instance(distribution, "torch.Bernoulli"):
        chances = np.stack([1 - chances, chances], axis=-1)
    chances = chances.reshape(-1, parts, choices)
    return chances / chances.sum(axis=-1, keepdims=True)


def require_numbers(values: np.ndarray) -> np.ndarray:
    """Returns a network's outputs as float64. Raises ValueError if any is NaN."""
    if np.isnan(values).any():
        raise UnreadableError("the network answers NaN: its training has diverged")
    return values.astype(float)


def are_probabilities(values: np.ndarray) -> bool:
    """Returns whether no value is negative, and those of each choice sum to about 1."""
    return bool((values >= 0).all() and (abs(values.sum(axis=-1) - 1) <= _SUM_TOLERANCE).all())


def softmax(logits: np.ndarray) -> np.ndarray:
    weights = np.exp(logits - logits.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def epsilon_greedy(
    greedy: np.ndarray,
    epsilon: float,
    action_space: gym.Space,
    exploration: np.ndarray | None = None,
) -> ActionProbabilities:
    """Returns the probabilities of an agent that explores with the chance ε, and else is greedy.

    `exploration` has the chance of each choice when it explores. By default they are equal.
    """
    parts, choices = choices_shape(action_space)
    is_greedy = np.reshape(greedy, (-1, parts, 1)) == np.arange(choices)
    explored = 1 / choices if exploration is None else exploration
    return ActionProbabilities((1 - epsilon) * is_greedy + epsilon * explored)
