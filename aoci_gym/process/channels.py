"""The channel: how its state moves, and the chance of a delivery in each."""

from typing import Any

import numpy as np

from aoci_gym._util.checks import check_float, is_list, short_repr
from aoci_gym.process.stochastic import Families, transition_matrix

_STEADY = np.ones((1, 1))


def _bursty(p_fade: float, p_recover: float) -> np.ndarray:
    """Gilbert and Elliott's: state 0 is good, and 1 is bad."""
    fade, recover = check_float("p_fade", p_fade, 0, 1), check_float("p_recover", p_recover, 0, 1)
    return np.array([[1 - fade, fade], [recover, 1 - recover]])


FAMILIES: Families = {"bursty": (_bursty, ("p_fade", "p_recover"))}


def matrix_of(channel: Any) -> np.ndarray:
    """None is the channel of a single state."""
    return _STEADY if channel is None else transition_matrix("channel", channel, FAMILIES)


def success_chances(p_success: Any, states: int) -> tuple[float, ...]:
    if states == 1:
        if is_list(p_success):
            raise ValueError(
                f"p_success {short_repr(p_success)} is a list, but there is no channel: give one "
                "number, or add a channel such as 'bursty:0.05,0.2'"
            )
        return (check_float("p_success", p_success, 0, 1),)
    if not is_list(p_success) or len(p_success) != states:
        raise ValueError(
            f"the channel has {states} states, but p_success is {short_repr(p_success)}: give it "
            f"{states} entries, one for each state"
        )
    return tuple(check_float(f"p_success[{h}]", chance, 0, 1) for h, chance in enumerate(p_success))
