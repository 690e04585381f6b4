"""What a policy collects in its first slots, and in which states it spends them.

A *cohort* is the mass that renewed in one slot and one context. Until it renews again or reaches
the capped row, it spreads just as the forward sweep of `flow` found, whenever it began. So only
its size has to be followed. With r_t[k] the chance of being at the renewal state of context k in
the slot t, and c_t the mass on the capped row,

    cohort_t[k, n] = r_(t - n + 1)[k]
    r_(t + 1)      = (Σ_k,n cohort_t[k, n]·renewals[k, n] + what renews from c_t)·I
    c_(t + 1)      = what stays of c_t + Σ_k cohort_t[k, the last n]·arrivals[k]

where I moves the mode. A slot therefore takes time in proportion to the sum of the caps, and not
to their product.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.exact import work
from aoci_gym.exact.flow import (
    N_TOTALS,
    UncappedFlow,
    capped_row,
    move_modes,
    step_row,
    uncapped_visits,
)
from aoci_gym.exact.vectors import add_scaled, avoid_underflow, clear, dot
from aoci_gym.process.chains import Chain

# Rough counts of operations.
_WORK_PER_SLOT = 200
_WORK_PER_RENEWAL = 3
_WORK_PER_ARRIVAL = 10
_SECONDS_PER_WORK = 0.15e-9


class Occupancy(NamedTuple):
    """Expected sums over the first slots.

    Attributes:
        totals: The vector of totals that `flow` defines.
        cohorts: [k, n], the sum of cohort_t[k, n].
        capped: [k, δ], the slots spent in each state of the capped row.
    """

    totals: np.ndarray
    cohorts: np.ndarray
    capped: np.ndarray


class _Distribution(NamedTuple):
    """Where the mass is between two slots.

    Attributes:
        renewed: [k], what starts the next slot at a renewal state.
        cohorts: [k, n], the size of each cohort in the last slot.
        capped: [k, δ], what stays on the capped row, with the spare column of `step_row`.
    """

    renewed: np.ndarray
    cohorts: np.ndarray
    capped: np.ndarray


def occupancy(chain: Chain, table: np.ndarray, uncapped: UncappedFlow, horizon: int) -> Occupancy:
    """Returns the policy's expected sums over the first `horizon` slots from the start.

    Raises:
        ValueError: If that would take too long.
    """
    n_contexts, n_rows, _ = uncapped.totals.shape
    cohorts_shape = (n_contexts, n_rows)
    capped_shape = (n_contexts, chain.max_aoi + 2)
    now = _Distribution(chain.start, np.zeros(cohorts_shape), np.zeros(capped_shape))
    sums = Occupancy(np.zeros(N_TOTALS), np.zeros(cohorts_shape), np.zeros(capped_shape))
    renewal_chances = np.ascontiguousarray(uncapped.renewals.reshape(-1, n_contexts).T)

    last_row = capped_row(table)
    slot_work = (
        _WORK_PER_SLOT
        + _WORK_PER_RENEWAL * renewal_chances.size
        + _WORK_PER_ARRIVAL * uncapped.arrivals.size
    )
    seconds = horizon * slot_work * _SECONDS_PER_WORK
    work.require_minutes(seconds, f"horizon={horizon:,}", "lower it, or read the long-run averages")
    for first, stop in work.in_parts(0, horizon, slot_work):
        _play_slots(chain, stop - first, last_row, renewal_chances, uncapped.arrivals, now, sums)

    # So far the totals are those of the capped row alone.
    sums.totals[:] += sums.cohorts.ravel() @ uncapped.totals.reshape(-1, N_TOTALS)
    return sums


def visits(chain: Chain, table: np.ndarray, sums: Occupancy) -> np.ndarray:
    """Returns the expected number of slots spent in each state [k, Δ, δ]."""
    counts = uncapped_visits(chain, table, weights=sums.cohorts)
    counts[:, -1] = sums.capped[:, :-1]
    return counts


@kernel(work=lambda visits, *_: 3 * visits.size)
def regret(visits: np.ndarray, table: np.ndarray, advantages: np.ndarray) -> float:
    """Returns Σ_s visits(s)·Σ_a π(a | s)·advantages(s, a), for the policy π in `table`.

    If the advantages have only one content, they are used for each content of the policy.
    """
    total = 0.0
    for k in range(len(table)):
        # The arrays are flat so that the loop vectorises.
        counts = visits[k].reshape(-1)
        p_update = table[k].reshape(-1)
        losses = advantages[k % len(advantages)].reshape(-1)
        for state in range(len(counts)):
            idle_loss = (1 - p_update[state]) * losses[2 * state]
            update_loss = p_update[state] * losses[2 * state + 1]
            total += counts[state] * (idle_loss + update_loss)
    return total


@kernel(work=lambda chain, n_slots, *_: n_slots * work.horizon_slot(chain))
def _play_slots(
    chain: Chain,
    n_slots: int,
    table: np.ndarray,
    renewal_chances: np.ndarray,
    arrivals: np.ndarray,
    now: _Distribution,
    sums: Occupancy,
) -> None:
    """Advances `now` by the module's recurrence for `n_slots`, and adds each slot to `sums`.

    `table` is the policy's `capped_row`. renewal_chances[k'] holds renewals[k, n, k'] for every
    cohort (k, n), flattened.
    """
    n_contexts = len(now.renewed)
    n_modes = len(chain.modes.sends)
    width = chain.max_aoi + 1
    cohorts = now.cohorts.reshape(-1)
    cohort_sums = sums.cohorts.reshape(-1)
    renewals = np.zeros(n_contexts)
    scratch = np.zeros((n_modes, width + 1))
    for _ in range(n_slots):
        _age_cohorts(now, arrivals, width)
        add_scaled(cohort_sums, cohorts, 1.0, len(cohorts))
        for k in range(n_contexts):
            add_scaled(sums.capped[k], now.capped[k], 1.0, width)
            renewals[k] = dot(cohorts, renewal_chances[k], len(cohorts))
        for content in range(n_contexts // n_modes):
            mass = now.capped[content * n_modes : (content + 1) * n_modes]
            step_row(
                chain, table, content, chain.max_aoci, width, mass, scratch, sums.totals, renewals
            )
        clear(now.renewed, n_contexts)
        move_modes(chain, renewals, now.renewed)


@leaf
def _age_cohorts(now: _Distribution, arrivals: np.ndarray, width: int) -> None:
    """Starts a slot: the oldest cohorts reach the capped row, and what renewed is the youngest."""
    n_contexts, n_rows = now.cohorts.shape
    n_modes = arrivals.shape[1]
    for k in range(n_contexts):
        cohorts = now.cohorts[k]
        if n_rows > 1:
            arriving = cohorts[n_rows - 1]
            for row in range(n_rows - 1, 1, -1):
                cohorts[row] = cohorts[row - 1]
            cohorts[1] = avoid_underflow(now.renewed[k])
        else:  # with max_aoci = 1, a renewal is on the capped row at once
            arriving = now.renewed[k]
        first_context = k - k % n_modes
        for mode in range(n_modes):
            add_scaled(now.capped[first_context + mode], arrivals[k, mode], arriving, width)
