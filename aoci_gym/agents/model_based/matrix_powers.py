"""Fits what arrives at every AoI, for a sensor that observes content.

At the AoI δ the law is Pᵟ. The one-step matrix P is fitted by expectation-maximisation (EM).
"""

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.agents.model_based.posterior import MIN_PROBABILITY, dirichlet
from aoci_gym.process.markov import powers

_MIN_ROUNDS = 3
_MAX_ROUNDS = 300
_MAX_MULTIPLICATIONS = 10**7  # roughly, in one run of EM: a large source gets fewer rounds
_TOLERANCE = 0.003  # EM stops when a round adds less than this to the log-likelihood


def fit_matrix_powers(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Returns the powers of the fitted matrix, indexed like counts[δ - 1, content, what arrived].

    With `rng`, the counts are first given random weights. That is the Bayesian bootstrap, which
    stands in for a draw from the posterior.
    """
    max_aoi, n_values, _ = counts.shape
    last_used_row = np.flatnonzero(counts.any(axis=(1, 2))).max(initial=0)
    counts = counts[: last_used_row + 1].copy()
    counts[0] += 1 / n_values  # a vague prior on P
    if rng is not None:
        counts = rng.gamma(counts) + np.where(counts > 0, MIN_PROBABILITY, 0)

    rounds = int(np.clip(_MAX_MULTIPLICATIONS / (counts.size * n_values), _MIN_ROUNDS, _MAX_ROUNDS))
    fits = [_run_em(counts, start, rounds) for start in _starting_matrices(counts)]
    _, best_matrix = max(fits, key=lambda fit: fit[0])
    return powers(best_matrix, max_aoi)


def _starting_matrices(counts: np.ndarray) -> list[np.ndarray]:
    """Returns two matrices for EM to start from, since the likelihood has many peaks.

    In the first, the source makes as few moves as it can. In the second, it moves in one slot as it
    did over the shortest waits.
    """
    aois = np.arange(1.0, len(counts) + 1)[:, None, None]
    slots_unmoved = (counts * (aois - 1)).sum(axis=(0, 2))
    fewest_moves = counts.sum(axis=0) + np.diag(slots_unmoved)
    shortest_waits = (counts / aois**4).sum(axis=0)
    return [dirichlet(fewest_moves), dirichlet(shortest_waits)]


@kernel()
def _run_em(counts: np.ndarray, matrix: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    """Raises the log-likelihood L = Σ counts[δ - 1]·log Pᵟ from P = `matrix`. Returns L and P.

    The expected number of moves from i to j is P[i, j]·∂L/∂P[i, j], and the next P is proportional
    to it. ∂L/∂P = Σ (Pᵟ⁻¹)ᵀ·G(δ), where the adjoint is G(δ) = counts[δ - 1] / Pᵟ + G(δ + 1)·Pᵀ.
    """
    size = len(matrix)
    power = np.empty((len(counts) + 1, size, size))  # power[δ] is Pᵟ
    power[0] = np.eye(size)
    product = np.empty((size, size))
    log_likelihood = -np.inf
    for _ in range(rounds):
        for aoi in range(len(counts)):
            np.dot(power[aoi], matrix, power[aoi + 1])

        previous_log_likelihood = log_likelihood
        log_likelihood = 0.0
        adjoint = np.zeros((size, size))
        gradient = np.zeros((size, size))
        for aoi in range(len(counts), 0, -1):
            for old in range(size):
                for new in range(size):
                    count = counts[aoi - 1, old, new]
                    if count > 0:
                        log_likelihood += count * np.log(power[aoi, old, new])
                        adjoint[old, new] += count / power[aoi, old, new]
            gradient += np.dot(power[aoi - 1].T, adjoint, product)
            adjoint = np.dot(adjoint, matrix.T)
        if log_likelihood - previous_log_likelihood < _TOLERANCE:
            break

        matrix = matrix * gradient
        for row in matrix:
            row /= row.sum()
    return log_likelihood, matrix
