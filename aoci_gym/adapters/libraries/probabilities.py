"""From a network's outputs to its actions, or to their probabilities."""

from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.libraries.tensors import to_numpy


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
    raise ValueError(
        f"cannot tell how a network's outputs become an action of {short_repr(action_space)}: "
        "pass a function that calls the agent and returns its action"
    )


def answer_from_outputs(
    outputs: Any, action_space: gym.Space, deterministic: bool
) -> np.ndarray | ActionProbabilities:
    """Returns the likeliest actions, or unless `deterministic`, their probabilities.

    `outputs` is a distribution, or probabilities, or any other values, which count as logits.
    """
    parts, choices = choices_shape(action_space)
    distribution = getattr(outputs, "base_dist", outputs)  # of `Independent`
    values = to_numpy(getattr(distribution, "probs", distribution)).astype(float)
    if choices == 2 and values.size == len(values) * parts:  # a Bernoulli distribution
        values = np.stack([1 - values, values], axis=-1)
    values = values.reshape(len(values), parts, choices)
    if np.isnan(values).any():
        raise ValueError("the network answers NaN: its training has diverged")
    if deterministic:
        return values.argmax(axis=-1)

    are_probabilities = (values >= 0).all() and np.allclose(values.sum(-1), 1, rtol=0, atol=1e-6)
    if not are_probabilities:
        values = np.exp(values - values.max(axis=-1, keepdims=True))
    return ActionProbabilities(values / values.sum(axis=-1, keepdims=True))


def epsilon_greedy(
    greedy: np.ndarray, epsilon: float, action_space: gym.Space
) -> ActionProbabilities:
    """Returns the probabilities of a uniform action with the chance ε, and else the greedy one."""
    parts, choices = choices_shape(action_space)
    is_greedy = np.reshape(greedy, (-1, parts, 1)) == np.arange(choices)
    return ActionProbabilities((1 - epsilon) * is_greedy + epsilon / choices)
