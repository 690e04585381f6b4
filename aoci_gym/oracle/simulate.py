"""Rollouts: the empirical check on the exact scores, and the score of what has no exact one."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from aoci_gym._util import batch_means
from aoci_gym._util.checks import check_int
from aoci_gym.adapters.models import one_model
from aoci_gym.adapters.observation_pipeline import InexactError, pipeline_of
from aoci_gym.adapters.query_states import query_all_states
from aoci_gym.adapters.tabulate import adapt_agent, reads_the_state, tabulate
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.oracle import rollouts
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.baselines import Genie


@dataclass(frozen=True)
class Simulation:
    """The averages of one long run.

    Attributes:
        intervals: The 95% confidence interval (low, high) of each average, by its name. They come
            from the means of 30 consecutive batches, so a batch should span many changes.
        excess: The mean of Q*(s, a) - min Q*(s, ·) over the run. It is None for the genie, and
            for a model that is too large for the oracle.
        gap: `excess` divided by θ, or None if θ is 0.
    """

    average_cost: float
    average_aoci: float
    average_aoi: float
    update_rate: float
    intervals: dict[str, tuple[float, float]]
    average_penalty: float = math.nan
    gap: float | None = None
    excess: float | None = None

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `average_cost`."""
        return self.intervals["average_cost"]


def simulate(
    model: Any,
    policy: Any,
    steps: int = 1_000_000,
    seed: int | None = 0,
    *,
    deterministic: bool = True,
) -> Simulation:
    """Run a policy for `steps` slots from the start state, in one unbroken run.

    The arguments are those of `evaluate`. Whatever that scores is played as a table, compiled.
    Anything else is played as it really acts, one call a slot, on a copy of the environment: with
    its memory, its sampling, its masks and its wrappers. The time limit then restarts the memory
    and the wrappers, and leaves the state where it is.
    """
    steps = check_int("steps", steps, batch_means.BATCHES, 10**15)
    rng = np.random.default_rng(None if seed is None else check_int("seed", seed, 0))
    stacks = stacks_of(model)
    genie, scorer = isinstance(policy, Genie), None
    one_model(stacks)
    view = pipeline_of(stacks, thorough=not reads_the_state(policy))
    view.require_clear()
    if not genie:
        with suppress(ValueError):  # the oracle is too large, which a rollout does not mind
            scorer = Scorer(view.model)
    advantages = scorer.advantages if scorer else None
    tally = rollouts.Tally(batch_means.batch_lengths(steps), advantages)

    if reads_the_state(policy):
        table = None if genie else tabulate(view.model, policy)
        (rollouts.play_table if view.exact else rollouts.play_wrapped)(view, table, tally, rng)
    else:
        view, actor = adapt_agent(view, policy, deterministic)
        try:
            table = tabulate(view.model, query_all_states(view, actor))
        except InexactError:
            table = None
        if table is None:
            rollouts.play_agent(view, actor, tally, rng)
        else:
            rollouts.play_table(view, table, tally, rng)
    return _summary(tally, scorer)


def _summary(tally: rollouts.Tally, scorer: Scorer | None) -> Simulation:
    means = tally.sums.sum(axis=0) / tally.lengths.sum()
    margins = batch_means.margins(tally.sums / tally.lengths[:, None])
    rows = np.column_stack([means, means - margins, means + margins]).tolist()
    figures: dict[str, Any] = dict(zip(rollouts.MEASURES, rows, strict=True))
    if scorer is None:
        del figures["excess"]
    else:
        figures["excess"] = [max(each, 0.0) for each in figures["excess"]]
        if scorer.as_gap(0) is not None:
            figures["gap"] = list(map(scorer.as_gap, figures["excess"]))
    return Simulation(
        **{name: mean for name, (mean, _, _) in figures.items()},
        intervals={name: (low, high) for name, (_, low, high) in figures.items()},
    )
