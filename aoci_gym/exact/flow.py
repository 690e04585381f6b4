"""Forward sweeps: where a policy's probability mass goes, and what it collects on the way.

Below the AoCI cap, Δ grows by one or the process renews. So with π the chance of sending and p
that of a delivery, the chance m(Δ, δ) of passing a state between two renewals obeys

    m(Δ + 1, δ + 1) = m(Δ, δ)·(1 - π)·I + m(Δ, δ)·π·(1 - p)·S
    m(Δ + 1, 1)     = Σ_δ m(Δ, δ)·π·p·same(δ)·S

Here m is a vector over the modes, which I moves after idling and S after sending.

Every cycle of the process passes one of three *nodes* for its context: the renewal (1, 1), the
hub (max_aoci, 1) or the corner (max_aoci, max_aoi). One sweep therefore reduces the whole process
to a semi-Markov chain on the nodes, numbered kind·contexts + context.
"""

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact.vectors import add, clear, dot, floored
from aoci_gym.process.chains import Chain

RENEWAL, HUB, CORNER = range(3)
SLOTS, AOCI, AOI, PENALTY, UPDATES, RENEWALS, N_TOTALS = range(7)

Climb = tuple[np.ndarray, np.ndarray, np.ndarray]
"""What follows a renewal in each context k, until the capped row: totals[k, n] in the nth slot,
renewals[k, n, k'] in it before the mode moves, and the mass[k, m, δ] that arrives on the row."""


@leaf
def step(
    chain: Chain,
    table: np.ndarray,
    content: int,
    aoci: int,
    width: int,
    mass: np.ndarray,
    spare: np.ndarray,
    totals: np.ndarray,
    renewals: np.ndarray,
) -> None:
    """Play one slot for mass[m, :width] on one row, and leave in `mass` what is on the next.

    What it collects is added to `totals`, and what renews to `renewals`. Both `mass` and `spare`
    have one column more than the table.
    """
    modes, last = chain.modes, chain.max_aoi
    count = len(modes.sends)
    for mode in range(count):
        for column in range(width):
            spare[mode, column + 1] = _undelivered(chain, table, content, mode, aoci, column, mass)
        if width > last:
            spare[mode, last] += spare[mode, last + 1]
    for mode in range(count):
        here, updating = mass[mode], table[content * count + mode, aoci]
        slots = aoi = updates = repeats = 0.0
        for column in range(width):
            slots += here[column]
            aoi += here[column] * chain.aoi[column]
            here[column] *= updating[column]
            updates += here[column]
            repeats += here[column] * chain.same[content, column]
        totals[SLOTS] += slots
        totals[AOCI] += slots * aoci
        totals[AOI] += aoi
        totals[PENALTY] += slots * chain.costs.penalty[aoci] + aoi * chain.costs.aoi_weight
        if modes.sends[mode] and updates > 0:
            spent, p_success = mode - modes.drain, modes.p_success[mode]
            totals[UPDATES] += updates
            spare[spent, 1] += floored(p_success * repeats)
            for new in range(len(chain.same)):
                renewed = floored(p_success * dot(here, chain.change[content, new], width))
                renewals[new * count + spent] += renewed
                totals[RENEWALS] += renewed
        clear(here, width)
    for entry in range(len(modes.chances)):
        origin, target = spare[modes.origins[entry]], mass[modes.targets[entry]]
        add(target[1:], origin[1:], modes.chances[entry], min(width, last))


@leaf
def _undelivered(
    chain: Chain,
    table: np.ndarray,
    content: int,
    mode: int,
    aoci: int,
    column: int,
    mass: np.ndarray,
) -> float:
    """The mass that ends a slot in `mode` with nothing delivered, before the mode moves.

    It idled there, or sent from one charge higher. Above a full battery comes an empty one, from
    which nothing is sent.
    """
    modes, count = chain.modes, len(chain.modes.sends)
    sender = mode + modes.drain if mode + modes.drain < count else 0
    idled = 1 - modes.sends[mode] * table[content * count + mode, aoci, column]
    lost = modes.p_lost[sender] * table[content * count + sender, aoci, column]
    return floored(mass[mode, column] * idled + mass[sender, column] * lost)


@leaf
def move_modes(chain: Chain, before: np.ndarray, after: np.ndarray) -> None:
    """Add to after[k] the mass before[k], once its mode has moved."""
    modes = chain.modes
    for first in range(0, len(before), len(modes.sends)):
        for entry in range(len(modes.chances)):
            moved = modes.chances[entry] * before[first + modes.origins[entry]]
            after[first + modes.targets[entry]] += floored(moved)


@kernel
def climb(chain: Chain, table: np.ndarray, weights: np.ndarray, visits: np.ndarray) -> Climb:
    """Follow each renewal to the capped row.

    Unless `weights` is empty, add to visits[k', Δ, δ] what passes there, times weights[k, Δ].
    """
    contexts, count, last = len(table), len(chain.modes.sends), chain.max_aoi
    totals = np.zeros((contexts, chain.max_aoci, N_TOTALS))
    renewals = np.zeros((contexts, chain.max_aoci, contexts))
    arrivals, spare = np.zeros((contexts, count, last + 2)), np.zeros((count, last + 2))
    for k in range(contexts):
        content, mass = k // count, arrivals[k]
        mass[k % count, 1] = 1.0
        for aoci in range(1, chain.max_aoci):
            width = min(aoci | 15, last) + 1  # whole vectors: the columns beyond Δ are empty
            for mode in range(count if len(weights) else 0):
                add(visits[content * count + mode, aoci], mass[mode], weights[k, aoci], width)
            step(
                chain, table, content, aoci, width, mass, spare, totals[k, aoci], renewals[k, aoci]
            )
    return totals, renewals, arrivals


def plain_climb(chain: Chain, table: np.ndarray) -> Climb:
    return climb(chain, table, np.zeros((0, 0)), np.zeros((0, 0, 0)))


@kernel
def node_chain(chain: Chain, table: np.ndarray, climbed: Climb) -> tuple[np.ndarray, np.ndarray]:
    """moves[i, j], the chance that node j is the next after node i, and totals[i] on the way."""
    row_totals, row_renewals, arrivals = climbed
    contexts, count, last = len(table), len(chain.modes.sends), chain.max_aoi
    moves, totals = np.zeros((3 * contexts, 3 * contexts)), np.zeros((3 * contexts, N_TOTALS))
    spare = np.zeros((count, last + 2))
    for node in range(3 * contexts):
        kind, k = divmod(node, contexts)
        content, mass, renewals = k // count, np.zeros((count, last + 2)), np.zeros(contexts)
        if kind == RENEWAL:
            for row in range(1, row_totals.shape[1]):
                add(totals[node], row_totals[k, row], 1.0, N_TOTALS)
                add(renewals, row_renewals[k, row], 1.0, contexts)
            for mode in range(count):
                add(mass[mode], arrivals[k, mode], 1.0, last + 1)
            _stop_at_nodes(chain, content, mass, moves[node])
        else:
            mass[k % count, 1 if kind == HUB else last] = 1.0
        if kind != CORNER:
            _walk_capped_row(chain, table, content, mass, spare)
        step(chain, table, content, chain.max_aoci, last + 1, mass, spare, totals[node], renewals)
        _stop_at_nodes(chain, content, mass, moves[node])
        move_modes(chain, renewals, moves[node])
    return moves, totals


@leaf
def _walk_capped_row(
    chain: Chain, table: np.ndarray, content: int, mass: np.ndarray, spare: np.ndarray
) -> None:
    """Add to each column the mass that comes by it, on its way to a delivery or the corner."""
    modes, cap = chain.modes, chain.max_aoci
    for column in range(1, chain.max_aoi - 1):
        for mode in range(len(mass)):
            spare[mode, 1] = _undelivered(chain, table, content, mode, cap, column, mass)
        for entry in range(len(modes.chances)):
            moved = modes.chances[entry] * spare[modes.origins[entry], 1]
            mass[modes.targets[entry], column + 1] += moved


@leaf
def _stop_at_nodes(chain: Chain, content: int, mass: np.ndarray, moves: np.ndarray) -> None:
    """Take the mass at the hub and the corner off the capped row, and add it to `moves`."""
    for mode in range(len(mass)):
        for kind, column in ((HUB, 1), (CORNER, chain.max_aoi)):
            moves[(kind * len(chain.same) + content) * len(mass) + mode] += mass[mode, column]
            mass[mode, column] = 0.0
