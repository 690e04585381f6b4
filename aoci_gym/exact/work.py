"""Rough units of work for the solver's kernels, by which `jit` chooses the interpreter or not.

Each estimate takes the arguments of its kernel, of which only the chain matters.

The same units cut a long sweep into short calls, and bound the jobs that would take hours.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from aoci_gym._util.jit import inner
from aoci_gym.process.chains import Chain

MAX_SECONDS = 600
SECONDS_PER_WORK = 0.3e-9
"""The time of a unit in compiled code, as measured on large models."""

_WORK_PER_CALL = 5e7
_POLICIES_PER_SOLVE = 5  # at the full caps. In trials there were from 1 to 20
_SMALLER_MODEL = "lower the caps, or use fewer channel states, charges or source values"


def backward_sweep(chain: Chain, *_: Any) -> float:
    """Returns the work of one pass of `bellman` over all states."""
    return chain.max_aoci * backward_row(chain)


def forward_sweep(chain: Chain, *_: Any) -> float:
    """Returns the work of following the mass from a renewal in each context."""
    n_contexts, n_rows, _n_columns = chain.shape
    return n_contexts * n_rows * row_step(chain) / 2  # about half of the states have mass


def node_chain(chain: Chain, *_: Any) -> float:
    """Returns the work of building the node chain."""
    n_nodes = 3 * chain.shape[0]
    return n_nodes * 2 * (row_step(chain) + chain.max_aoci)


def horizon_slot(chain: Chain) -> float:
    """Returns the work of one slot of `horizon`."""
    n_contexts, n_rows, n_columns = chain.shape
    cohorts = n_contexts * (n_contexts * n_rows + len(chain.modes.sends) * n_columns)
    return cohorts + len(chain.same) * row_step(chain)


def policy_step(chain: Chain) -> float:
    """Returns the work of evaluating one policy and improving it."""
    elimination = (3 * chain.shape[0]) ** 3
    return forward_sweep(chain) + node_chain(chain) + elimination + 2 * backward_sweep(chain)


def distinct_aois(chain: Chain) -> int:
    """Returns about how many states of a row differ in what an update is worth.

    AoIs with the same chance of a repeat count as one. At most half of the states can occur.
    """
    repeat_chances = np.unique(chain.same[:, 1:].round(9), axis=1)
    return min(repeat_chances.shape[1], math.ceil(chain.max_aoi / 2))


def require_minutes(seconds: float, job: str, mend: str) -> None:
    """Raises ValueError if a job is estimated to take too long. The estimate reads no clock."""
    if seconds > MAX_SECONDS:
        raise ValueError(
            f"{job} would take about {math.ceil(seconds / 60):,} minutes, and the limit is "
            f"{MAX_SECONDS // 60}: {mend}"
        )


def require_minutes_to_solve(
    chains: Iterable[Chain], n_solves: int, job: str, mend: str = _SMALLER_MODEL
) -> None:
    """Raises ValueError if solving each of these chains so many times would take too long."""
    work_per_solve = _POLICIES_PER_SOLVE * sum(policy_step(chain) for chain in chains)
    require_minutes(n_solves * work_per_solve * SECONDS_PER_WORK, job, mend)


@inner
def in_parts(first: int, stop: int, work_each: float) -> list[tuple[int, int]]:
    """Cuts range(first, stop) into one (first, stop) for each call of a kernel.

    A kernel does not see Ctrl-C, so each call is kept short.
    """
    length = 1 + int(_WORK_PER_CALL / work_each)
    return [(start, min(start + length, stop)) for start in range(first, stop, length)]


@inner
def backward_row(chain: Chain) -> float:
    """Returns the work of `bellman` on one row, in all contexts."""
    n_states = len(chain.same) * len(chain.modes.sends) * chain.max_aoi
    return n_states * (4 + _modes_per_mode(chain))


@inner
def row_step(chain: Chain) -> float:
    """Returns the work of `flow.step_row` on a whole row."""
    n_states = len(chain.modes.sends) * chain.max_aoi
    return n_states * (6 + (len(chain.same) + _modes_per_mode(chain)) / 2)


@inner
def _modes_per_mode(chain: Chain) -> float:
    """Returns how many modes a mode can move to, on average."""
    return len(chain.modes.chances) / len(chain.modes.sends)
