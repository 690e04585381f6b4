"""How a step is counted, and the Gymnasium environment that learners step."""

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.process.law import Law
from aoci_gym.process.slot import Outcome, State, context_index


@leaf
def count_visit(visits: np.ndarray, law: Law, state: State, action: int) -> None:
    """Adds one step to visits[context, AoCI, AoI, action].

    The context includes the received content if regret depends on it, even where the learner
    cannot observe it. That is why simulators do the counting, and learners do not.
    """
    aoci, aoi = state[:2]
    visits[context_index(law, state, len(visits)), aoci, aoi, action] += 1


class CountedEnv(AoCIEnv):
    """An `AoCIEnv` that adds each of its steps to `visits`."""

    def __init__(self, model: Model, visits: np.ndarray) -> None:
        super().__init__(**model.keywords())
        self._visits = visits

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        count_visit(self._visits, self.law, state, action)
        return super().play(state, action, noise)
