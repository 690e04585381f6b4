"""Where a trapped policy ends up: in a recurrent class that never resets the AoCI."""

import numpy as np

from aoci_gym.exact import flow
from aoci_gym.exact.nodes import class_chances, reduce_policy
from aoci_gym.model import Model
from aoci_gym.process.chains import Chain


def likeliest_trap(model: Model, chain: Chain, table: np.ndarray) -> dict[str, int]:
    """Returns a state of the trap in which a trapped policy most likely ends, by the axes' names.

    It names the content only if the chain has contents, since otherwise any content will do.
    """
    reduced = reduce_policy(chain, table)
    is_trap = reduced.totals[reduced.representatives, flow.RENEWALS] == 0
    p_trap = class_chances(reduced, chain.start)[is_trap]
    node = reduced.representatives[is_trap][p_trap.argmax()]
    kind, context = divmod(int(node), len(table))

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
