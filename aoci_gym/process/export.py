"""A chain as generic sparse matrices, over the states (Δ, δ, c, m) in that order."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from aoci_gym.process.chains import MAX_CELLS, Chain
from aoci_gym.process.modes import mode_matrices

_MAX_ENTRIES = 4 * MAX_CELLS


def to_sparse(chain: Chain) -> tuple[tuple[sparse.csr_matrix, sparse.csr_matrix], np.ndarray]:
    """`(idle, update), costs`. Each matrix is a sum of products: how the ages and the content
    move, times how the mode does."""
    shape, modes = (chain.max_aoci, chain.max_aoi, len(chain.same)), chain.modes
    size = int(np.prod(shape))
    entries = (3 * size + chain.max_aoci * np.count_nonzero(chain.change)) * len(modes.chances)
    if entries > _MAX_ENTRIES:
        raise ValueError(
            f"the matrices would hold {entries:,} entries and the limit is {_MAX_ENTRIES:,}: "
            "lower the caps"
        )
    row, column, content = np.indices(shape).reshape(3, -1)

    def move(chance: np.ndarray, *target: np.ndarray) -> sparse.csr_matrix:
        targets = np.ravel_multi_index(target, shape, mode="clip")
        return sparse.csr_matrix((chance, (np.arange(size), targets)), shape=(size, size))

    def jointly(ages: sparse.csr_matrix, mode: np.ndarray) -> sparse.csr_matrix:
        return sparse.kron(ages, sparse.csr_matrix(mode), format="csr").astype(float)

    wait = move(np.ones(size), row + 1, column + 1, content)
    repeat = move(chain.same[content, column + 1], row + 1, 0 * column, content)
    # The renewal states come first, so their numbers are the contents themselves.
    renew = sparse.csr_matrix(chain.change.transpose(2, 0, 1)[1:].reshape(-1, shape[2]))
    renew = renew[column * shape[2] + content]
    renew.resize(size, size)

    (idled, sent), p_success = mode_matrices(modes), modes.p_success[:, None]
    idle = jointly(wait, idled)
    update = jointly(wait, (1 - p_success) * sent) + jointly(repeat + renew, p_success * sent)
    for matrix in (idle, update):
        matrix.eliminate_zeros()
    penalties = chain.costs.penalty[row + 1] + chain.costs.aoi_weight * (column + 1)
    prices = np.outer(modes.sends, [0, chain.costs.price])
    return (idle, update), (penalties[:, None, None] + prices).reshape(-1, 2)


def reachable_states(chain: Chain, moves: sparse.csr_matrix) -> np.ndarray:
    """Returns a mask of the states that can be reached from the chain's start.

    `moves` is over the states of `to_sparse`, and is positive where a step is possible.
    """
    # The states of the ages (1, 1) come first, so their numbers are their contexts.
    starts = np.flatnonzero(chain.start)
    steps = csgraph.dijkstra(moves > 0, indices=starts, unweighted=True, min_only=True)
    return np.isfinite(steps)
