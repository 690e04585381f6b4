"""How far a scheduler lies above the bound. `rollouts` explains the estimate."""

import secrets
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from aoci_gym._types import AgentLike
from aoci_gym._util import batch_means
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.adapters import players
from aoci_gym.adapters.libraries.base import WAYS_OUT
from aoci_gym.adapters.models import shared_model
from aoci_gym.adapters.notes import agent_note
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline, pipeline_of
from aoci_gym.network.model import Network, NetworkLike
from aoci_gym.network.problem import NetworkProblem
from aoci_gym.network.relaxation import true_relaxation
from aoci_gym.network.rollouts import NetworkRollout
from aoci_gym.network.scheduling.ranking import RankingScheduler, Scheduler
from aoci_gym.network.scheduling.schedulers import rule_of
from aoci_gym.oracle.wording import describe_estimate, explain_agent, format_number, format_share
from aoci_gym.policies import Policy

_MAX_STEPS = 10**12
_WARM_UP_CAPS = 5  # the warm-up is at least so many times the largest cap
# Independent batches are more correlated with their neighbours than this about once in 10,000 runs.
_MAX_CORRELATION = 0.6


class HasScheduler(Protocol):
    """An `Optimum` or a `Run`."""

    @property
    def scheduler(self) -> Any: ...


@dataclass(frozen=True, eq=False)
class Score:
    """A scheduler's long-run averages, estimated from one run. `print` sums them up.

    Attributes:
        average_cost: The cost per slot.
        excess: The share by which that lies above the bound. None if the bound is 0.
        interval: The 95% confidence interval (low, high) of `excess`, or None with it.
        cost_interval: That of `average_cost`.
        bound: The cost that no scheduler beats.
        settled: False if the cost drifted during the run. The intervals are then too narrow.
        average_aoci: Each sensor's mean AoCI.
        update_rate: The share of slots in which each sensor sent.
        agent_note: How an outside agent was read, in one sentence. None for our own schedulers.
    """

    average_cost: float
    excess: float | None
    interval: tuple[float, float] | None
    cost_interval: tuple[float, float]
    bound: float
    settled: bool
    average_aoci: np.ndarray = field(repr=False)
    update_rate: np.ndarray = field(repr=False)
    agent_note: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        if self.excess is None or self.interval is None:
            lines = ["The bound is 0."]
        else:
            excess = describe_estimate(self.excess, self.interval, format_share)
            lines = [f"Excess {excess} over the bound of {format_number(self.bound)}."]
        cost = describe_estimate(self.average_cost, self.cost_interval, format_number)
        lines.append(f"Cost a slot {cost}.")
        lines.append(
            f"Mean AoCI {format_number(self.average_aoci.mean())}. The average sensor updates in "
            f"{format_share(self.update_rate.mean())} of the slots."
        )
        if not self.settled:
            lines.append("The cost drifted, so the intervals are too narrow: use more steps.")
        return "\n".join([*lines, *explain_agent(self.agent_note)])


def score(
    network: NetworkLike,
    scheduler: str | AgentLike | HasScheduler,
    steps: int = 100_000,
    seed: int | None = 0,
    *,
    deterministic: bool = True,
) -> Score:
    """Plays a scheduler in one unbroken run, and measures it against the bound.

    A named scheduler is compiled. Any other is asked in every slot, on a copy of the environment:
    with its memory, its masks and its wrappers. The time limit restarts the memory and the
    wrappers, and leaves the state where it is.

    Args:
        network: A `Network`, an id, or an environment. The scheduler is shown what that shows.
        scheduler: One of `SCHEDULERS`, an `Optimum`, a `Run`, a function of the observation, a
            torch module, an agent of Stable-Baselines3, Tianshou or TorchRL, or an object with
            `predict`.
        steps: The slots that count, after a warm-up.
        seed: With one seed, all schedulers meet the same random numbers. It also seeds the global
            generators of Python, NumPy and torch, which are restored afterwards.
        deterministic: Play an agent's likeliest actions. If False, it samples them.

    Returns:
        The scheduler's cost and its excess over the bound, with confidence intervals.

    Raises:
        ValueError: If an agent would be shown other observations than it was trained on.

    Example:
        >>> from aoci_gym.network import score
        >>> print(f"{score('AoCINetwork-v0', 'round-robin').excess:.0%}")
        67%
    """
    stacks = stacks_of(network, NetworkProblem)
    model: Network = shared_model(stacks)
    steps, seed = check_run(steps, seed)
    scheduler = _unpack(scheduler, model)
    rule = None
    if isinstance(scheduler, str):
        rule = rule_of(model, scheduler)
    elif type(scheduler) is RankingScheduler and scheduler.network == model:
        rule = scheduler.rule
    reads_the_state = rule is not None or isinstance(scheduler, Policy)
    pipeline = pipeline_of(stacks, check_observations=not reads_the_state)
    pipeline.require_known()

    lengths = batch_means.batch_lengths(steps)
    rollout = NetworkRollout(model, _warm_up_slots(model, steps), lengths)
    note = None
    if rule is not None and pipeline.leaves_actions_alone:
        rollout.play_rule(rule, seed)
    elif reads_the_state:
        _check_no_hidden_disturbance(pipeline)
        policy: Any = scheduler if rule is None else RankingScheduler(model, rule, seed)
        rollout.play(pipeline, players.state_player(pipeline, policy), seed)
    else:
        note = _play_agent(rollout, pipeline, scheduler, seed, deterministic)
    return replace(_summarise(model, rollout, lengths), agent_note=note)


def check_run(steps: int, seed: int | None) -> tuple[int, int]:
    """Returns the steps and the seed of a score, checked. For None, a seed is drawn."""
    seed = secrets.randbits(64) if seed is None else check_int("seed", seed, 0)
    return check_int("steps", steps, batch_means.N_BATCHES, _MAX_STEPS), seed


def _unpack(scheduler: Any, network: Network) -> Any:
    """Returns the name or the agent itself, also of an `Optimum` or a `Run`."""
    if isinstance(scheduler, Policy) and len(network.sensors) > 1:
        raise ValueError(f"{scheduler!r} is for one sensor: pass a scheduler of them all")
    if isinstance(scheduler, str) or callable(scheduler) or hasattr(scheduler, "predict"):
        return scheduler
    if hasattr(scheduler, "scheduler"):
        return _unpack(scheduler.scheduler, network)
    raise TypeError(
        "a scheduler must be a name such as 'whittle', a function of the observation, a torch "
        f"module or an object with predict(), not {short_repr(scheduler)}. {WAYS_OUT}"
    )


def _check_no_hidden_disturbance(pipeline: ObservationPipeline) -> None:
    """Raises if a scheduler that reads the ages would escape noise or a delay in their features."""
    for effect in pipeline.effects:
        if effect.disturbs_observations and not pipeline.shows_raw_observations:
            raise ValueError(
                f"this scheduler reads the ages themselves, so it cannot be played under "
                f"{effect.name} ({effect.fault}): pass the environment without that wrapper"
            )


def _warm_up_slots(network: Network, steps: int) -> int:
    """All sensors start fresh and in step. They need some cycles to spread out, or to starve."""
    largest_cap = max(max(sensor.max_aoci, sensor.max_aoi) for sensor in network.sensors)
    return max(steps // 10, _WARM_UP_CAPS * largest_cap)


def _play_agent(
    rollout: NetworkRollout,
    pipeline: ObservationPipeline,
    agent: Any,
    seed: int,
    deterministic: bool,
) -> str | None:
    """Plays an agent, and returns how it was read, unless it is one of our schedulers."""
    action_rng = np.random.default_rng(seed).spawn(1)[0]
    with players.adapt_agent(pipeline, agent, deterministic) as (pipeline, adapter):
        rollout.play(pipeline, players.AgentPlayer(pipeline, adapter, action_rng), seed)
    return None if isinstance(agent, Scheduler) else agent_note(pipeline, adapter)


def _summarise(network: Network, rollout: NetworkRollout, lengths: np.ndarray) -> Score:
    relaxation = true_relaxation(network)
    bound = relaxation.average_cost
    steps = int(lengths.sum())
    means = rollout.excesses / lengths
    mean = float(rollout.excesses.sum() / steps)
    margin = float(batch_means.half_widths(means))
    low = max(mean - margin, 0)
    high = mean + margin
    return Score(
        average_cost=bound + mean,
        excess=None if relaxation.is_zero else mean / bound,
        interval=None if relaxation.is_zero else (low / bound, high / bound),
        cost_interval=(bound + low, bound + high),
        bound=bound,
        settled=_is_settled(means, scale=high),
        average_aoci=rollout.totals[:, 0] / steps,
        update_rate=rollout.totals[:, 1] / steps,
    )


def _is_settled(means: np.ndarray, scale: float) -> bool:
    """Returns False if neighbouring batches are too correlated to be independent."""
    deviations = means - means.mean()
    rounding = (1e-9 * scale) ** 2
    autocovariance = deviations[1:] @ deviations[:-1]
    return bool(autocovariance <= _MAX_CORRELATION * (deviations @ deviations) + rounding)
