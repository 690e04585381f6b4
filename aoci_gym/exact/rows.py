"""The Bellman equation of one row: Q in each of its states, from V on the next row.

Let Δ' and δ' be the ages one slot later, capped, and p the chance of a delivery. With I and S the
mode's transition matrices after idling and after sending,

    Q(Δ, δ, idle)   = penalty + I·V(Δ', δ')
    Q(Δ, δ, update) = penalty + price + (1 - p)·S·V(Δ', δ') + p·same(δ)·S·V(Δ', 1)
                      + p·Σ_c' change(c', δ)·S·V(c', 1, 1)
    V(Δ, δ)         = Q(Δ, δ, the action taken) - θ

Each term is a vector over the modes. On an empty battery the price and p are 0, and S is I. Row m
of S is row `after_update[m]` of I, so only products with I are computed.

Value arrays are [k, Δ, δ], with one spare column that repeats the last, so that δ + 1 needs no
cap and the inner loops vectorise.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import inner, leaf
from aoci_gym.exact.vectors import add_scaled, clear
from aoci_gym.process.chains import Chain


class ContentSweep(NamedTuple):
    """What a pass over the rows of one content works on.

    Attributes:
        chain: The decision process.
        values: V[k, Δ, δ].
        content: The content c that is swept.
        after_renewal: [m, δ], Σ_c' change(c', δ)·I·V(c', 1, 1), which is the same for every row.
        next_row: [m, δ], I·V(Δ', δ) for the row at hand. It is not used with a single mode.
    """

    chain: Chain
    values: np.ndarray
    content: int
    after_renewal: np.ndarray
    next_row: np.ndarray


class RowTerms(NamedTuple):
    """The terms of the Bellman equation for one row in one mode.

    Attributes:
        penalty: The part of the penalty that depends on Δ.
        price: What choosing to update costs.
        p_success: p.
        p_undelivered: 1 - p.
        same: [δ], the chance that a delivery repeats the content.
        after_idle: [δ], I·V(Δ', δ).
        after_loss: [δ], S·V(Δ', δ).
        after_repeat: S·V(Δ', 1).
        after_renewal: [δ], Σ_c' change(c', δ)·S·V(c', 1, 1).
    """

    penalty: float
    price: float
    p_success: float
    p_undelivered: float
    same: np.ndarray
    after_idle: np.ndarray
    after_loss: np.ndarray
    after_repeat: float
    after_renewal: np.ndarray


@inner
def start_sweep(
    chain: Chain, values: np.ndarray, content: int, renewal_values: np.ndarray
) -> ContentSweep:
    """Returns the sweep of one content, given V(1, 1) in each context as `renewal_values`."""
    modes = chain.modes
    n_modes = len(modes.sends)
    width = chain.max_aoi + 1
    after_renewal = np.zeros((n_modes, width))
    for new_content in range(len(chain.same)):
        p_change = chain.change[content, new_content]
        for entry in range(len(modes.chances)):
            value = renewal_values[new_content * n_modes + modes.targets[entry]]
            weight = modes.chances[entry] * value
            add_scaled(after_renewal[modes.origins[entry]], p_change, weight, width)
    return ContentSweep(chain, values, content, after_renewal, np.zeros((n_modes, width + 1)))


@leaf
def fill_next_row(sweep: ContentSweep, aoci: int, first: int, stop: int) -> None:
    """Sets the columns first:stop of `sweep.next_row` to I·V(Δ', ·), for the row Δ = `aoci`."""
    modes = sweep.chain.modes
    n_modes = len(sweep.next_row)
    next_aoci = min(aoci + 1, sweep.chain.max_aoci)
    if n_modes > 1:
        for mode in range(n_modes):
            clear(sweep.next_row[mode, first:], stop - first)
        for entry in range(len(modes.chances)):
            row = sweep.values[sweep.content * n_modes + modes.targets[entry], next_aoci, first:]
            expectation = sweep.next_row[modes.origins[entry], first:]
            add_scaled(expectation, row, modes.chances[entry], stop - first)


@leaf
def row_terms(sweep: ContentSweep, mode: int, aoci: int) -> RowTerms:
    """Returns the terms of a row in one mode. `fill_next_row` must have been called for that row.

    Call it from a `leaf` only: its arrays hold no references, and other callers would release them.
    """
    chain = sweep.chain
    modes = chain.modes
    after_update = modes.after_update[mode]
    after_idle = sweep.next_row[mode]
    after_loss = sweep.next_row[after_update]
    if len(sweep.next_row) == 1:  # then I and S are 1, and the values are read where they are
        after_idle = after_loss = sweep.values[sweep.content, min(aoci + 1, chain.max_aoci)]
    return RowTerms(
        penalty=chain.costs.penalty[aoci],
        price=chain.costs.price * modes.sends[mode],
        p_success=modes.p_success[mode],
        p_undelivered=modes.p_lost[mode] if modes.sends[mode] else 1.0,
        same=chain.same[sweep.content],
        after_idle=after_idle,
        after_loss=after_loss,
        after_repeat=after_loss[1],
        after_renewal=sweep.after_renewal[after_update],
    )


@leaf
def q_values_at(chain: Chain, row: RowTerms, aoi: int) -> tuple[float, float]:
    """Returns Q(idle) and Q(update) in one state of the row."""
    penalty = row.penalty + chain.costs.aoi_weight * chain.aoi[aoi]
    after_delivery = row.same[aoi] * row.after_repeat + row.after_renewal[aoi]
    after_update = row.p_undelivered * row.after_loss[aoi + 1] + row.p_success * after_delivery
    q_idle = penalty + row.after_idle[aoi + 1]
    q_update = penalty + row.price + after_update
    return q_idle, q_update
