"""The Gymnasium environment that learners step."""

import numpy as np

from aoci_gym.agents.simulators.visits import count_visit
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.process.slot import Outcome, State


class CountedEnv(AoCIEnv):
    """An `AoCIEnv` that adds each of its steps to `visits`."""

    def __init__(self, model: Model, visits: np.ndarray) -> None:
        super().__init__(**model.keywords())
        self._visits = visits

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        count_visit(self._visits, self.law, state, action)
        return super().play(state, action, noise)
