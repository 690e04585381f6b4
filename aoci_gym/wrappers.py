"""Observation wrappers for libraries that need another space.

`evaluate` and `simulate` apply them, so an agent is scored on what it saw in training.
"""

import math

import gymnasium as gym
import numpy as np

from aoci_gym.envs.features import N_AGES, LadderEncoder

__all__ = ["LadderFeatures", "ScaledFeatures", "StateIndex"]


class LadderFeatures(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """The features that our DQN and PPO observe, in a float32 `Box` from 0 to 1.

    Each age is compared with a ladder of geometrically spaced values, its rungs. There is a
    feature for each pair of neighbouring rungs, which rises from 0 at the lower to 1 at the upper.
    Then come the AoI one-hot, up to 16, and every other entry of the observation one-hot.

    Args:
        env: An environment whose observations no other wrapper has changed.

    Raises:
        ValueError: If its observation space is not the original `MultiDiscrete`.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym.wrappers import LadderFeatures
        >>> env = LadderFeatures(gym.make("AoCI-v0", max_aoci=4))
        >>> features, _ = env.reset(options={"state": (3, 2)})
        >>> features[:3].tolist()  # an AoCI of 3 has passed the rungs 2 and 3, but not 4
        [1.0, 1.0, 0.0]
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        self._encoder = LadderEncoder(_observation_sizes(self))
        self.observation_space = self._encoder.space

    def observation(self, observation: np.ndarray) -> np.ndarray:
        """Returns the features of the wrapped environment's observation, or of a batch."""
        return self._encoder.encode(observation)


class ScaledFeatures(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """Each age as log(age) / log(cap), then all else one-hot, in a float32 `Box` from 0 to 1.

    The logarithm spreads out the small ages, where the best action changes.

    Args:
        env: An environment whose observations no other wrapper has changed.

    Raises:
        ValueError: If its observation space is not the original `MultiDiscrete`.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym.wrappers import ScaledFeatures
        >>> env = ScaledFeatures(gym.make("AoCI-v0", max_aoci=100))
        >>> features, _ = env.reset(options={"state": (10, 1)})
        >>> features.tolist()
        [0.5, 0.0]
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        sizes = _observation_sizes(self)
        caps = sizes[:N_AGES] - 1
        self._log_caps = np.log(np.maximum(caps, 2))  # a cap of 1 would divide by 0
        category_sizes = sizes[N_AGES:]
        self._one_hot_starts = N_AGES + category_sizes.cumsum() - category_sizes
        self._n_features = N_AGES + int(category_sizes.sum())
        self.observation_space = gym.spaces.Box(0, 1, (self._n_features,), np.float32)

    def observation(self, observation: np.ndarray) -> np.ndarray:
        """Returns the features of one of the wrapped environment's observations."""
        features = np.zeros(self._n_features, dtype=np.float32)
        features[:N_AGES] = np.log(observation[:N_AGES]) / self._log_caps
        features[self._one_hot_starts + observation[N_AGES:]] = 1
        return features


class StateIndex(gym.ObservationWrapper, gym.utils.RecordConstructorArgs):
    """One `Discrete` index: the observation's row in `model.states()` and `model.transitions()`.

    Args:
        env: An environment whose observations no other wrapper has changed.

    Raises:
        ValueError: If its observation space is not the original `MultiDiscrete`.

    Example:
        >>> import gymnasium as gym
        >>> from aoci_gym.wrappers import StateIndex
        >>> env = StateIndex(gym.make("AoCI-v0", max_aoci=10))
        >>> index, _ = env.reset(options={"state": (3, 2)})
        >>> int(index)
        21
        >>> env.unwrapped.model.states()[index].tolist()
        [3, 2]
    """

    def __init__(self, env: gym.Env) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        gym.ObservationWrapper.__init__(self, env)
        sizes = _observation_sizes(self)
        self._lowest = np.zeros(len(sizes), dtype=np.int64)
        self._lowest[:N_AGES] = 1
        counts = (sizes - self._lowest).tolist()
        self._strides = np.array([math.prod(counts[axis + 1 :]) for axis in range(len(counts))])
        self.observation_space = gym.spaces.Discrete(math.prod(counts))

    def observation(self, observation: np.ndarray) -> np.int64:
        """Returns the index of one of the wrapped environment's observations."""
        return (observation - self._lowest) @ self._strides


def _observation_sizes(wrapper: gym.Wrapper) -> np.ndarray:
    """Returns the size of each entry of the wrapped environment's observation, if it has ours."""
    space = wrapper.env.observation_space
    if (
        not isinstance(space, gym.spaces.MultiDiscrete)
        or space.nvec.ndim != 1
        or len(space) < N_AGES
    ):
        raise ValueError(
            f"{type(wrapper).__name__} needs the environment's own observations, not {space}: "
            "apply it before other observation wrappers"
        )
    return space.nvec


def __dir__() -> list[str]:
    return __all__
