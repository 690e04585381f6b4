"""Observation wrappers for libraries that want another space. `evaluate` sees through them."""

import math

import gymnasium as gym
import numpy as np

from aoci_gym.envs.features import LadderEncoder

__all__ = ["LadderFeatures", "ScaledFeatures", "StateIndex"]


class LadderFeatures(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """The features that our DQN and PPO see, in a `Box` from 0 to 1: each age as its progress up
    a ladder of geometrically spaced rungs, the AoI one-hot up to 16, then all else one-hot."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._ladder = LadderEncoder(_sizes(self))
        self.observation_space = self._ladder.space

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return self._ladder.encode(observation)


class ScaledFeatures(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Float features in a `Box` from 0 to 1: each age as log(age) / log(cap), then all else
    one-hot. The logarithm spreads out the small ages, where the decisions are."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        sizes = _sizes(self)
        self._scale = np.log(np.maximum(sizes[:2] - 1, 2))
        self._offsets = 2 + sizes[2:].cumsum() - sizes[2:]
        width = 2 + int(sizes[2:].sum())
        self._blank = np.zeros(width, dtype=np.float32)
        self.observation_space = gym.spaces.Box(0, 1, (width,), np.float32)

    def observation(self, observation: np.ndarray) -> np.ndarray:
        features = self._blank.copy()
        features[:2] = np.log(observation[:2]) / self._scale
        features[self._offsets + observation[2:]] = 1
        return features


class StateIndex(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """One `Discrete` index: the observation's row in `model.states()` and `model.transitions()`."""

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        sizes = _sizes(self)
        self._first = np.array([1, 1] + [0] * len(sizes[2:]))
        counts = (sizes - self._first).tolist()
        self._strides = np.array([math.prod(counts[axis + 1 :]) for axis in range(len(counts))])
        self.observation_space = gym.spaces.Discrete(math.prod(counts))

    def observation(self, observation: np.ndarray) -> np.int64:
        return (observation - self._first) @ self._strides


def _sizes(wrapper: gym.Wrapper) -> np.ndarray:
    space = wrapper.env.observation_space
    if not isinstance(space, gym.spaces.MultiDiscrete) or space.nvec.ndim != 1 or len(space) < 2:
        raise ValueError(
            f"{type(wrapper).__name__} needs the environment's own observations, not {space}: "
            "apply it before other observation wrappers"
        )
    return space.nvec
