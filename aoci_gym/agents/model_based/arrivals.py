"""Estimates what a delivery brings at each AoI, from counts[δ - 1, content, what arrived].

Where content is not observed, that axis has length 1, and what arrived is 0 (the same) or 1.
Estimating each AoI alone wastes data, above all on a slow source. So one family is fitted to all
AoIs: `repeat_curves` without content, and `matrix_powers` with it.

The fit is then the mean of a Dirichlet prior at each AoI. The data choose the prior's strength: a
great one where the family holds, and so small a one where it fails that each AoI stands alone.
"""

import numpy as np
from scipy.special import gammaln

from aoci_gym.agents.model_based.matrix_powers import fit_matrix_powers
from aoci_gym.agents.model_based.posterior import dirichlet, hypothesis_weights
from aoci_gym.agents.model_based.repeat_curves import fit_repeat_curve

_STRENGTHS = np.array([2, 10, 50, 250, 1e6])  # in deliveries at each AoI
_STRENGTH_LOG_PRIOR = np.log([1, 1, 1, 1, 4])


def estimate_arrivals(counts: np.ndarray, rng: np.random.Generator | None) -> np.ndarray:
    """Returns a draw from the posterior or, without `rng`, its mean, in the shape of `counts`."""
    _, n_contents, n_arrivals = counts.shape
    fit_family = fit_repeat_curve if n_contents < n_arrivals else fit_matrix_powers
    prior_mean = dirichlet(fit_family(counts, rng))
    weights = hypothesis_weights(_STRENGTH_LOG_PRIOR + _log_evidence(counts, prior_mean), rng)

    arrivals = np.zeros(counts.shape)
    for weight, strength in zip(weights, _STRENGTHS, strict=True):
        if weight > 0:
            arrivals += weight * dirichlet(counts + strength * prior_mean, rng)
    return arrivals


def _log_evidence(counts: np.ndarray, prior_mean: np.ndarray) -> np.ndarray:
    """Returns the Dirichlet-multinomial log-likelihood of the counts, for each of the strengths.

    With a = strength·prior_mean and n = counts, one AoI and content contribute, up to a constant,
    Σ (log Γ(a + n) - log Γ(a)) - (log Γ(strength + Σ n) - log Γ(strength)).
    """
    strengths = _STRENGTHS[:, None]
    is_seen = counts > 0
    prior_counts = strengths * prior_mean[is_seen]
    cell_terms = gammaln(prior_counts + counts[is_seen]) - gammaln(prior_counts)

    totals = counts.sum(axis=2)
    total_terms = gammaln(strengths + totals[totals > 0]) - gammaln(strengths)
    return cell_terms.sum(axis=1) - total_terms.sum(axis=1)
