"""Where a trapped policy ends up: in a recurrent class that never resets the AoCI."""

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.nodes import reduce_policy
from aoci_gym.exact.vectors import MIN_CHANCE
from aoci_gym.model import Model
from aoci_gym.process.chains import Chain


def likeliest_trap(model: Model, chain: Chain, table: np.ndarray) -> dict[str, int]:
    """Returns a state of the trap in which a trapped policy most likely ends, by the axes' names.

    It names the content only if the chain has contents, since otherwise any content will do.
    """
    reduced = reduce_policy(chain, table)
    n_contexts = len(table)
    p_node = np.zeros(len(reduced.moves))
    p_node[:n_contexts] = chain.start  # on the renewal nodes
    for node in reduced.eliminated[::-1]:
        if p_node[node] > 0:
            p_node += max(p_node[node], MIN_CHANCE) * reduced.moves[node]
    classes = reduced.representatives
    traps = classes[reduced.totals[classes, flow.RENEWALS] == 0]
    kind, context = divmod(int(traps[p_node[traps].argmax()]), n_contexts)

    content, mode = divmod(context, model.process.n_modes)
    channel, charge = divmod(mode, model.process.battery + 1)
    state = {"aoci": model.max_aoci, "aoi": model.max_aoi if kind == flow.BOTH_AT_CAP else 1}
    if len(chain.same) > 1:
        state["content"] = content
    if "channel" in model.axes:
        state["channel"] = channel
    if "charge" in model.axes:
        state["charge"] = charge
    return state
