"""Rollouts: the empirical check on the exact scores, and the score of what has no exact one."""

import math
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util import batch_means
from aoci_gym._util.checks import check_int
from aoci_gym.adapters import players
from aoci_gym.adapters.libraries.base import AgentAdapter
from aoci_gym.adapters.models import shared_model
from aoci_gym.adapters.notes import agent_note
from aoci_gym.adapters.query_states import query_all_states
from aoci_gym.adapters.tabulate import reads_the_state, tabulate
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import InexactError, ObservationPipeline, pipeline_of
from aoci_gym.model import Model
from aoci_gym.oracle.rollouts import MEASURES, Rollout
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.wording import (
    describe_averages,
    describe_estimate,
    explain_agent,
    explain_trap,
    format_number,
    format_share,
)
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import Genie
from aoci_gym.process.slot import is_stale

_MAX_STEPS = 10**15


@dataclass(frozen=True)
class Simulation:
    """The averages of one long run. `print` sums them up.

    Attributes:
        average_cost: The cost per slot.
        average_aoci: The mean AoCI.
        average_aoi: The mean AoI.
        update_rate: The share of slots in which an update was sent.
        intervals: The 95% confidence interval (low, high) of each average, by its name. They come
            from the means of 30 consecutive batches, so a batch should span many changes.
        average_penalty: The cost per slot, less that of the updates.
        excess: The mean of Q*(s, a) - min Q*(s, ·) over the run. It is None for the genie, and
            for a model that is too large or too slow for the oracle.
        gap: `excess` divided by θ, or None if θ is 0.
        trap_note: That of `evaluate`, for a policy that it can score. A run seldom meets a trap.
        agent_note: How an outside agent was read, in one sentence. None for a table.
    """

    average_cost: float
    average_aoci: float
    average_aoi: float
    update_rate: float
    intervals: dict[str, tuple[float, float]]
    average_penalty: float = math.nan
    gap: float | None = None
    excess: float | None = None
    trap_note: str | None = field(default=None, repr=False, compare=False)
    agent_note: str | None = field(default=None, repr=False, compare=False)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `average_cost`."""
        return self.intervals["average_cost"]

    def __str__(self) -> str:
        lines = []
        if self.gap is not None:
            lines.append(f"Gap {describe_estimate(self.gap, self.intervals['gap'], format_share)}.")
        elif self.excess is not None:
            excess = describe_estimate(self.excess, self.intervals["excess"], format_number)
            lines.append(f"Excess a slot {excess}. The optimal cost is 0.")
        if self.trap_note:
            lines += explain_trap(self.trap_note)
        cost = describe_estimate(self.average_cost, self.interval, format_number)
        lines.append(f"Cost a slot {cost}.")
        lines.append(describe_averages(self.average_aoci, self.average_aoi, self.update_rate))
        return "\n".join([*lines, *explain_agent(self.agent_note)])


def simulate(
    model: ModelLike,
    policy: PolicyLike,
    steps: int = 1_000_000,
    seed: int | None = 0,
    *,
    deterministic: bool = True,
) -> Simulation:
    """Estimates a policy's scores from one unbroken run, which begins in the start state.

    Whatever `evaluate` can score is played as a table, compiled. Anything else is played as it
    really acts, one call a slot, on a copy of the environment: with its memory, its sampling, its
    masks and its wrappers. The time limit then restarts the memory and the wrappers, and leaves the
    state where it is.

    Args:
        model: A `Model`, a scenario's id or an environment.
        policy: Any that `evaluate` takes, or one that samples or has a memory.
        steps: The slots to play.
        seed: Seeds the run, and also the global generators of Python, NumPy and torch, which are
            restored afterwards.
        deterministic: Play an agent's likeliest actions. If False, it samples them, and a function
            may return its chance of updating.

    Returns:
        The averages of the run, with confidence intervals.

    Example:
        >>> import aoci_gym
        >>> run = aoci_gym.simulate("AoCI-v0", aoci_gym.policies.threshold(6))
        >>> print(f"{run.average_cost:.1f}")
        8.0
    """
    steps = check_int("steps", steps, batch_means.N_BATCHES, _MAX_STEPS)
    rng = np.random.default_rng(None if seed is None else check_int("seed", seed, 0))
    stacks = stacks_of(model)
    sensor: Model = shared_model(stacks)
    pipeline = pipeline_of(stacks, check_observations=not reads_the_state(policy))
    pipeline.require_known()

    scorer = None
    if not isinstance(policy, Genie):
        with suppress(ValueError):  # the oracle is out of reach, which a rollout does not mind
            scorer = Scorer(sensor)
    advantages = scorer.advantages if scorer else None
    rollout = Rollout(sensor, batch_means.batch_lengths(steps), advantages)
    table = note = None
    if isinstance(policy, Genie):
        _play_genie(rollout, pipeline, rng)
    elif reads_the_state(policy):
        table = tabulate(sensor, policy)
        _play_table(rollout, pipeline, table, rng)
    else:
        with players.adapt_agent(pipeline, policy, deterministic) as (shown, adapter):
            table = _play_agent(rollout, shown, adapter, rng)
        note = agent_note(shown, adapter)

    trap_note = None
    if scorer and table is not None and pipeline.is_exact:
        trap_note = scorer.trap_note(table)
    return replace(_summarise(rollout, scorer), trap_note=trap_note, agent_note=note)


def _play_genie(rollout: Rollout, pipeline: ObservationPipeline, rng: np.random.Generator) -> None:
    if pipeline.is_exact:
        rollout.play_table(None, rng)
        return
    players.require_plain_actions(pipeline)
    rollout.play(pipeline, lambda env: int(is_stale(env.probe.current_state())), _draw_seed(rng))


def _play_table(
    rollout: Rollout, pipeline: ObservationPipeline, table: np.ndarray, rng: np.random.Generator
) -> None:
    if pipeline.is_exact:
        rollout.play_table(table, rng)
        return
    policy = Policy(table, seed=_draw_seed(rng))
    rollout.play(pipeline, players.state_player(pipeline, policy), _draw_seed(rng))


def _play_agent(
    rollout: Rollout, pipeline: ObservationPipeline, adapter: AgentAdapter, rng: np.random.Generator
) -> np.ndarray | None:
    """Plays the agent as a table if it can be made one, and returns that table or None."""
    table = None
    with suppress(InexactError):
        table = query_all_states(pipeline, adapter)
    if table is None:
        rollout.play(pipeline, players.AgentPlayer(pipeline, adapter, rng), _draw_seed(rng))
    else:
        rollout.play_table(tabulate(pipeline.problem.model, table), rng)
    return table


def _draw_seed(rng: np.random.Generator) -> int:
    return int(rng.integers(2**31))


def _summarise(rollout: Rollout, scorer: Scorer | None) -> Simulation:
    lengths = rollout.batch_lengths
    means = rollout.sums.sum(axis=0) / lengths.sum()
    margins = batch_means.half_widths(rollout.sums / lengths[:, None])
    # Each figure is a mean, and the two ends of its interval.
    figures: dict[str, Any] = {
        name: (mean, mean - margin, mean + margin)
        for name, mean, margin in zip(MEASURES, means.tolist(), margins.tolist(), strict=True)
    }
    excess = [max(value, 0.0) for value in figures.pop("excess")]
    if scorer is not None:
        figures["excess"] = excess
        gap = [scorer.as_gap(value) for value in excess]
        if None not in gap:
            figures["gap"] = gap
    return Simulation(
        **{name: mean for name, (mean, _, _) in figures.items()},
        intervals={name: (low, high) for name, (_, low, high) in figures.items()},
    )
