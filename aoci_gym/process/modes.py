"""The mode: the channel's state h and the battery's charge b, numbered m = h·(battery + 1) + b.

The mode is a Markov chain that does not depend on the ages. In a slot, an update first takes its
charge. Then the mode *moves*: the channel changes state, and the battery may gain a charge. So
sending from charge b moves the mode as idling from charge b - 1 does, and one sparse matrix serves
both actions. The paper's model has a single mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MAX_MODES = 256


class Modes(NamedTuple):
    """What an update does in each mode m, and how the mode moves.

    Attributes:
        p_success: [m], the chance that choosing to update leads to a delivery.
        p_lost: [m], the chance that it leads to a lost packet. It is stored because the compiler
            would turn (1 - p)·a + p·b into a + p·(b - a), which loses b where a is huge.
        sends: [m], 1.0 where choosing to update sends a packet, and 0.0 on an empty battery.
        after_update: [m], the mode after choosing to update, before it moves.
        drain: The charge that a packet takes: 1, or 0 without a battery.
        origins: The row of each nonzero entry of the matrix by which the mode moves.
        targets: The column of each such entry.
        chances: The value of each such entry.
        start: [m], the distribution of the first mode.
    """

    p_success: np.ndarray
    p_lost: np.ndarray
    sends: np.ndarray
    after_update: np.ndarray
    drain: int
    origins: np.ndarray
    targets: np.ndarray
    chances: np.ndarray
    start: np.ndarray


def make_modes(
    channel: Sequence[Sequence[float]],
    first_channel: Sequence[float],
    p_success: Sequence[float],
    battery: int,
    p_harvest: float,
) -> Modes:
    """Returns the modes of a channel and a battery, which starts full.

    Args:
        channel: The channel's transition matrix.
        first_channel: The distribution of its first state.
        p_success: The chance of a delivery in each of its states.
        battery: The battery's capacity, or 0 if there is none.
        p_harvest: The chance of gaining a charge in a slot.
    """
    mode = np.arange(len(channel) * (battery + 1))
    channel_state, charge = np.divmod(mode, battery + 1)
    drain = 1 if battery else 0
    can_send = charge >= drain
    sends = can_send.astype(float)
    p_delivered = np.take(p_success, channel_state) * sends
    moves = np.kron(channel, _harvest_matrix(battery, p_harvest))
    origins, targets = np.nonzero(moves)
    return Modes(
        p_success=p_delivered,
        p_lost=sends - p_delivered,
        sends=sends,
        after_update=np.where(can_send, mode - drain, mode),
        drain=drain,
        # `nonzero` can return strided arrays, for which the kernels would be compiled again.
        origins=origins.copy(),
        targets=targets.copy(),
        chances=moves[origins, targets],
        start=np.where(charge == battery, np.take(first_channel, channel_state), 0.0),
    )


def mode_matrices(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Returns the mode's dense transition matrices after idling, and after choosing to update."""
    n_modes = len(modes.sends)
    idle = np.zeros((n_modes, n_modes))
    idle[modes.origins, modes.targets] = modes.chances
    return idle, idle[modes.after_update]


def _harvest_matrix(battery: int, p_harvest: float) -> np.ndarray:
    """Returns the transition matrix of the charge in an idle slot."""
    matrix = (1 - p_harvest) * np.eye(battery + 1) + p_harvest * np.eye(battery + 1, k=1)
    matrix[battery, battery] = 1.0
    return matrix
