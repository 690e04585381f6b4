"""Forward sweeps: where a policy's probability mass goes, and what it collects on the way.

Below the AoCI's cap, a slot either adds one to Δ or renews the process. So between two renewals
each row is visited at most once, and the chance m(Δ, δ) of visiting a state follows from the row
before. With π the policy's chance of sending, and p the chance that a packet is delivered,

    m(Δ + 1, δ + 1)   = m(Δ, δ)·(1 - π)·I + m(Δ, δ)·π·(1 - p)·S
    m(Δ + 1, 1)       = Σ_δ m(Δ, δ)·π·p·same(δ)·S
    renewals with c'  = Σ_δ m(Δ, δ)·π·p·change(c', δ)·S

Here m is a row vector over the modes, and I and S are the mode's transition matrices after idling
and after sending. An age at its cap stays there. The content changes only at a renewal.

On the capped row, δ grows until it reaches its own cap or a delivery resets it. So every cycle of
the process passes through a *node*, which is one of three states for each context:

    RENEWAL        (1, 1)
    REPEAT_AT_CAP  (max_aoci, 1)
    BOTH_AT_CAP    (max_aoci, max_aoi)

Watched only at the nodes, the process is a small semi-Markov chain, the *node chain*. Its states
are numbered kind·n_contexts + context. This module computes it, and `nodes` solves it.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import inner, kernel, leaf
from aoci_gym.exact import work
from aoci_gym.exact.vectors import add_scaled, avoid_underflow, clear, dot
from aoci_gym.process.chains import Chain

# The kinds of node.
RENEWAL = 0
REPEAT_AT_CAP = 1
BOTH_AT_CAP = 2
N_NODE_KINDS = 3

# The entries of a vector of *totals*, which are expected sums over slots.
SLOTS = 0
AOCI = 1
AOI = 2
PENALTY = 3
UPDATES = 4
RENEWALS = 5
N_TOTALS = 6

_COLUMN_BLOCK = 16  # loops over a multiple of this many columns need no scalar remainder


class UncappedFlow(NamedTuple):
    """What follows a renewal in each context k, until the next renewal or the capped row.

    The slot of the renewal itself is n = 1, so the nth slot is on the row Δ = n.

    Attributes:
        totals: [k, n], the vector of totals collected in the nth slot.
        renewals: [k, n, k'], the chance of renewing in the nth slot, by the context k' before its
            mode moves.
        arrivals: [k, m, δ], the chance of arriving on the capped row in the mode m, at the AoI δ.
    """

    totals: np.ndarray
    renewals: np.ndarray
    arrivals: np.ndarray


@inner
def uncapped_flow(chain: Chain, table: np.ndarray) -> UncappedFlow:
    """Returns what follows each renewal under the policy, until the capped row."""
    return _sweep_uncapped_rows(chain, table, np.zeros((0, 0)), np.zeros((0, 0, 0)))


def uncapped_visits(chain: Chain, table: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Returns [k, Δ, δ], the mass after each renewal in a context k times weights[k, Δ], summed."""
    visits = np.zeros(chain.shape)
    _sweep_uncapped_rows(chain, table, weights, visits)
    return visits


@inner
def _sweep_uncapped_rows(
    chain: Chain, table: np.ndarray, weights: np.ndarray, visits: np.ndarray
) -> UncappedFlow:
    """Returns what follows each renewal.

    Unless `weights` is empty, the mass m(Δ, δ) after a renewal in context k is also added to the
    table `visits`, times weights[k, Δ].
    """
    n_contexts = len(table)
    totals = np.zeros((n_contexts, chain.max_aoci, N_TOTALS))
    renewals = np.zeros((n_contexts, chain.max_aoci, n_contexts))
    arrivals = np.zeros((n_contexts, len(chain.modes.sends), chain.max_aoi + 2))
    for contexts in work.in_parts(0, n_contexts, chain.max_aoci * work.row_step(chain)):
        _follow_renewals(chain, contexts, table, weights, visits, totals, renewals, arrivals)
    return UncappedFlow(totals, renewals, arrivals)


@kernel(work=work.forward_sweep)
def _follow_renewals(
    chain: Chain,
    contexts: tuple[int, int],
    table: np.ndarray,
    weights: np.ndarray,
    visits: np.ndarray,
    totals: np.ndarray,
    renewals: np.ndarray,
    arrivals: np.ndarray,
) -> None:
    """Fills in the arrays of an `UncappedFlow` for some contexts, each from m(1, 1) = 1."""
    n_modes = len(chain.modes.sends)
    scratch = np.zeros((n_modes, chain.max_aoi + 2))
    for k in range(*contexts):
        content = k // n_modes
        mass = arrivals[k]  # what is left in it after the last row has arrived on the capped row
        mass[k % n_modes, 1] = 1.0
        for aoci in range(1, chain.max_aoci):
            # There is no mass where δ > Δ, so only the blocks up to that column are swept.
            width = min((aoci // _COLUMN_BLOCK + 1) * _COLUMN_BLOCK, chain.max_aoi + 1)
            if len(weights):
                for mode in range(n_modes):
                    row_visits = visits[content * n_modes + mode, aoci]
                    add_scaled(row_visits, mass[mode], weights[k, aoci], width)
            step_row(
                chain,
                table,
                content,
                aoci,
                width,
                mass,
                scratch,
                totals[k, aoci],
                renewals[k, aoci],
            )


@leaf
def step_row(
    chain: Chain,
    table: np.ndarray,
    content: int,
    aoci: int,
    width: int,
    mass: np.ndarray,
    scratch: np.ndarray,
    totals: np.ndarray,
    renewals: np.ndarray,
) -> None:
    """Plays one slot: replaces mass[m, δ] on the row `aoci` by the mass on the next row.

    What the slot collects is added to `totals`. What renews is added to renewals[k'], before its
    mode moves. There must be no mass from the column `width` on. Both `mass` and `scratch` have
    one column more than the table. For the capped row, the table may be its `capped_row` alone.
    """
    modes = chain.modes
    n_modes = len(modes.sends)
    table_row = min(aoci, table.shape[1] - 1)

    # `scratch` gathers the next row before its modes move. First, the slots without a delivery.
    for mode in range(n_modes):
        for aoi in range(width):
            undelivered = _undelivered_mass(chain, table, content, mode, table_row, aoi, mass)
            scratch[mode, aoi + 1] = undelivered
        if width > chain.max_aoi:
            scratch[mode, chain.max_aoi] += scratch[mode, chain.max_aoi + 1]

    # Then the deliveries, and the totals. To read the row only once, this loop also scales it by π.
    for mode in range(n_modes):
        row = mass[mode]
        p_update = table[content * n_modes + mode, table_row]
        slots = aoi_sum = updates = repeats = 0.0
        for aoi in range(width):
            slots += row[aoi]
            aoi_sum += row[aoi] * chain.aoi[aoi]
            row[aoi] *= p_update[aoi]
            updates += row[aoi]
            repeats += row[aoi] * chain.same[content, aoi]
        totals[SLOTS] += slots
        totals[AOCI] += slots * aoci
        totals[AOI] += aoi_sum
        totals[PENALTY] += slots * chain.costs.penalty[aoci] + aoi_sum * chain.costs.aoi_weight
        if modes.sends[mode] and updates > 0:
            totals[UPDATES] += updates
            p_success = modes.p_success[mode]
            after_update = modes.after_update[mode]
            scratch[after_update, 1] += avoid_underflow(p_success * repeats)
            for new_content in range(len(chain.same)):
                changing = dot(row, chain.change[content, new_content], width)
                renewed = avoid_underflow(p_success * changing)
                renewals[new_content * n_modes + after_update] += renewed
                totals[RENEWALS] += renewed
        clear(row, width)

    # Last, the modes move.
    for entry in range(len(modes.chances)):
        origin = scratch[modes.origins[entry]]
        target = mass[modes.targets[entry]]
        add_scaled(target[1:], origin[1:], modes.chances[entry], min(width, chain.max_aoi))


@leaf
def _undelivered_mass(
    chain: Chain,
    table: np.ndarray,
    content: int,
    mode: int,
    table_row: int,
    aoi: int,
    mass: np.ndarray,
) -> float:
    """Returns the mass at these ages that delivers nothing, and is in `mode` before the modes move.

    Either it idled in that mode, or it lost a packet in the mode `sender`, one charge higher.
    """
    modes = chain.modes
    n_modes = len(modes.sends)
    # The mode numbered after a full battery has an empty one, as has mode 0. So where there is no
    # higher charge, `sender` sends nothing and adds nothing.
    sender = mode + modes.drain if mode + modes.drain < n_modes else 0
    p_idle = 1 - modes.sends[mode] * table[content * n_modes + mode, table_row, aoi]
    p_lost = modes.p_lost[sender] * table[content * n_modes + sender, table_row, aoi]
    return avoid_underflow(mass[mode, aoi] * p_idle + mass[sender, aoi] * p_lost)


@leaf
def move_modes(chain: Chain, before: np.ndarray, after: np.ndarray) -> None:
    """Adds before·I to `after`. Both are vectors over the contexts, and the content stays."""
    modes = chain.modes
    for first_context in range(0, len(before), len(modes.sends)):
        for entry in range(len(modes.chances)):
            moved = modes.chances[entry] * before[first_context + modes.origins[entry]]
            after[first_context + modes.targets[entry]] += avoid_underflow(moved)


@inner
def capped_row(table: np.ndarray) -> np.ndarray:
    """Returns a table [k, 1, δ] of floats that holds the last row only.

    A kernel that takes this is compiled once, whatever the type of the policy's table.
    """
    return table[:, -1:].astype(np.float64)


@inner
def node_chain(
    chain: Chain, table: np.ndarray, uncapped: UncappedFlow
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the policy's node chain, as `moves` and `totals`.

    moves[i, j] is the chance that the next node after i is j, and totals[i] the sums until then.
    """
    n_nodes = N_NODE_KINDS * len(table)
    moves = np.zeros((n_nodes, n_nodes))
    totals = np.zeros((n_nodes, N_TOTALS))
    last_row = capped_row(table)
    for nodes in work.in_parts(0, n_nodes, 2 * work.row_step(chain)):
        _follow_nodes(chain, nodes, last_row, uncapped, moves, totals)
    return moves, totals


@kernel(work=work.node_chain)
def _follow_nodes(
    chain: Chain,
    nodes: tuple[int, int],
    table: np.ndarray,
    uncapped: UncappedFlow,
    moves: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Fills in the `moves` and `totals` of some nodes, given the table's `capped_row`."""
    n_contexts = len(table)
    n_modes = len(chain.modes.sends)
    width = chain.max_aoi + 1
    scratch = np.zeros((n_modes, width + 1))
    for node in range(*nodes):
        kind, k = divmod(node, n_contexts)
        content = k // n_modes
        renewals = np.zeros(n_contexts)

        # Find where the mass that leaves this node first stands on the capped row.
        mass = np.zeros((n_modes, width + 1))
        if kind == RENEWAL:
            for slot in range(1, uncapped.totals.shape[1]):
                add_scaled(totals[node], uncapped.totals[k, slot], 1.0, N_TOTALS)
                add_scaled(renewals, uncapped.renewals[k, slot], 1.0, n_contexts)
            for mode in range(n_modes):
                add_scaled(mass[mode], uncapped.arrivals[k, mode], 1.0, width)
            _absorb_at_nodes(chain, content, mass, moves[node])
        else:
            aoi = 1 if kind == REPEAT_AT_CAP else chain.max_aoi
            mass[k % n_modes, aoi] = 1.0

        # Turn that into expected visits, so that a single step plays all the slots on the row.
        if kind != BOTH_AT_CAP:
            _accumulate_capped_visits(chain, table, content, mass, scratch)
        step_row(
            chain, table, content, chain.max_aoci, width, mass, scratch, totals[node], renewals
        )
        _absorb_at_nodes(chain, content, mass, moves[node])
        move_modes(chain, renewals, moves[node])  # the renewal nodes are numbered by their contexts


@kernel(work=lambda chain, *_: work.horizon_slot(chain))
def capped_visits(
    chain: Chain, table: np.ndarray, arrivals: np.ndarray, node_visits: np.ndarray
) -> np.ndarray:
    """Returns the visits [k, δ] to the capped row, given node_visits[kind, k] to the nodes.

    `table` is the policy's `capped_row`, and `arrivals` are those of its `UncappedFlow`.
    """
    n_modes = len(chain.modes.sends)
    visits = np.zeros((len(table), chain.max_aoi + 1))
    scratch = np.zeros((n_modes, 2))
    for content in range(len(chain.same)):
        first = content * n_modes
        mass = visits[first : first + n_modes]
        for mode in range(n_modes):
            # What arrives in the first or the last column is among the visits to the nodes.
            for k in range(first, first + n_modes):
                for aoi in range(2, chain.max_aoi):
                    mass[mode, aoi] += node_visits[RENEWAL, k] * arrivals[k, mode, aoi]
            mass[mode, 1] += node_visits[REPEAT_AT_CAP, first + mode]
            mass[mode, chain.max_aoi] += node_visits[BOTH_AT_CAP, first + mode]
        _accumulate_capped_visits(chain, table, content, mass, scratch)
    return visits


@leaf
def _accumulate_capped_visits(
    chain: Chain, table: np.ndarray, content: int, mass: np.ndarray, scratch: np.ndarray
) -> None:
    """Turns the mass that enters the capped row into its expected visits before the next node.

    In place, from left to right and short of the AoI's cap:

        m(δ + 1) += m(δ)·(1 - π)·I + m(δ)·π·(1 - p)·S
    """
    modes = chain.modes
    last_row = table.shape[1] - 1
    for aoi in range(1, chain.max_aoi - 1):
        for mode in range(len(mass)):
            scratch[mode, 1] = _undelivered_mass(chain, table, content, mode, last_row, aoi, mass)
        for entry in range(len(modes.chances)):
            moved = modes.chances[entry] * scratch[modes.origins[entry], 1]
            mass[modes.targets[entry], aoi + 1] += moved


@leaf
def _absorb_at_nodes(chain: Chain, content: int, mass: np.ndarray, node_mass: np.ndarray) -> None:
    """Takes the mass that stands on a node off the capped row, and adds it to node_mass[node]."""
    n_modes = len(mass)
    n_contexts = len(chain.same) * n_modes
    for mode in range(n_modes):
        for kind, aoi in ((REPEAT_AT_CAP, 1), (BOTH_AT_CAP, chain.max_aoi)):
            node_mass[kind * n_contexts + content * n_modes + mode] += mass[mode, aoi]
            mass[mode, aoi] = 0.0
