"""The decision process as bare arrays: what the exact methods work on.

A state is (content c, AoCI Δ, AoI δ). Both ages grow by one, up to their caps, unless an update
is delivered. A delivery resets δ, and then either repeats the content or *renews* the process at
(c', 1, 1). The content axis has length 1 when content does not matter. Arrays are indexed by the
age itself, so index 0 of an age axis is padding.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

MAX_CELLS = 2**25


class Chain(NamedTuple):
    max_aoci: int
    max_aoi: int
    p_success: float
    price: float  # weight × update cost
    same: np.ndarray  # [c, δ]: the chance that a delivery repeats the content
    change: np.ndarray  # [c, c', δ]: the chance that it renews at c'
    start: np.ndarray  # [c]: the law of the first content
    aoi: np.ndarray  # [δ]: the AoI that a column stands for

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.start), self.max_aoci + 1, self.max_aoi + 1


def without_content(
    max_aoci: int, p_success: float, price: float, same: np.ndarray, change: np.ndarray
) -> Chain:
    """From the chances that a delivery repeats or changes the content, for δ = 1, 2, ..."""
    return _padded(max_aoci, p_success, price, same[None], change[None, None], np.ones(1))


def with_content(
    max_aoci: int, p_success: float, price: float, laws: np.ndarray, start: np.ndarray
) -> Chain:
    """From `laws[δ - 1, c, c']`, proportional to the chance that a delivery brings c'."""
    change = np.moveaxis(laws / laws.sum(axis=2, keepdims=True), 0, 2)
    content = np.arange(len(start))
    same = change[content, content]
    change[content, content] = 0
    return _padded(max_aoci, p_success, price, same, change, start)


def _padded(
    max_aoci: int,
    p_success: float,
    price: float,
    same: np.ndarray,
    change: np.ndarray,
    start: np.ndarray,
) -> Chain:
    max_aoi = same.shape[1]
    chain = Chain(
        max_aoci,
        max_aoi,
        float(p_success),
        float(price),
        np.zeros((len(start), max_aoi + 1)),
        np.zeros((len(start), len(start), max_aoi + 1)),
        start,
        np.arange(max_aoi + 1.0),
    )
    chain.same[:, 1:], chain.change[:, :, 1:] = same, change
    return chain


def content_first(table: np.ndarray) -> np.ndarray:
    """A user's table, [Δ, δ] or [Δ, δ, c], as the kernels' own copy: [c, Δ, δ]."""
    return np.array(table[None] if table.ndim == 2 else np.moveaxis(table, 2, 0), order="C")


def content_last(table: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A kernel's array [c, Δ, δ, ...] as a view indexed by observations of the given shape."""
    if len(shape) == 2:
        return table[0]
    return np.broadcast_to(np.moveaxis(table, 0, 2), shape + table.shape[3:])


def check_size(max_aoci: int, max_aoi: int, n_values: int) -> None:
    cells = max(max_aoci, n_values) * max(max_aoi, n_values) * n_values
    if cells > MAX_CELLS:
        raise ValueError(
            f"max_aoci={max_aoci} and max_aoi={max_aoi}, with {n_values} source values in the "
            f"state, need {cells:,} table cells and the limit is {MAX_CELLS:,}: lower the caps"
        )


def to_sparse(chain: Chain) -> tuple[tuple["csr_matrix", "csr_matrix"], np.ndarray]:
    from scipy.sparse import csr_matrix

    shape = (chain.max_aoci, chain.max_aoi, len(chain.start))
    size = int(np.prod(shape))
    entries = 3 * size + chain.max_aoci * np.count_nonzero(chain.change)
    if entries > 4 * MAX_CELLS:
        raise ValueError(
            f"the matrices would hold {entries:,} entries and the limit is {4 * MAX_CELLS:,}: "
            "lower the caps"
        )
    row, column, content = np.indices(shape).reshape(3, -1)

    def move(chance: np.ndarray, *target: np.ndarray) -> "csr_matrix":
        targets = np.ravel_multi_index(target, shape, mode="clip")
        return csr_matrix((chance, (np.arange(size), targets)), shape=(size, size))

    idle = move(np.ones(size), row + 1, column + 1, content)
    repeat = move(chain.same[content, column + 1], row + 1, 0 * column, content)
    # The renewal states come first, so their numbers are the contents themselves.
    renew = csr_matrix(chain.change.transpose(2, 0, 1)[1:].reshape(-1, shape[2]))
    renew = renew[column * shape[2] + content]
    renew.resize(size, size)
    update = (1 - chain.p_success) * idle + chain.p_success * (repeat + renew)
    update.eliminate_zeros()
    return (idle, update), (row + 1)[:, None] + np.array([0, chain.price])
