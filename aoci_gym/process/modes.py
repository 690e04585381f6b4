"""The mode: the channel's state h and the battery's charge b, numbered h·(battery + 1) + b.

It moves whatever the ages do. Sending from charge b is idling from charge b - 1, so one sparse
matrix serves both actions. The paper's model has a single mode.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

MAX_MODES = 256


class Modes(NamedTuple):
    p_success: np.ndarray  # [m]: the chance that choosing to update leads to a delivery
    # [m]: and to a lost packet. Given 1 - p, the compiler would turn (1 - p)·a + p·b into
    # a + p·(b - a), which loses b where a is huge.
    p_lost: np.ndarray
    sends: np.ndarray  # [m]: 1, or 0 where the battery is empty
    drain: int  # the charge that an update takes: 1, or 0 without a battery
    origins: np.ndarray  # with `targets` and `chances`, the entries of an idle slot's matrix
    targets: np.ndarray
    chances: np.ndarray
    start: np.ndarray  # [m]: the law of the first mode


# All but the first two fields for a single mode. Making them would be a tenth of a small solve.
_SINGLE = (np.ones(1), 0, np.zeros(1, int), np.zeros(1, int), np.ones(1), np.ones(1))


def modes_of(
    channel: Sequence[Sequence[float]],
    first_channel: Sequence[float],
    p_success: Sequence[float],
    battery: int,
    p_harvest: float,
) -> Modes:
    """`battery` is 0 if there is none."""
    if len(channel) == 1 and not battery:
        chance = float(p_success[0])
        return Modes(np.array([chance]), np.array([1 - chance]), *_SINGLE)
    modes = [(state, charge) for state in range(len(channel)) for charge in range(battery + 1)]
    entries = [
        (mode, following * (battery + 1) + charged, moving * harvesting)
        for mode, (state, charge) in enumerate(modes)
        for following, moving in enumerate(channel[state])
        for charged, harvesting in (
            [(charge, 1 - p_harvest), (charge + 1, p_harvest)]
            if charge < battery
            else [(charge, 1)]
        )
        if moving * harvesting > 0
    ]
    origins, targets, chances = map(np.array, zip(*entries, strict=True))
    sends = [float(charge > 0 or not battery) for _, charge in modes]
    delivers = [p_success[state] * able for (state, _), able in zip(modes, sends, strict=True)]
    return Modes(
        np.array(delivers),
        np.array([able - chance for able, chance in zip(sends, delivers, strict=True)]),
        np.array(sends),
        min(battery, 1),
        origins,
        targets,
        chances,
        np.array([first_channel[state] * (charge == battery) for state, charge in modes]),
    )


def mode_matrices(modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """How the mode moves after idling and after choosing to update, as dense matrices."""
    idle = np.zeros((len(modes.sends),) * 2)
    idle[modes.origins, modes.targets] = modes.chances
    return idle, idle[np.arange(len(idle)) - modes.drain * modes.sends.astype(int)]
