"""An agent's answers on one sensor, checked and turned into chances of updating."""

from typing import Any

import numpy as np

from aoci_gym._util.checks import check_float, error_context
from aoci_gym.adapters.libraries.probabilities import ActionProbabilities
from aoci_gym.envs.interface import check_actions


def update_chances(answers: Any, states: np.ndarray, deterministic: bool) -> np.ndarray:
    """Returns the chance of updating in each of the states, which is 0 or 1 for an action.

    Unless `deterministic`, an answer that is a float is itself that chance.
    """
    if isinstance(answers, ActionProbabilities):
        return answers.chances[:, 0, 1]
    try:
        return _checked(answers, len(states), deterministic)
    except ValueError:
        if not isinstance(answers, list):
            raise
    # One at a time: to name the state at fault, or to accept a mix such as 1 and array([1]).
    chances = np.empty(len(states))
    for index, (answer, state) in enumerate(zip(answers, states, strict=True)):
        with error_context(f"the policy's answer at {state.tolist()}"):
            chances[index] = _checked(answer, 1, deterministic)[0]
    return chances


def _checked(answers: Any, count: int, deterministic: bool) -> np.ndarray:
    if not deterministic:
        chances = np.ravel(answers)
        if chances.dtype.kind == "f" and len(chances) == count:
            for extreme in (chances.min(), chances.max()):
                check_float("the chance of updating", extreme, 0, 1)
            return chances
    return check_actions(answers, count)
