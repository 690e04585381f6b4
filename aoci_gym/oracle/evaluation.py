"""Exact scores of any policy."""

from typing import Any

from aoci_gym._util.checks import whole
from aoci_gym.envs.unwrapping import model_of
from aoci_gym.oracle.scorer import HORIZON, Evaluation, Scorer
from aoci_gym.oracle.tabulation import table_unless_genie

_MAX_HORIZON = 10**8


def evaluate(model: Any, policy: Any, horizon: int = HORIZON) -> Evaluation:
    """Score a policy exactly, with no rollouts.

    Args:
        model: A `Model`, or an environment. Its observation wrappers are applied to each state
            before a function or a `predict` method sees it.
        policy: A `Policy`, an array of update probabilities, a deterministic function from an
            observation to an action, an object with SB3's `predict`, or `sample_at_change()`.
        horizon: The number of slots that `horizon_cost` and `gap` cover.
    """
    horizon = whole("horizon", horizon, 1, _MAX_HORIZON)
    scorer = Scorer(model_of(model))
    table = table_unless_genie(model, scorer.model, policy)
    return scorer.score(policy if table is None else table, horizon)
