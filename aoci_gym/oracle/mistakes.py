"""`mistakes`: a policy's gap, state by state."""

import numpy as np
import pandas as pd

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym.oracle.diagnosis import diagnose
from aoci_gym.oracle.scorer import HORIZON


def mistakes(
    model: ModelLike, policy: PolicyLike, horizon: int = HORIZON, *, deterministic: bool = True
) -> pd.DataFrame:
    """Returns the states in which a policy loses anything to the optimum, the costliest first.

    Args:
        model: A `Model`, a scenario's id or an environment, as for `evaluate`.
        policy: Whatever `evaluate` takes, but not the genie.
        horizon: The number of slots to cover.
        deterministic: Take an agent's likeliest actions. If False, take the probabilities that it
            samples from, and let a function return its chance of updating.

    Returns:
        A row for each such state, with a column for each of the model's `axes`, and then

        - `visits`: the expected share of the slots that are spent in the state.
        - `p_update`: the policy's chance of updating there.
        - `optimal`: the optimal action. If that depends on a content which the observation lacks,
          it is the action that loses less over the policy's visits.
        - `excess`, `gap`: the state's part of those of `evaluate`. `gap` is NaN if θ is 0.

    Raises:
        ValueError: If the actions depend on more than the state.

    Example:
        >>> import aoci_gym
        >>> table = aoci_gym.mistakes("AoCI-v0", aoci_gym.policies.threshold(7))
        >>> table[["aoci", "aoi", "p_update", "optimal", "gap"]].round(4)
           aoci  aoi  p_update  optimal     gap
        0     6    6       0.0        1  0.0035
    """
    diagnosis = diagnose(model, policy, horizon, deterministic=deterministic)
    states = diagnosis.costliest_states()
    index = tuple(states.T)
    # Tied rows may differ in their last digits, which must not show as a rise.
    excesses = np.minimum.accumulate(diagnosis.excess[index])
    gaps = np.nan if diagnosis.gap is None else np.minimum.accumulate(diagnosis.gap[index])
    return pd.DataFrame(states, columns=diagnosis.model.axes).assign(
        visits=diagnosis.visits[index],
        p_update=diagnosis.p_update[index].astype(float),
        optimal=diagnosis.optimal[index],
        excess=excesses,
        gap=gaps,
    )
