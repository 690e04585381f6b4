"""What a policy collects in its first slots, and where it spends them.

Mass that renewed n - 1 slots ago lies just where `flow.climb` found it in its nth slot. So a slot
only shifts the weights of those *cohorts*, and steps the capped row: O(caps), not O(states).
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.exact import flow
from aoci_gym.exact.flow import Climb, move_modes, step
from aoci_gym.exact.vectors import add, clear, dot, floored
from aoci_gym.process.chains import Chain

_WORK_A_STRETCH = 10**8  # so that Ctrl-C is heard between two of them


class Occupancy(NamedTuple):
    totals: np.ndarray
    cohorts: np.ndarray  # [k, n]: the slots spent n - 1 after a renewal in context k
    capped: np.ndarray  # [k, δ]: those spent on the capped row


def occupancy(chain: Chain, table: np.ndarray, climbed: Climb, horizon: int) -> Occupancy:
    """The expectations over the first `horizon` slots from the start."""
    row_totals, renewals, arrivals = climbed
    contexts, rows = row_totals.shape[:2]
    hazards = np.ascontiguousarray(renewals.reshape(-1, contexts).T)
    cohorts, capped = np.zeros((contexts, rows)), np.zeros((contexts, chain.max_aoi + 2))
    spent = Occupancy(np.zeros(flow.N_TOTALS), np.zeros(cohorts.shape), np.zeros(capped.shape))
    present = (chain.start, cohorts, capped)
    stretch = 1 + _WORK_A_STRETCH // (200 + hazards.size + 10 * arrivals.size)
    for done in range(0, horizon, stretch):
        slots = min(stretch, horizon - done)
        _advance(chain, table, hazards, arrivals, present, spent, slots)
    spent.totals[:] += spent.cohorts.ravel() @ row_totals.reshape(-1, flow.N_TOTALS)
    return spent


def visits(chain: Chain, table: np.ndarray, spent: Occupancy) -> np.ndarray:
    """The expected number of slots spent in each state [k, Δ, δ]."""
    counts = np.zeros(chain.shape)
    flow.climb(chain, table, spent.cohorts, counts)
    counts[:, -1] = spent.capped[:, :-1]
    return counts


@kernel
def _advance(
    chain: Chain,
    table: np.ndarray,
    hazards: np.ndarray,
    arrivals: np.ndarray,
    present: tuple[np.ndarray, np.ndarray, np.ndarray],
    spent: Occupancy,
    slots: int,
) -> None:
    (born, cohorts, capped), (totals, in_cohorts, on_capped) = present, spent
    contexts, rows = cohorts.shape
    count, width = len(chain.modes.sends), chain.max_aoi + 1
    renewals, spare = np.zeros(contexts), np.zeros((count, width + 1))
    flat, in_flat = cohorts.reshape(-1), in_cohorts.reshape(-1)
    for _ in range(slots):
        for k in range(contexts):
            arriving = cohorts[k, rows - 1] if rows > 1 else born[k]
            for mode in range(count):
                add(capped[k - k % count + mode], arrivals[k, mode], arriving, width)
            for row in range(rows - 1, 1, -1):
                cohorts[k, row] = cohorts[k, row - 1]
            if rows > 1:
                cohorts[k, 1] = floored(born[k])
        add(in_flat, flat, 1.0, len(flat))
        for k in range(contexts):
            renewals[k] = dot(flat, hazards[k], len(flat))
            add(on_capped[k], capped[k], 1.0, width)
        for content in range(contexts // count):
            mass = capped[content * count : (content + 1) * count]
            step(chain, table, content, chain.max_aoci, width, mass, spare, totals, renewals)
        clear(born, contexts)
        move_modes(chain, renewals, born)


@kernel
def regret(visits: np.ndarray, table: np.ndarray, advantages: np.ndarray) -> float:
    """The advantages that a policy meets. They may hold one content, where it has many."""
    total = 0.0
    for k in range(len(table)):
        counts, updating = visits[k].reshape(-1), table[k].reshape(-1)
        lost = advantages[k % len(advantages)].reshape(-1)
        for state in range(len(counts)):
            chance = updating[state]
            total += counts[state] * ((1 - chance) * lost[2 * state] + chance * lost[2 * state + 1])
    return total
