"""The sample-at-change genie, as an ordinary stochastic policy on a chain of its own.

The genie never delivers a repeat, so the AoI counts the slots since the last renewal. Given that
count and the content c, the source has a known law u: a slot passes without a delivery if the
source is at c or the packet is lost, so

    u(1) = P[c]        u(δ + 1) ∝ (u(δ) × (1 at c, 1 - p_success elsewhere))·P

The genie updates with chance 1 - u(δ)[c], and a delivery brings a value drawn from the rest of u.
Past the AoI cap the source is redrawn in every slot, which takes one more column.
"""

import numpy as np

from aoci_gym.process import chains
from aoci_gym.process.parameters import Process


def genie_process(process: Process) -> tuple[chains.Chain, np.ndarray]:
    """The chain, and the genie's table on it."""
    # When return probabilities do not depend on the content, neither does the genie's timing.
    contents = process.n_values if process.content_matters else 1
    home = np.eye(contents, process.n_values, dtype=bool)
    laws = np.empty((process.max_aoi + 1, contents, process.n_values))
    laws[0] = process.matrix[:contents]
    for aoi in range(1, process.max_aoi):
        quiet = laws[aoi - 1] * np.where(home, 1, 1 - process.p_success)
        laws[aoi] = _normalised(quiet, home) @ process.matrix
    laws[-1] = np.linalg.matrix_power(process.matrix, process.max_aoi)[:contents]

    elsewhere = laws * ~home
    stale = elsewhere.sum(axis=2) / laws.sum(axis=2)
    common = (process.max_aoci, process.p_success, process.price)
    if contents == 1:
        chain = chains.without_content(*common, np.zeros(len(laws)), np.ones(len(laws)))
    else:
        chain = chains.with_content(*common, _normalised(elsewhere, home), process.stationary)
    chain.aoi[-1] = process.max_aoi
    table = np.zeros(chain.shape)
    table[:, 1:, 1:] = stale.T[:, None, :]
    return chain, table


def _normalised(weights: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Rows that sum to 1. An empty row is an event that never happens, so any law will do."""
    totals = weights.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, weights / np.where(totals > 0, totals, 1), fallback)
