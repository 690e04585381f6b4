"""A process in the form that the slot rule reads: plain numbers and flat tables."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from aoci_gym.process.parameters import Process


class Law(NamedTuple):
    """The parameters of the slot rule. Its tables are lists for Python, or arrays for numba.

    Random draws use Walker's alias method (see `slot.draw_outcome`), on tables with a row for each
    distribution. With M source values and H channel states, the rows are:

        source   v        the value one step after the value v
                 M + v    the value `max_aoi` steps after v
                 2M       the stationary value
        mode     h        2·(the channel's state after h) + (1 if a charge is gained, else 0)
                 H        the same, for the first state of the channel

    Attributes:
        max_aoci: The cap of the AoCI.
        max_aoi: The cap of the AoI.
        n_values: M.
        n_channels: H.
        n_modes: H·(battery + 1).
        battery: The battery's capacity, or 0 if there is none.
        drain: The charge that a packet takes: 1, or 0 without a battery.
        aoi_weight: The cost of a slot for each unit of AoI.
        price: The weighted cost of an update.
        penalty: The cost of a slot at each AoCI.
        p_success: The chance of a delivery in each state of the channel.
        cuts: The cuts of the source's alias table.
        outcomes: The outcomes of the source's alias table.
        mode_cuts: The cuts of the mode's alias table.
        mode_outcomes: The outcomes of the mode's alias table.
        linear: Whether the penalty is the AoCI itself, and so needs no look-up.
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
    linear: bool


def law_in_lists(process: Process) -> Law:
    """Returns the law with its tables as lists, which Python indexes faster than arrays."""
    after_max_aoi = np.linalg.matrix_power(process.matrix, process.max_aoi)
    cuts, outcomes = _alias_table([*process.matrix, *after_max_aoi, process.stationary])
    harvest = [1 - process.p_harvest, process.p_harvest]
    channel_rows = [*process.channel, process.first_channel]
    mode_cuts, mode_outcomes = _alias_table(np.outer(row, harvest).ravel() for row in channel_rows)
    penalty = process.costs.penalty.tolist()
    return Law(
        max_aoci=process.max_aoci,
        max_aoi=process.max_aoi,
        n_values=process.n_values,
        n_channels=len(process.channel),
        n_modes=process.n_modes,
        battery=process.battery,
        drain=process.modes.drain,
        aoi_weight=process.costs.aoi_weight,
        price=process.costs.price,
        penalty=penalty,
        p_success=list(process.p_success),
        cuts=cuts,
        outcomes=outcomes,
        mode_cuts=mode_cuts,
        mode_outcomes=mode_outcomes,
        linear=penalty == list(range(len(penalty))),
    )


def law_in_arrays(process: Process) -> Law:
    """Returns the law with its tables as arrays, for kernels."""
    fields: list[Any] = [
        np.array(field) if isinstance(field, list) else field for field in law_in_lists(process)
    ]
    return Law(*fields)


def _alias_table(distributions: Iterable[np.ndarray]) -> tuple[list[float], list[int]]:
    """Returns the cuts and the outcomes of an alias table, flattened, with a row a distribution.

    Column i of a row has one cut, in [i, i + 1], and two outcomes: i for a draw below the cut, and
    otherwise its alias.
    """
    cuts, outcomes = [], []
    for chances in distributions:
        shares, aliases = _shares_and_aliases(chances)
        for column, (share, alias) in enumerate(zip(shares, aliases, strict=True)):
            cuts.append(column + share)
            outcomes += [column, alias]
    return cuts, outcomes


def _shares_and_aliases(chances: np.ndarray) -> tuple[list[float], list[int]]:
    """Returns the share of each column that is its own, and the outcome that fills the rest.

    This is Vose's method: each column below the mean is filled up from one above it.
    """
    shares = (chances * (len(chances) / chances.sum())).tolist()
    aliases = list(range(len(shares)))
    underfull = [column for column, share in enumerate(shares) if share < 1]
    overfull = [column for column, share in enumerate(shares) if share >= 1]
    while underfull and overfull:
        taker = underfull.pop()
        giver = overfull.pop()
        aliases[taker] = giver
        shares[giver] -= 1 - shares[taker]
        if shares[giver] < 1:
            underfull.append(giver)
        else:
            overfull.append(giver)
    return shares, aliases
