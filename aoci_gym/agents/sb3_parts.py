"""The classes that our saved DQN and PPO agents contain, which help them to learn long waits.

Saved zips pickle these classes by module and name, and `MostlyIdle` with its attributes. So none of
them may be moved or renamed. All else about the deep learners is in `deep/`.
"""

from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.dqn.policies import DQNPolicy, QNetwork

_ADVANTAGE_SCALE = 0.1
_INITIAL_IDLE_LOGIT = 2.0  # about one update in eight slots
_WEIGHT_DECAY = 1e-4


class DuelingPolicy(DQNPolicy):
    """A Q-network that learns the difference between the two actions more slowly than their mean.

    Two actions differ by far less than two states do, so the optimiser's noise would otherwise
    decide between them.
    """

    def make_q_net(self) -> QNetwork:
        network = super().make_q_net()
        network.q_net.append(_Narrowing())
        return network


class _Narrowing(torch.nn.Module):
    """Keeps the mean of the action values, and scales down their distances from it."""

    def forward(self, values: torch.Tensor) -> torch.Tensor:
        return torch.lerp(values.mean(dim=1, keepdim=True), values, _ADVANTAGE_SCALE)


class PatientPolicy(ActorCriticPolicy):
    """An actor-critic policy that starts out mostly idle.

    A policy that never reaches an old age learns only that updates cost, and then stops trying
    them. Weight decay keeps this one from becoming too sure.
    """

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        optimizer_keywords = keywords.get("optimizer_kwargs") or {}
        keywords["optimizer_kwargs"] = {**optimizer_keywords, "weight_decay": _WEIGHT_DECAY}
        keywords["activation_fn"] = torch.nn.ReLU
        super().__init__(*arguments, **keywords)
        with torch.no_grad():
            self.get_parameter("action_net.bias")[0] = _INITIAL_IDLE_LOGIT


class MostlyIdle(spaces.Discrete):
    """The action space, with samples that are updates only `update_share` of the time.

    DQN explores by sampling its action space. With even chances, that would keep a battery empty
    and cut every long wait short.
    """

    def __init__(self, update_share: float) -> None:
        super().__init__(2)
        self._update_share = update_share

    def chances(self) -> np.ndarray:
        """Returns the chance of each action in a sample."""
        return np.array([1 - self._update_share, self._update_share])

    def sample(self, *_: Any, **__: Any) -> np.int64:
        return np.int64(self.np_random.random() < self._update_share)
