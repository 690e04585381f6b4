"""The sample-at-change genie, which updates exactly when the source differs from the content.

It never delivers a repeat, so both ages count the slots since the last renewal. Its climb follows
the joint law u[value, mode] from there: a slot passes without a delivery if the source is at the
content c or nothing gets through, so with I, S and p as in `flow`,

    u(1) = P[c]        u(n + 1) = Pᵀ·(u(n)·I at c, and u(n)·(1 - p)·S elsewhere)

Past the AoI cap the source is redrawn in every slot. From then on the genie is an ordinary
stochastic policy, which updates with the chance that the draw is not c.
"""

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.vectors import FLOOR
from aoci_gym.process import chains
from aoci_gym.process.modes import mode_matrices
from aoci_gym.process.parameters import Process


def genie_process(process: Process) -> tuple[chains.Chain, np.ndarray, flow.Climb]:
    """The chain, the genie's table at its corner, and its climb until there."""
    # When return probabilities do not depend on the content, neither does the genie's timing.
    contents = process.n_values if process.content_matters else 1
    chains.check_size(process.max_aoci, process.max_aoi, contents, process.n_modes)
    redrawn = np.linalg.matrix_power(process.matrix, process.max_aoi)[:contents]
    redrawn = redrawn / redrawn.sum(axis=1, keepdims=True)
    elsewhere = redrawn * (1 - np.eye(contents, process.n_values))
    stale = elsewhere.sum(axis=1)
    common, aois = (process.costs, process.modes), process.max_aoi
    if contents == 1:
        chain = chains.without_content(*common, np.zeros(aois), np.ones(aois))
    else:
        # Where the draw is always c, nothing is ever delivered, and any law will do.
        laws = np.broadcast_to(elsewhere + np.diag(stale == 0), (aois, contents, contents))
        chain = chains.with_content(*common, laws, process.stationary)
    table = np.zeros(chain.shape)
    table[:, -1, -1] = stale.repeat(process.n_modes)
    return chain, table, _climb(process, redrawn)


def _climb(process: Process, redrawn: np.ndarray) -> flow.Climb:
    contents, modes, count = len(redrawn), process.modes, process.n_modes
    contexts, rows = contents * count, max(process.max_aoci, process.max_aoi + 1)
    idle, sent = mode_matrices(modes)
    lost = (1 - modes.p_success[:, None]) * sent
    spent = np.eye(count)[np.arange(count) - modes.drain * modes.sends.astype(int)]
    home = np.eye(contents, process.n_values).repeat(count, axis=0)[:, :, None]
    totals, renewals = (
        np.zeros((contexts, rows, flow.N_TOTALS)),
        np.zeros((contexts, rows, contexts)),
    )

    # mass[context of the renewal, value, mode]
    mass = home * np.tile(np.eye(count), (contents, 1))[:, None]
    for row in range(1, rows + 1):
        if row > process.max_aoi:
            mass = redrawn.repeat(count, axis=0)[:, :, None] * mass.sum(axis=1, keepdims=True)
        else:
            mass = np.tensordot(mass, process.matrix, (1, 0)).transpose(0, 2, 1)
        if row == rows:
            break
        stale = mass * (1 - home)
        delivered = (stale * modes.p_success) @ spent
        delivered = delivered if contents > 1 else delivered.sum(axis=1)
        renewals[:, row] = delivered.reshape(contexts, contexts)
        totals[:, row, flow.SLOTS] = mass.sum(axis=(1, 2))
        totals[:, row, flow.UPDATES] = stale.sum(axis=1) @ modes.sends
        mass = (mass * home) @ idle + stale @ lost
        np.maximum(mass, FLOOR, out=mass, where=mass > 0)

    aoci, aoi = (np.arange(rows).clip(max=cap) for cap in (process.max_aoci, process.max_aoi))
    penalty = process.costs.penalty[aoci] + process.costs.aoi_weight * aoi
    for total, each_slot in ((flow.AOCI, aoci), (flow.AOI, aoi), (flow.PENALTY, penalty)):
        totals[..., total] = totals[..., flow.SLOTS] * each_slot
    totals[..., flow.RENEWALS] = renewals.sum(axis=2)
    arrivals = np.zeros((contexts, count, process.max_aoi + 2))
    arrivals[..., -2] = mass.sum(axis=1)
    return totals, renewals, arrivals
