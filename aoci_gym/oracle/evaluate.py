"""Exact scores of any policy, and the table that they are computed from."""

from dataclasses import replace

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.checks import check_float
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import GENIE_IS_NO_TABLE, tabulate_unless_genie
from aoci_gym.exact.corners import require_minutes_for_curve
from aoci_gym.oracle.scorer import HORIZON, Evaluation, Scorer, check_horizon
from aoci_gym.policies.policy import NOTE_KEY, Policy, policy_for


def evaluate(
    model: ModelLike,
    policy: PolicyLike,
    horizon: int = HORIZON,
    *,
    deterministic: bool = True,
    max_update_rate: float | None = None,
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
        max_update_rate: A budget: the share of the slots in which the policy may send. It gives
            `within_budget` and `budget_gap`, in which the price of an update plays no part.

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
    if max_update_rate is not None:
        max_update_rate = check_float("max_update_rate", max_update_rate, 0, 1)
        require_minutes_for_curve(scorer.model.process.true_chain())
    tabulated = tabulate_unless_genie(model, scorer.model, policy, deterministic)
    if tabulated is None:
        scores = scorer.score(policy, horizon)
    else:
        scores = replace(scorer.score(tabulated.table, horizon), agent_note=tabulated.agent_note)
    return scores if max_update_rate is None else scorer.with_budget(scores, max_update_rate)


def to_policy(model: ModelLike, policy: PolicyLike, *, deterministic: bool = True) -> Policy:
    """Returns an agent as the table that `evaluate` scores, which can be saved.

    The table is indexed by the raw observation, so it needs neither the agent's wrappers nor its
    library. Its metadata has the `agent_note`, or else the metadata of a `Policy` that was given.

    Args:
        model: A `Model`, a scenario's id or an environment, as for `evaluate`.
        policy: Whatever `evaluate` takes, but not the genie.
        deterministic: Keep an agent's likeliest actions. If False, keep its probabilities.

    Raises:
        ValueError: If `evaluate` would refuse the agent.

    Example:
        >>> import aoci_gym
        >>> table = aoci_gym.to_policy("AoCI-v0", lambda observation: observation[0] >= 4)
        >>> table([3, 1]), table([4, 1])
        (0, 1)
        >>> table.save("policy.json")
    """
    sensor = model_of(model)
    tabulated = tabulate_unless_genie(model, sensor, policy, deterministic)
    if tabulated is None:
        raise ValueError(GENIE_IS_NO_TABLE)
    table = policy_for(sensor, tabulated.table)
    if tabulated.agent_note:
        table.metadata[NOTE_KEY] = tabulated.agent_note
    elif isinstance(policy, Policy):
        table.metadata |= policy.metadata
    return table
