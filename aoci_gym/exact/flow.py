"""Forward sweeps: where a policy's probability mass goes, and what it collects on the way.

Below the AoCI cap, Δ grows by one or the process renews. So with π the chance of updating and
d = p_success·π, the chance m(Δ, δ) of passing a state between two renewals obeys

    m(Δ + 1, δ + 1) = m(Δ, δ)·(1 - d)
    m(Δ + 1, 1)     = Σ_δ m(Δ, δ)·d·same(δ)

Every cycle of the process passes one of three *nodes* for its content: the renewal (1, 1), the
hub (max_aoci, 1) or the corner (max_aoci, max_aoi). One sweep therefore reduces the whole process
to a semi-Markov chain on 3M nodes, numbered kind·M + content.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.process.chains import Chain

RENEWAL, HUB, CORNER = range(3)
SLOTS, AOCI, AOI, UPDATES, RENEWALS, N_TOTALS = range(6)

# A chance that is not exactly zero is kept at or above this. It is far too small to move a sum,
# yet a trap behind a thousand lost packets stays reachable where the true chance would underflow.
FLOOR = 1e-150


@kernel
def floored(chance: float) -> float:
    return max(chance, FLOOR) if chance > 0 else 0.0


@leaf
def _tally(
    chain: Chain,
    content: int,
    aoci: int,
    width: int,
    mass: np.ndarray,
    table: np.ndarray,
    totals: np.ndarray,
    renewals: np.ndarray,
) -> float:
    """Add what mass[:width] on one row collects, and return the mass that repeats its content."""
    slots = aoi = updates = repeats = 0.0
    for column in range(width):
        sent = mass[column] * table[content, aoci, column]
        slots += mass[column]
        aoi += mass[column] * chain.aoi[column]
        updates += sent
        repeats += sent * chain.same[content, column]
    totals[SLOTS] += slots
    totals[AOCI] += slots * aoci
    totals[AOI] += aoi
    totals[UPDATES] += updates
    for new in range(len(renewals)):
        changes = 0.0
        for column in range(width):
            changes += (
                mass[column] * table[content, aoci, column] * chain.change[content, new, column]
            )
        renewals[new] += floored(chain.p_success * changes)
        totals[RENEWALS] += floored(chain.p_success * changes)
    return floored(chain.p_success * repeats)


@leaf
def _age(
    chain: Chain,
    content: int,
    aoci: int,
    width: int,
    mass: np.ndarray,
    table: np.ndarray,
    aged: np.ndarray,
) -> None:
    """Move the undelivered part of mass[:width] one column on. `aged` has one column to spare."""
    for column in range(width):
        aged[column + 1] = floored(
            mass[column] * (1 - chain.p_success * table[content, aoci, column])
        )
    if width > chain.max_aoi:
        # With a single column, the caller adds the repeats to what stays in it.
        aged[chain.max_aoi] += aged[chain.max_aoi + 1]


@kernel
def _climb(
    chain: Chain, table: np.ndarray, regret: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """From each renewal to the cap: totals[c, Δ], renewals[c, Δ, c'], regrets[c, Δ] on each row
    below it, and the mass[c, δ] that arrives on it."""
    contents = len(chain.start)
    totals = np.zeros((contents, chain.max_aoci, N_TOTALS))
    renewals = np.zeros((contents, chain.max_aoci, contents))
    regrets = np.zeros((contents, chain.max_aoci))
    arrivals = np.zeros((contents, chain.max_aoi + 2))
    for c in range(contents):
        mass, aged = np.zeros(chain.max_aoi + 2), np.zeros(chain.max_aoi + 2)
        mass[1] = 1.0
        for aoci in range(1, chain.max_aoci):
            width = min(aoci, chain.max_aoi) + 1
            repeats = _tally(chain, c, aoci, width, mass, table, totals[c, aoci], renewals[c, aoci])
            if regret is not None:
                regrets[c, aoci] = _dot(mass, regret[c, aoci], width)
            _age(chain, c, aoci, width, mass, table, aged)
            aged[1] += repeats
            mass, aged = aged, mass
        for column in range(chain.max_aoi + 1):
            arrivals[c, column] = mass[column]
    return totals, renewals, regrets, arrivals


@kernel
def node_chain(chain: Chain, table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """moves[i, j], the chance that node j is the next after node i, and totals[i] on the way."""
    contents, cap, last = len(chain.start), chain.max_aoci, chain.max_aoi
    row_totals, row_renewals, _, arrivals = _climb(chain, table, None)
    moves, totals = np.zeros((3 * contents, 3 * contents)), np.zeros((3 * contents, N_TOTALS))
    for node in range(3 * contents):
        kind, c = divmod(node, contents)
        hub, corner = HUB * contents + c, CORNER * contents + c
        mass = np.zeros(last + 2)
        if kind == RENEWAL:
            for aoci in range(1, cap):
                _add(totals[node], row_totals[c, aoci], 1.0)
                _add(moves[node], row_renewals[c, aoci], 1.0)
            _add(mass, arrivals[c], 1.0)
            moves[node, hub], mass[1] = mass[1], 0.0
            moves[node, corner], mass[last] = mass[last], 0.0
        else:
            mass[1 if kind == HUB else last] = 1.0
        # Along the capped row, mass moves on until it is delivered or reaches the corner.
        for column in range(1, last + 1):
            moved = floored(mass[column] * (1 - chain.p_success * table[c, cap, column]))
            if column + 1 < last:
                mass[column + 1] += moved
            else:
                moves[node, corner] += moved
        renewals = moves[node, :contents]
        moves[node, hub] += _tally(chain, c, cap, last + 1, mass, table, totals[node], renewals)
    return moves, totals


@kernel
def horizon_totals(
    chain: Chain, table: np.ndarray, regret: np.ndarray, horizon: int
) -> tuple[np.ndarray, float]:
    """The expected totals and regret of the first `horizon` slots.

    Mass that renewed Δ - 1 slots ago lies on row Δ just as `_climb` found it. So a slot only
    shifts the weights of those cohorts and steps the capped row: O(caps), not O(states).
    """
    contents, cap, width = len(chain.start), chain.max_aoci, chain.max_aoi + 1
    row_totals, row_renewals, row_regrets, arrivals = _climb(chain, table, regret)
    hazards = np.empty((contents, contents, cap))  # by hand: numba takes seconds over transpose()
    for c, new, aoci in np.ndindex(hazards.shape):
        hazards[c, new, aoci] = row_renewals[c, aoci, new]
    cohorts, capped = np.zeros((contents, cap + 1)), np.zeros((contents, width + 1))
    totals, total_regret = np.zeros(N_TOTALS), 0.0
    visits, born = np.zeros((contents, cap)), chain.start.copy()
    for _ in range(horizon):
        for c in range(contents):
            for aoci in range(cap, 1, -1):
                cohorts[c, aoci] = cohorts[c, aoci - 1]
            cohorts[c, 1], born[c] = floored(born[c]), 0.0
        for c in range(contents):
            _add(visits[c], cohorts[c, :cap], 1.0)
            for new in range(contents):
                born[new] += _dot(cohorts[c], hazards[c, new], cap)
            mass = capped[c].copy()
            _add(mass, arrivals[c], cohorts[c, cap])
            total_regret += _dot(mass, regret[c, cap], width)
            repeats = _tally(chain, c, cap, width, mass, table, totals, born)
            _age(chain, c, cap, width, mass, table, capped[c])
            capped[c, 1] += repeats
    for c in range(contents):
        total_regret += _dot(visits[c], row_regrets[c], cap)
        for aoci in range(1, cap):
            _add(totals, row_totals[c, aoci], visits[c, aoci])
    return totals, total_regret


@leaf
def _dot(left: np.ndarray, right: np.ndarray, length: int) -> float:
    total = 0.0
    for index in range(length):
        total += left[index] * right[index]
    return total


@leaf
def _add(target: np.ndarray, amounts: np.ndarray, weight: float) -> None:
    for index in range(len(amounts)):
        target[index] += weight * amounts[index]
