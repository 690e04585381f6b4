"""The sample-at-change genie, which updates exactly when the source differs from the content.

The genie sees the source, so it is no table of the state, and `flow` cannot sweep it. This module
computes the same arrays for it, which `nodes` and `horizon` then take as they would any policy's.

The genie never delivers a repeat, so both ages count the slots since the last renewal. Let
u(n)[value, mode] be the chance of the source's value and the mode in the nth of them, with no
renewal since. A slot passes without one if the source is at the content c, or the packet is lost.
So with P the source's matrix, and I, S and p as in `flow`,

    u(1) = P[c]        u(n + 1) = Pᵀ·(u(n)·I at the value c, and u(n)·(1 - p)·S at the others)

Past the AoI's cap, the source is instead redrawn in every slot, `max_aoi` steps from c. Once both
ages are capped, the genie is therefore an ordinary stochastic policy, which updates with the chance
that the draw is not c.
"""

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.vectors import MIN_CHANCE
from aoci_gym.process import chains
from aoci_gym.process.modes import mode_matrices
from aoci_gym.process.parameters import Process


def genie_flow(process: Process) -> tuple[chains.Chain, np.ndarray, flow.UncappedFlow]:
    """Returns a chain, a table and what follows each renewal, which together score the genie.

    The chain and the table describe it only where both ages are capped.
    """
    # When return probabilities do not depend on the content, neither does the genie's timing.
    n_contents = process.n_values if process.content_matters else 1
    chains.check_size(process.max_aoci, process.max_aoi, n_contents, process.n_modes)
    redrawn = np.linalg.matrix_power(process.matrix, process.max_aoi)[:n_contents]
    redrawn = redrawn / redrawn.sum(axis=1, keepdims=True)
    redrawn_elsewhere = redrawn * (1 - np.eye(n_contents, process.n_values))

    chain = _chain_without_repeats(process, redrawn_elsewhere)
    table = np.zeros(chain.shape)
    table[:, -1, -1] = redrawn_elsewhere.sum(axis=1).repeat(process.n_modes)
    return chain, table, _follow_renewals(process, redrawn)


def _chain_without_repeats(process: Process, weights: np.ndarray) -> chains.Chain:
    """Returns the chain in which a delivery after c brings c' in proportion to weights[c, c']."""
    n_contents = len(weights)
    if n_contents == 1:
        never, always = np.zeros(process.max_aoi), np.ones(process.max_aoi)
        return chains.without_content(process.costs, process.modes, same=never, change=always)
    # A row of zeros cannot be normalised. The genie never updates there, so any row will do.
    weights = weights + np.diag(weights.sum(axis=1) == 0)
    by_aoi = np.broadcast_to(weights, (process.max_aoi, n_contents, n_contents))
    return chains.with_content(process.costs, process.modes, by_aoi, process.stationary)


def _follow_renewals(process: Process, redrawn: np.ndarray) -> flow.UncappedFlow:
    """Returns what follows each renewal until both ages are capped, by the module's recurrence.

    redrawn[c] is the distribution of the source `max_aoi` steps after the content c.
    """
    modes = process.modes
    n_modes = process.n_modes
    n_contents = len(redrawn)
    n_contexts = n_contents * n_modes
    first_capped_slot = max(process.max_aoci, process.max_aoi + 1)
    move_after_idle, move_after_update = mode_matrices(modes)
    move_after_loss = (1 - modes.p_success[:, None]) * move_after_update
    take_charge = np.eye(n_modes)[modes.after_update]

    # These arrays are [the context of the renewal, the source's value, the mode].
    content, first_mode = np.divmod(np.arange(n_contexts), n_modes)
    is_content = np.eye(process.n_values)[content, :, None]
    mass = is_content * np.eye(n_modes)[first_mode, None, :]

    def move_source(mass: np.ndarray, slot: int) -> np.ndarray:
        if slot > process.max_aoi:
            return redrawn[content, :, None] * mass.sum(axis=1, keepdims=True)
        return np.tensordot(mass, process.matrix, (1, 0)).transpose(0, 2, 1)

    totals = np.zeros((n_contexts, first_capped_slot, flow.N_TOTALS))
    renewals = np.zeros((n_contexts, first_capped_slot, n_contexts))
    for slot in range(1, first_capped_slot):
        mass = move_source(mass, slot)
        stale = mass * (1 - is_content)
        delivered = (stale * modes.p_success) @ take_charge
        if n_contents == 1:
            delivered = delivered.sum(axis=1)
        renewals[:, slot] = delivered.reshape(n_contexts, n_contexts)
        totals[:, slot, flow.SLOTS] = mass.sum(axis=(1, 2))
        totals[:, slot, flow.UPDATES] = stale.sum(axis=1) @ modes.sends
        mass = (mass * is_content) @ move_after_idle + stale @ move_after_loss
        np.maximum(mass, MIN_CHANCE, out=mass, where=mass > 0)

    totals[..., flow.RENEWALS] = renewals.sum(axis=2)
    _fill_age_totals(process, totals)
    arrivals = np.zeros((n_contexts, n_modes, process.max_aoi + 2))
    arrivals[..., process.max_aoi] = mass.sum(axis=1)
    return flow.UncappedFlow(totals, renewals, arrivals)


def _fill_age_totals(process: Process, totals: np.ndarray) -> None:
    """Fills in the ages and the penalty of totals[k, n]. Both ages are n, up to their caps."""
    slot = np.arange(totals.shape[1])
    aoci = np.minimum(slot, process.max_aoci)
    aoi = np.minimum(slot, process.max_aoi)
    penalty = process.costs.penalty[aoci] + process.costs.aoi_weight * aoi
    totals[..., flow.AOCI] = totals[..., flow.SLOTS] * aoci
    totals[..., flow.AOI] = totals[..., flow.SLOTS] * aoi
    totals[..., flow.PENALTY] = totals[..., flow.SLOTS] * penalty
