"""The environment behind `gym.make("AoCIBox-v0")` and the other twins."""

from typing import Any

import numpy as np

from aoci_gym.envs.features import LadderEncoder
from aoci_gym.envs.single import AoCIEnv


class AoCIBoxEnv(AoCIEnv):
    """`AoCIEnv` for libraries that want floats. One seed gives both the same trajectory.

    ## Observation
    The features of `wrappers.LadderFeatures`, in a float32 `Box` from 0 to 1.

    ## Start
    As in `AoCIEnv`: `reset(options={"state": ...})` takes the ages, not their features.
    """

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        super().__init__(render_mode, **keywords)
        self.ladder = LadderEncoder(self.model.table_shape)
        self.observation_space: Any = self.ladder.space

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation, info = super().reset(seed=seed, options=options)
        return self.ladder.encode(observation), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = super().step(action)
        return self.ladder.encode(observation), reward, terminated, truncated, info
