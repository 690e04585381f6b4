"""The compiled vector environment behind `gym.make_vec("AoCIBox-v0")`."""

from typing import Any

import numpy as np
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from aoci_gym.envs.autoreset import Info, Step
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.envs.vector import AoCIVectorEnv


class AoCIBoxVectorEnv(AoCIVectorEnv):
    """`AoCIVectorEnv`, with the observations of `AoCIBoxEnv`. It takes the same arguments."""

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self.ladder = LadderEncoder(self.model.table_shape)
        self.single_observation_space = self.ladder.space
        self.observation_space = batch_space(self.ladder.space, self.num_envs)

    def reset(self, **arguments: Any) -> tuple[np.ndarray, Info]:
        observations, info = super().reset(**arguments)
        return self.ladder.encode(observations), info

    def step(self, actions: ArrayLike) -> Step:
        observations, rewards, terminated, truncated, info = super().step(actions)
        if "final_obs" in info:
            for index in np.flatnonzero(truncated):
                info["final_obs"][index] = self.ladder.encode(info["final_obs"][index])
        return self.ladder.encode(observations), rewards, terminated, truncated, info
