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
    chain = _discounted(chain, discount)
    moves, totals = flow.node_chain(chain, table, flow.uncapped_flow(chain, table))
    moves[:, : len(restart)] += (1 - discount) * np.outer(totals[:, flow.SLOTS], restart)
    return moves, totals


def discounted_averages(chain: Chain, table: np.ndarray, discount: float) -> np.ndarray:
    """Returns (1 - γ)·Σ γᵗ·E[the totals of `flow` in slot t], from the chain's start."""
    moves, totals = restarting_nodes(chain, table, discount, chain.start)
    p_class, cycles = class_cycles(moves, totals, chain.start)
    return p_class @ (cycles / cycles[:, flow.SLOTS, None])


def discounted_occupancy(chain: Chain, table: np.ndarray, discount: float) -> np.ndarray:
    """Returns (1 - γ)·Σ γᵗ·P(the state in slot t is [k, Δ, δ]), from the chain's start.

    Raises:
        ValueError: If there is no discount, and a run can end in more than one recurrent class.
    """
    moves, totals = restarting_nodes(chain, table, discount, chain.start)
    # With one more total for each node, a cycle also counts its visits to that node.
    totals = np.hstack([totals, np.eye(len(totals))])
    p_class, cycles = class_cycles(moves, totals, chain.start)
    if np.count_nonzero(p_class) > 1:
        raise ValueError(
            "this policy has no occupancy at gamma=1, since a run stays for ever in one of "
            f"{np.count_nonzero(p_class)} sets of states, and chance decides in which: use a gamma "
            "below 1, or visits"
        )
    cycle = cycles[p_class.argmax()]
    node_visits = (cycle[flow.N_TOTALS :] / cycle[flow.SLOTS]).reshape(flow.N_NODE_KINDS, -1)

    chain = _discounted(chain, discount)
    weights = np.outer(node_visits[flow.RENEWAL], np.ones(chain.max_aoci))
    shares = flow.uncapped_visits(chain, table, weights)
    arrivals = flow.uncapped_flow(chain, table).arrivals
    shares[:, -1] = flow.capped_visits(chain, flow.capped_row(table), arrivals, node_visits)
    return shares


def _discounted(chain: Chain, discount: float) -> Chain:
    """Returns the chain that loses the share 1 - γ of its mass in each slot."""
    # The mode moves once in every slot, so scaling its chances discounts the whole sweep.
    return chain._replace(modes=chain.modes._replace(chances=discount * chain.modes.chances))
