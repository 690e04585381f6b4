"""The two costs of each state on a row of AoCI, from the values on the row that follows.

With Δ' and δ' the ages one slot on, capped, and I and S the mode's moves after idling and sending,

    Q(Δ, δ, idle)   = penalty + I·V(Δ', δ')
    Q(Δ, δ, update) = penalty + price + (1 - p)·S·V(Δ', δ') + p·same(δ)·S·V(Δ', 1)
                      + p·Σ change(δ, c')·S·V(c', 1, 1)
    V(Δ, δ)         = Q(Δ, δ, the action taken) - θ

Each is a vector over the modes. On an empty battery the price and p are 0 and S is I.

Value arrays are [k, Δ, δ], with one spare column that repeats the last, so that δ + 1 needs no
cap and the inner loops vectorise.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact.vectors import add, clear
from aoci_gym.process.chains import Chain


class Sweep(NamedTuple):
    """What a pass over one content reads, and its scratch."""

    chain: Chain
    values: np.ndarray
    content: int
    worth: np.ndarray  # [m, δ]: Σ change(δ, c')·I·V(c', 1, 1)
    ahead: np.ndarray  # [m, δ]: I·V on the following row. A single mode needs none of it


class Terms(NamedTuple):
    penalty: float
    price: float
    p_success: float
    p_undelivered: float
    repeated: float  # S·V(Δ', 1)
    idled: np.ndarray  # [δ]: I·V(Δ', δ)
    sent: np.ndarray  # [δ]: S·V(Δ', δ)
    same: np.ndarray
    renewed: np.ndarray  # [δ]: Σ change(δ, c')·S·V(c', 1, 1)


@kernel
def begin(chain: Chain, values: np.ndarray, content: int, renewal_values: np.ndarray) -> Sweep:
    modes, count, width = chain.modes, len(chain.modes.sends), chain.max_aoi + 1
    worth = np.zeros((count, width))
    for new in range(len(chain.same)):
        for entry in range(len(modes.chances)):
            value = modes.chances[entry] * renewal_values[new * count + modes.targets[entry]]
            add(worth[modes.origins[entry]], chain.change[content, new], value, width)
    return Sweep(chain, values, content, worth, np.zeros((count, width + 1)))


@leaf
def look_ahead(sweep: Sweep, aoci: int, first: int, stop: int) -> None:
    """Fill these columns of `ahead`, for the row of `aoci`."""
    chain, values, content, _, ahead = sweep
    modes, count, above = chain.modes, len(ahead), min(aoci + 1, chain.max_aoci)
    if count > 1:
        for mode in range(count):
            clear(ahead[mode, first:], stop - first)
        for entry in range(len(modes.chances)):
            row = values[content * count + modes.targets[entry], above, first:]
            add(ahead[modes.origins[entry], first:], row, modes.chances[entry], stop - first)


@leaf
def terms_of(sweep: Sweep, mode: int, aoci: int) -> Terms:
    """Call it from a leaf only. Its arrays hold no references, and a kernel would release them."""
    chain, values, content, worth, ahead = sweep
    modes, sends = chain.modes, chain.modes.sends[mode]
    spent = mode - modes.drain * int(sends)
    idled, sent = ahead[mode], ahead[spent]
    if len(ahead) == 1:
        idled = sent = values[content, min(aoci + 1, chain.max_aoci)]
    return Terms(
        chain.costs.penalty[aoci],
        chain.costs.price * sends,
        modes.p_success[mode],
        modes.p_lost[mode] if sends else 1.0,
        sent[1],
        idled,
        sent,
        chain.same[content],
        worth[spent],
    )


@leaf
def costs_at(chain: Chain, row: Terms, aoi: int, discount: float) -> tuple[float, float]:
    """Q(idle) and Q(update)"""
    slot = row.penalty + chain.costs.aoi_weight * chain.aoi[aoi]
    delivered = row.same[aoi] * row.repeated + row.renewed[aoi]
    updated = row.p_undelivered * row.sent[aoi + 1] + row.p_success * delivered
    return slot + discount * row.idled[aoi + 1], slot + row.price + discount * updated
