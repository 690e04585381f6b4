"""The network that `rvi-dqn` trains, which is also the agent that it returns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import ArrayLike
from torch import nn

from aoci_gym.envs.features import LadderEncoder

# Two actions differ by far less than two states do. Unless their difference is learned more slowly
# than their mean, the optimiser's noise decides between them.
_ADVANTAGE_SCALE = 0.1


class DuelingNetwork(nn.Module):
    """Maps features to the value of each action. The values are of scaled rewards.

    Args:
        axes: The name of each entry of an observation.
        table_shape: The size of each entry.
        width: The units in each of the two hidden layers.
    """

    def __init__(self, axes: Sequence[str], table_shape: Sequence[int], width: int) -> None:
        super().__init__()
        self.axes = tuple(axes)
        self.observation_space = spaces.MultiDiscrete(list(table_shape))
        self.width = width
        self._ladder = LadderEncoder(table_shape)
        (n_ladder_features,) = self._ladder.space.shape
        self.layers = nn.Sequential(
            nn.Linear(n_ladder_features + 1, width),
            nn.ReLU(),
            nn.Linear(width, width),
            nn.ReLU(),
            nn.Linear(width, 2),
        )

    def encode(self, observations: ArrayLike) -> torch.Tensor:
        """Returns `LadderFeatures` and the AoI's parity, for one observation or a batch.

        The parity matters where the source alternates, and the ladder hides it at large AoIs.
        """
        observations = np.asarray(observations)
        parity = (observations[..., 1:2] % 2).astype(np.float32)
        features = np.concatenate([self._ladder.encode(observations), parity], axis=-1)
        return torch.from_numpy(features)

    def forward(self, features: torch.Tensor) -> torch.Tensor:
        outputs = self.layers(features)
        return torch.lerp(outputs.mean(dim=-1, keepdim=True), outputs, _ADVANTAGE_SCALE)

    @torch.no_grad()
    def predict(self, observations: ArrayLike, deterministic: bool = True) -> tuple[Any, None]:
        """Returns the greedy action for one observation or a batch, and None, as in SB3."""
        return self(self.encode(observations)).argmax(dim=-1).numpy(), None
