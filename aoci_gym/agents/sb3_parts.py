"""What our DQN and PPO add to Stable-Baselines3's, so that they can learn long waits."""

from typing import Any, cast

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork

_DIFFERENCE_SCALE = 0.1
_FIRST_IDLE_LOGIT = 2.0  # about one update in eight slots
_WEIGHT_DECAY = 1e-4
_MEMORY = 500  # in steps of all the copies


class DuelingPolicy(DQNPolicy):
    """Two actions differ by far less than two states do, so the optimiser's jitter would decide
    between them. This network moves their difference more slowly than their mean."""

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net.append(_Narrowing())
        return network


class _Narrowing(torch.nn.Module):
    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return torch.lerp(values.mean(dim=1, keepdim=True), values, _DIFFERENCE_SCALE)


class PatientPolicy(ActorCriticPolicy):
    """It starts out mostly idle. A policy that never meets an old age learns only that updates
    cost, and then stops trying them. Weight decay keeps it from becoming too sure."""

    def __init__(self, *spaces_and_schedule: Any, **keywords: Any) -> None:
        optimiser = {**(keywords.get("optimizer_kwargs") or {}), "weight_decay": _WEIGHT_DECAY}
        keywords |= {"activation_fn": torch.nn.ReLU, "optimizer_kwargs": optimiser}
        super().__init__(*spaces_and_schedule, **keywords)
        with torch.no_grad():
            self.get_parameter("action_net.bias")[0] = _FIRST_IDLE_LOGIT


class FadingEntropy(BaseCallback):
    """The entropy bonus falls to 0, since it is the greedy policy that is scored."""

    def __init__(self, first: float) -> None:
        super().__init__()
        self._first = first

    def _on_rollout_start(self) -> None:
        left = 1 - self.model.num_timesteps / self.locals["total_timesteps"]
        cast(PPO, self.model).ent_coef = self._first * left**2

    def _on_step(self) -> bool:
        return True


class ReturnScaler:
    """Centres rewards on their recent mean, and gives recent discounted returns a set spread.

    The size of a return depends on how long a bad spell lasts, which no single reward shows.
    """

    def __init__(self, spread: float, gamma: float) -> None:
        self._spread, self._gamma = spread, gamma
        self._steps, self._returns, self._variance = 0, np.zeros(1), 0.0
        self.shift, self.scale = 0.0, 1.0

    def __call__(self, rewards: np.ndarray) -> np.ndarray:
        rewards, self._steps = rewards.astype(float), self._steps + 1
        weight = 1 / min(self._steps, _MEMORY)
        self.shift += weight * (float(rewards.mean()) - self.shift)
        self._returns = self._gamma * self._returns + rewards - self.shift
        self._variance += weight * (float((self._returns**2).mean()) - self._variance)
        self.scale = self._spread / (self._variance**0.5 or 1)
        return (rewards - self.shift) * self.scale


class MostlyIdle(spaces.Discrete):
    """The two actions, for DQN to draw its random ones from. With even chances, exploring would
    keep a battery empty and cut every long wait short."""

    def __init__(self, update_share: float) -> None:
        super().__init__(2)
        self._update_share = update_share

    def sample(self, *_: Any, **__: Any) -> np.int64:
        return np.int64(self.np_random.random() < self._update_share)
