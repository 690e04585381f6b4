"""How a step is counted."""

import numpy as np

from aoci_gym._util.jit import leaf
from aoci_gym.process.law import Law
from aoci_gym.process.slot import State, context_index


@leaf
def count_visit(visits: np.ndarray, law: Law, state: State, action: int) -> None:
    """Adds one step to visits[context, AoCI, AoI, action].

    The context includes the received content if regret depends on it, even where the learner
    cannot observe it. That is why simulators do the counting, and learners do not.
    """
    aoci, aoi = state[:2]
    visits[context_index(law, state, len(visits)), aoci, aoi, action] += 1
