"""A policy's scores with its excess split by state, for `mistakes`, its map and the commands."""

from dataclasses import dataclass

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import table_unless_genie
from aoci_gym.exact.horizon import occupancy, visits
from aoci_gym.exact.value_sweep import mix
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import (
    HORIZON,
    Evaluation,
    Scorer,
    check_horizon,
    full_table,
    sum_by_observation,
)

_DECISIVE_DIGITS = 10


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """A policy's scores, and tables indexed by the observation that show where it loses.

    Attributes:
        model: The model that it was scored on.
        evaluation: The scores.
        p_update: The policy's chance of updating.
        visits: The expected share of the slots that are spent in each state.
        optimal: The action that loses less over those visits.
        excess: Each state's part of the evaluation's excess.
        gap: Each state's part of its gap, or None if θ is 0.
    """

    model: Model
    evaluation: Evaluation
    p_update: np.ndarray
    visits: np.ndarray
    optimal: np.ndarray
    excess: np.ndarray
    gap: np.ndarray | None

    def costliest_states(self) -> np.ndarray:
        """Returns the observations at which anything is lost, one a row, the costliest first.

        Those that differ only by rounding are in the order of their observations.
        """
        loses = self.excess > 0
        mantissas, exponents = np.frexp(self.excess[loses])
        rounded = np.ldexp(mantissas.round(_DECISIVE_DIGITS), exponents)
        return np.argwhere(loses)[np.argsort(-rounded, kind="stable")]


def diagnose(
    subject: ModelLike, policy: PolicyLike, horizon: int = HORIZON, *, deterministic: bool = True
) -> Diagnosis:
    """Scores a policy as `evaluate` does, and splits its excess by state. It refuses the genie."""
    horizon = check_horizon(horizon)
    model = model_of(subject)
    table = table_unless_genie(subject, model, policy, deterministic)
    if table is None:
        raise ValueError(
            "sample-at-change sees the source, so it has no gap to split by state: score it with "
            "evaluate"
        )
    scorer = Scorer(model)
    induced = scorer.induced_chain(table, keep_content=model.observe_content)
    sums = occupancy(*induced, horizon)
    shares = visits(induced.chain, induced.table, sums) / horizon

    # What each action would lose in each state. The advantages may have one content for all.
    advantages = scorer.advantages
    losses = shares.reshape(-1, *advantages.shape[:-1], 1) * advantages
    losses = sum_by_observation(model, losses.reshape(*shares.shape, -1))

    p_update = full_table(model, table)
    excess = mix(p_update, losses[..., 0], losses[..., 1])
    evaluation = scorer.score_chain(induced, sums, horizon)
    return Diagnosis(
        model=model,
        evaluation=evaluation,
        p_update=p_update,
        visits=sum_by_observation(model, shares),
        optimal=losses.argmin(axis=-1),
        excess=excess,
        gap=None if evaluation.gap is None else excess / scorer.optimal_cost,
    )
