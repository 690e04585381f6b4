"""A chain as generic sparse matrices, whose states are (Δ, δ, content, mode) in C order.

There is no padding here: the first state has Δ = δ = 1.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from aoci_gym.process.chains import MAX_CELLS, Chain
from aoci_gym.process.modes import mode_matrices

_MAX_ENTRIES = 4 * MAX_CELLS


def to_sparse(chain: Chain) -> tuple[tuple[sparse.csr_matrix, sparse.csr_matrix], np.ndarray]:
    """Returns `(idle, update), costs`: each action's transition matrix, and costs[state, action].

    Given whether a packet is delivered, the receiver (Δ, δ, content) and the mode move
    independently. So with I and S the mode's matrices after idling and after choosing to update,
    and p its chance of a delivery,

        idle   = undelivered ⊗ I
        update = undelivered ⊗ (1 - p)·S + delivered ⊗ p·S
    """
    _check_entries(chain)
    undelivered, delivered = _receiver_matrices(chain)
    mode_after_idle, mode_after_update = mode_matrices(chain.modes)
    p_success = chain.modes.p_success[:, None]
    idle = _kron(undelivered, mode_after_idle)
    failed_update = _kron(undelivered, (1 - p_success) * mode_after_update)
    update = failed_update + _kron(delivered, p_success * mode_after_update)
    idle.eliminate_zeros()
    update.eliminate_zeros()
    return (idle, update), state_action_costs(chain)


def reachable_states(chain: Chain, moves: sparse.csr_matrix) -> np.ndarray:
    """Returns a mask of the states that can be reached from the chain's start.

    `moves` is over the states of `to_sparse`, and is positive where a step is possible.
    """
    # The states of the ages (1, 1) come first, so their numbers are their contexts.
    starts = np.flatnonzero(chain.start)
    steps = csgraph.dijkstra(moves > 0, indices=starts, unweighted=True, min_only=True)
    return np.isfinite(steps)


def _check_entries(chain: Chain) -> None:
    """Raises ValueError if the two matrices would be too large to hold."""
    receiver_states = chain.max_aoci * chain.max_aoi * len(chain.same)
    renewals = chain.max_aoci * np.count_nonzero(chain.change)
    # Beside its renewals, each state has an entry for idling, for a loss and for a repeat.
    entries = (3 * receiver_states + renewals) * len(chain.modes.chances)
    if entries > _MAX_ENTRIES:
        raise ValueError(
            f"the matrices would hold {entries:,} entries and the limit is {_MAX_ENTRIES:,}: "
            "lower the caps"
        )


def _receiver_matrices(chain: Chain) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """Returns the transition matrices of (Δ, δ, content) without a delivery, and with one."""
    n_contents = len(chain.same)
    shape = (chain.max_aoci, chain.max_aoi, n_contents)
    row, column, content = np.indices(shape).reshape(3, -1)  # the row is Δ - 1, the column δ - 1
    size = len(row)

    def move_to(target: tuple[np.ndarray, ...], chance: np.ndarray) -> sparse.csr_matrix:
        capped_target = np.ravel_multi_index(target, shape, mode="clip")
        return sparse.csr_matrix((chance, (np.arange(size), capped_target)), shape=(size, size))

    undelivered = move_to((row + 1, column + 1, content), np.ones(size))
    repeated = move_to((row + 1, np.zeros_like(column), content), chain.same[content, column + 1])

    # A renewal depends on (δ, content) alone. It leads to one of the states (1, 1, c'), which
    # come first, so their numbers are the contents c' themselves.
    by_aoi_and_content = chain.change.transpose(2, 0, 1)[1:].reshape(-1, n_contents)
    renewed = sparse.csr_matrix(by_aoi_and_content)[column * n_contents + content]
    renewed.resize(size, size)
    return undelivered, repeated + renewed


def _kron(receiver_matrix: sparse.csr_matrix, mode_matrix: np.ndarray) -> sparse.csr_matrix:
    """Returns the matrix by which the receiver and the mode move together."""
    return sparse.kron(receiver_matrix, sparse.csr_matrix(mode_matrix), format="csr").astype(float)


def state_action_costs(chain: Chain) -> np.ndarray:
    """Returns the cost of a slot, as [state, action]."""
    penalty_by_ages = chain.costs.penalty[1:, None] + chain.costs.aoi_weight * chain.aoi[1:]
    penalty_by_receiver_state = penalty_by_ages.repeat(len(chain.same))
    price_by_mode_and_action = np.outer(chain.modes.sends, [0, chain.costs.price])
    return (penalty_by_receiver_state[:, None, None] + price_by_mode_and_action).reshape(-1, 2)
