"""Shifts and scales rewards to a size that suits a small neural network."""

from abc import ABC, abstractmethod

import numpy as np

_CALIBRATION_REWARDS = 1600
_AVERAGING_WINDOW = 500  # in batches: one step of every copy is one batch


class RewardScaler(ABC):
    """Maps a reward to (reward - shift) * scale, with figures that it takes from the rewards."""

    def __init__(self) -> None:
        self.shift = 0.0
        self.scale = 1.0

    def __call__(self, rewards: np.ndarray) -> np.ndarray:
        """Returns the rewards of one step of every copy, scaled, after adapting to them."""
        rewards = rewards.astype(float)
        self._adapt(rewards)
        return (rewards - self.shift) * self.scale

    @abstractmethod
    def _adapt(self, rewards: np.ndarray) -> None:
        """Updates `shift` and `scale`."""


class FixedRewardScaler(RewardScaler):
    """Gives the first rewards a mean of 0 and a deviation of `spread`, and then stays fixed."""

    def __init__(self, spread: float) -> None:
        super().__init__()
        self._spread = spread
        self._first_rewards: list[float] = []

    def _adapt(self, rewards: np.ndarray) -> None:
        if len(self._first_rewards) < _CALIBRATION_REWARDS:
            self._first_rewards += rewards.tolist()
            self.shift = float(np.mean(self._first_rewards))
            self.scale = self._spread / (float(np.std(self._first_rewards)) or 1)


class RunningReturnScaler(RewardScaler):
    """Centres rewards on their recent mean, and gives recent returns a deviation of `spread`.

    The size of a return depends on how long costs stay high, which no single reward shows.
    """

    def __init__(self, spread: float, gamma: float) -> None:
        super().__init__()
        self._spread = spread
        self._gamma = gamma
        self._batches_seen = 0
        self._returns = np.zeros(1)  # one for each copy, after the first batch
        self._variance = 0.0

    def _adapt(self, rewards: np.ndarray) -> None:
        self._batches_seen += 1
        weight = 1 / min(self._batches_seen, _AVERAGING_WINDOW)
        self.shift += weight * (float(rewards.mean()) - self.shift)
        self._returns = self._gamma * self._returns + rewards - self.shift
        self._variance += weight * (float((self._returns**2).mean()) - self._variance)
        self.scale = self._spread / (self._variance**0.5 or 1)
