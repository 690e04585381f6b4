"""The vector environment that Stable-Baselines3's learners step."""

import numpy as np

from aoci_gym.agents.simulators.single import count_visit
from aoci_gym.model import Model
from aoci_gym.sb3 import AoCIVecEnv


class CountedVecEnv(AoCIVecEnv):
    """An `AoCIVecEnv` that adds each step of each copy to `visits`."""

    def __init__(self, model: Model, visits: np.ndarray, num_envs: int) -> None:
        super().__init__(model, num_envs)
        self._visits = visits

    def step_async(self, actions: np.ndarray) -> None:
        states = self.batch.states.T.tolist()
        for state, action in zip(states, actions.tolist(), strict=True):
            count_visit(self._visits, self.batch.law, state, action)
        super().step_async(actions)
