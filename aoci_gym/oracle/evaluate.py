"""Exact scores of any policy."""

from dataclasses import replace

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import tabulate_unless_genie
from aoci_gym.oracle.scorer import HORIZON, Evaluation, Scorer, check_horizon


def evaluate(
    model: ModelLike, policy: PolicyLike, horizon: int = HORIZON, *, deterministic: bool = True
) -> Evaluation:
    """Scores a policy exactly, with no rollouts.

    Args:
        model: A `Model`, a scenario's id or an environment. Its observation wrappers are applied
            to each state before a function or an agent sees it.
        policy: A `Policy`, a `Solution`, a `Run`, an array of update probabilities, a function
            from an observation to an action, a torch module, an agent of Stable-Baselines3,
            Tianshou or TorchRL, an object with `predict`, or `sample_at_change()`.
        horizon: The number of slots that `horizon_cost` and `gap` cover.
        deterministic: Score an agent's likeliest actions. If False, score the probabilities that
            it samples from, and let a function return its chance of updating. A table is always
            scored as it is.

    Returns:
        The policy's long-run averages, and its gap to the optimum.

    Raises:
        ValueError: If the actions depend on more than the state. `simulate` scores those.
            Also if the agent cannot be called. A function and `RecordGap` always work.

    Example:
        >>> import aoci_gym
        >>> score = aoci_gym.evaluate("AoCI-v0", lambda observation: observation[0] >= 4)
        >>> print(f"{score.gap:.2%}")
        6.08%
    """
    horizon = check_horizon(horizon)
    scorer = Scorer(model_of(model))
    tabulated = tabulate_unless_genie(model, scorer.model, policy, deterministic)
    if tabulated is None:
        return scorer.score(policy, horizon)
    return replace(scorer.score(tabulated.table, horizon), agent_note=tabulated.agent_note)
