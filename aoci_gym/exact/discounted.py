"""Discounted sums from the start, as long-run averages of a process that restarts.

Let the process restart with the chance 1 - γ in each slot. Its long-run average of any amount is
then (1 - γ)·Σ γᵗ·E[the amount in slot t] of the process that never restarts. So the forward sweep
of `flow` serves any discount, and γ = 1 gives the long-run averages themselves.
"""

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.nodes import class_cycles
from aoci_gym.process.chains import Chain


def restarting_nodes(
    chain: Chain, table: np.ndarray, discount: float, restart: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the `node_chain` of a policy that restarts at the renewals, by restart[k]."""
    # The mode moves once in every slot, so scaling its chances discounts the whole sweep.
    modes = chain.modes
    chain = chain._replace(modes=modes._replace(chances=discount * modes.chances))
    moves, totals = flow.node_chain(chain, table, flow.uncapped_flow(chain, table))
    moves[:, : len(restart)] += (1 - discount) * np.outer(totals[:, flow.SLOTS], restart)
    return moves, totals


def discounted_averages(chain: Chain, table: np.ndarray, discount: float) -> np.ndarray:
    """Returns (1 - γ)·Σ γᵗ·E[the totals of `flow` in slot t], from the chain's start."""
    moves, totals = restarting_nodes(chain, table, discount, chain.start)
    p_class, cycles = class_cycles(moves, totals, chain.start)
    return p_class @ (cycles / cycles[:, flow.SLOTS, None])
