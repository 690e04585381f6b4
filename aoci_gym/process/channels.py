"""The channel as users give it: how its state moves, and the chance of a delivery in each."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import check_float, is_list, short_repr
from aoci_gym.process.stochastic import Families, NamedForm, transition_matrix


def _bursty(p_fade: float, p_recover: float) -> np.ndarray:
    """Returns the matrix of a Gilbert-Elliott channel, whose state 0 is good and 1 is bad."""
    p_fade = check_float("p_fade", p_fade, 0, 1)
    p_recover = check_float("p_recover", p_recover, 0, 1)
    return np.array([[1 - p_fade, p_fade], [p_recover, 1 - p_recover]])


FAMILIES: Families = {"bursty": NamedForm(_bursty, ("p_fade", "p_recover"))}


def matrix_of(channel: str | ArrayLike | None) -> np.ndarray:
    """Returns the checked transition matrix of a name or an array. None has a single state."""
    if channel is None:
        return np.ones((1, 1))
    return transition_matrix("channel", channel, FAMILIES)


def check_p_success(p_success: Any, n_states: int) -> tuple[float, ...]:
    """Returns the chance of a delivery in each state of the channel, or raises ValueError."""
    if n_states == 1:
        if is_list(p_success):
            raise ValueError(
                f"p_success {short_repr(p_success)} is a list, but there is no channel: give one "
                "number, or add a channel such as 'bursty:0.05,0.2'"
            )
        return (check_float("p_success", p_success, 0, 1),)
    if not is_list(p_success) or len(p_success) != n_states:
        raise ValueError(
            f"the channel has {n_states} states, but p_success is {short_repr(p_success)}: give it "
            f"{n_states} entries, one for each state"
        )
    return tuple(
        check_float(f"p_success[{state}]", chance, 0, 1) for state, chance in enumerate(p_success)
    )
