"""What a delivery brings at each AoI, estimated from counts[δ - 1, content, what arrived].

Where content is not observed, that axis has length 1, and what arrived is 0 (the same) or 1.
Estimating each AoI alone wastes data, above all on a slow source. So a family is fitted to all:

- Without content, a source of period d repeats with the chance a + (1 - a)·λᵏ at δ = k·d, and never
  in between. The posterior of (d, a, λ) is worked out on a grid.
- With content, the law is Pᵟ, and the one-step matrix P is fitted by expectation-maximisation.

The fit is then the mean of a Dirichlet prior at each AoI. The data choose its weight: a great one
where the family holds, and so small a one where it fails that each AoI is estimated alone.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln, softmax

from aoci_gym._util.jit import kernel
from aoci_gym.process.markov import powers

FLOOR = 1e-6  # of every chance, so that nothing is ruled out and planning is well conditioned

_DECAYS = np.exp(-1 / np.geomspace(0.3, 3000, 72))
_LEVEL, _DECAY = np.reshape(
    np.meshgrid(np.linspace(0, 1, 41), np.concatenate([[0], _DECAYS, -_DECAYS[:36:2]])), (2, -1)
)
# Slow sources are the less likely, and a good share of the prior is on those with no memory.
_CURVE_PRIOR = np.log(np.where(_DECAY == 0, 10, np.sqrt(1 - np.abs(_DECAY))))
_MAX_PERIOD = 16
_WEIGHTS = np.array([2, 10, 50, 250, 1e6])  # of the fit, in deliveries at each AoI
_WEIGHT_PRIOR = np.log([1, 1, 1, 1, 4])
_MAX_ROUNDS, _MAX_WORK = 300, 10**7  # of expectation-maximisation


def arrival_laws(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """A draw from the posterior or, without `rng`, its mean. It has the shape of `counts`."""
    family = _fitted_curve if counts.shape[1] < counts.shape[2] else _fitted_powers
    fit = dirichlet(family(counts, rng), None)
    chosen = zip(_chosen(_WEIGHT_PRIOR + _evidence(counts, fit), rng), _WEIGHTS, strict=True)
    laws = [share * dirichlet(counts + weight * fit, rng) for share, weight in chosen if share > 0]
    return np.sum(laws, axis=0)


def dirichlet(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Chances along the last axis: a draw from the Dirichlet law or, without `rng`, its mean."""
    chances = (counts if rng is None else rng.gamma(counts)) + FLOOR**2
    chances = np.maximum(chances / chances.sum(axis=-1, keepdims=True), FLOOR)
    return chances / chances.sum(axis=-1, keepdims=True)


def _chosen(log_odds: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """The shares of some hypotheses: all for one that is drawn or, without `rng`, their chances."""
    chances = softmax(log_odds)
    return chances if rng is None else rng.multinomial(1, chances.ravel()).reshape(chances.shape)


def _evidence(counts: np.ndarray, fit: np.ndarray) -> np.ndarray:
    """The log-likelihood of the counts under each of the weights."""
    seen, totals, weights = counts > 0, counts.sum(axis=2), _WEIGHTS[:, None]
    prior, totals = weights * fit[seen], totals[totals > 0]
    gained = gammaln(prior + counts[seen]) - gammaln(prior)
    return gained.sum(axis=1) - (gammaln(weights + totals) - gammaln(weights)).sum(axis=1)


def _fitted_curve(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    counts, aois = counts[:, 0], np.arange(1, len(counts) + 1)
    repeats, logs = aois[counts[:, 0] > 0], _log_chances(len(aois))
    periods = [d for d in range(1, min(len(aois), _MAX_PERIOD) + 1) if not (repeats % d).any()]
    log_odds = np.empty((len(periods), len(_LEVEL)))
    for row, period in zip(log_odds, periods, strict=True):
        # Between the multiples of the period every delivery was a change, as it had to be.
        cycles, outcomes = counts[period - 1 :: period].nonzero()
        seen = counts[period - 1 :: period][cycles, outcomes].astype(np.float32)
        row[:] = seen @ logs[cycles, outcomes] + _CURVE_PRIOR - 3 * np.log(period)
    same = np.zeros(len(aois))
    for shares, period in zip(_chosen(log_odds, rng), periods, strict=True):
        likely = np.flatnonzero(shares > FLOOR / 100)
        curves = np.exp(logs[: len(aois) // period, 0, likely])
        same[period - 1 :: period] += curves @ shares[likely]
    return np.stack([same, np.maximum(1 - same, 0)], axis=1)[:, None]


@lru_cache(maxsize=2)
def _log_chances(length: int) -> np.ndarray:
    """[k - 1, a repeat or a change, curve]"""
    logs = np.empty((length, 2, len(_LEVEL)), np.float32)
    for cycles, pair in enumerate(logs, start=1):
        same = np.clip(_LEVEL + (1 - _LEVEL) * _DECAY**cycles, FLOOR, 1 - FLOOR)
        pair[:] = np.log([same, 1 - same])
    return logs


def _fitted_powers(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """A draw is the fit to counts that were given random weights: the Bayesian bootstrap."""
    length, size = counts.shape[:2]
    counts = counts[: np.flatnonzero(counts.any(axis=(1, 2))).max(initial=0) + 1].copy()
    counts[0] += 1 / size
    counts = counts if rng is None else rng.gamma(counts) + FLOOR * (counts > 0)
    # The likelihood has many peaks. One start has the source make as few moves as it can, and the
    # other has it move in one slot as it did over the shortest waits.
    aois = np.arange(1.0, len(counts) + 1)[:, None, None]
    slow = counts.sum(axis=0) + np.diag((counts * (aois - 1)).sum(axis=(0, 2)))
    rounds = int(np.clip(_MAX_WORK / (counts.size * size), 3, _MAX_ROUNDS))
    starts = (dirichlet(start, None) for start in (slow, (counts / aois**4).sum(axis=0)))
    fits = [_maximise(counts, start, rounds) for start in starts]
    return powers(max(fits, key=lambda fit: fit[0])[1], length)


@kernel
def _maximise(counts: np.ndarray, matrix: np.ndarray, rounds: int) -> tuple[float, np.ndarray]:
    """Climb the log-likelihood L = Σ counts[δ - 1]·log Pᵟ, and return it with P.

    The expected number of moves from i to j is P[i, j]·∂L/∂P[i, j], where
    ∂L/∂P = Σ (Pᵟ⁻¹)ᵀ·G(δ) and G(δ) = counts[δ - 1] / Pᵟ + G(δ + 1)·Pᵀ.
    """
    size, likelihood = len(matrix), -np.inf
    stack, moves = np.empty((len(counts) + 1, size, size)), np.empty((size, size))
    stack[0] = np.eye(size)
    for _ in range(rounds):
        for aoi in range(len(counts)):
            np.dot(stack[aoi], matrix, stack[aoi + 1])
        before, likelihood = likelihood, 0.0
        pull, slope = np.zeros((size, size)), np.zeros((size, size))
        for aoi in range(len(counts), 0, -1):
            for old in range(size):
                for new in range(size):
                    if counts[aoi - 1, old, new] > 0:
                        likelihood += counts[aoi - 1, old, new] * np.log(stack[aoi, old, new])
                        pull[old, new] += counts[aoi - 1, old, new] / stack[aoi, old, new]
            slope += np.dot(stack[aoi - 1].T, pull, moves)
            pull = np.dot(pull, matrix.T)
        if likelihood - before < 0.003:
            break
        matrix = matrix * slope
        for row in matrix:
            row /= row.sum()
    return likelihood, matrix
