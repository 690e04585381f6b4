"""A process in the form that the slot rule reads."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aoci_gym.process.parameters import Process


class Law(NamedTuple):
    """The tables are lists for Python, or arrays for numba.

    `cuts` and `outcomes` are Walker's alias tables, flattened, for 2M + 1 distributions: the next
    value after each value, the value `max_aoi` steps after each value, and the stationary one.
    Those of the mode give 2·(the channel's next state) + (the harvest), after each state and then
    for the start.
    """

    max_aoci: int
    max_aoi: int
    n_values: int
    n_channels: int
    n_modes: int
    battery: int
    drain: int
    aoi_weight: float
    price: float
    penalty: Any
    p_success: Any
    cuts: Any
    outcomes: Any
    mode_cuts: Any
    mode_outcomes: Any
    linear: bool  # the penalty is known to be the AoCI itself, and needs no look-up


def law_in_lists(process: Process) -> Law:
    at_cap = np.linalg.matrix_power(process.matrix, process.max_aoi)
    harvest = [1 - process.p_harvest, process.p_harvest]
    channel_rows = (*process.channel, process.first_channel)
    penalty = process.costs.penalty.tolist()
    return Law(
        process.max_aoci,
        process.max_aoi,
        process.n_values,
        len(process.channel),
        process.n_modes,
        process.battery,
        process.modes.drain,
        process.costs.aoi_weight,
        process.costs.price,
        penalty,
        list(process.p_success),
        *_alias_tables((*process.matrix, *at_cap, process.stationary)),
        *_alias_tables(np.outer(row, harvest).ravel() for row in channel_rows),
        penalty == list(range(len(penalty))),
    )


def law_in_arrays(process: Process) -> Law:
    fields = law_in_lists(process)
    arrays: list[Any] = [np.array(each) if isinstance(each, list) else each for each in fields]
    return Law(*arrays)


def _alias_tables(rows: Iterable[np.ndarray]) -> tuple[list[float], list[int]]:
    """Vose's method: column i yields i below its cut, which is in [i, i + 1], else its alias."""
    cuts, outcomes = [], []
    for chances in rows:
        shares = (chances * (len(chances) / chances.sum())).tolist()
        aliases = list(range(len(shares)))
        short = [value for value in aliases if shares[value] < 1]
        tall = [value for value in aliases if shares[value] >= 1]
        while short and tall:
            taker, giver = short.pop(), tall.pop()
            aliases[taker] = giver
            shares[giver] -= 1 - shares[taker]
            (short if shares[giver] < 1 else tall).append(giver)
        cuts += [column + share for column, share in enumerate(shares)]
        outcomes += [value for pair in enumerate(aliases) for value in pair]
    return cuts, outcomes
