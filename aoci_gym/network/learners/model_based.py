"""Each sensor learns its own model, and the scheduler ranks by the index of what was learned.

A sensor sees its part of the observation, whether it was chosen, and its share of the reward. The
index is Lagrange's, since a fitted model need not be indexable. The scheduler explores by ranking
models drawn from the posteriors, and ends with their means.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from aoci_gym.agents.experience import Transitions
from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.model_based.belief import Belief
from aoci_gym.network.learners.task import NetworkTask
from aoci_gym.network.relaxation import Relaxation
from aoci_gym.network.scheduling.ranking import RankingRule, RankingScheduler
from aoci_gym.network.scheduling.schedulers import lagrange_rule

_MAX_BATCH_SIZE = 10**6  # of the sensors × slots that are held in lists
_NOBODY = 0  # the action that leaves a channel empty


@dataclass(frozen=True, eq=False)
class NetworkModelBasedSettings(Settings):
    """Posterior sampling for each sensor, with exact planning."""

    random_turns: int = setting(
        30, 1, 10**9, "How often each sensor is chosen at random, before the first plan"
    )
    interval_share: float = setting(
        0.5, 0.01, 10, "The slots between plans, as a share of the slots so far"
    )


def learn(task: NetworkTask, settings: NetworkModelBasedSettings, seed: int) -> RankingScheduler:
    """Trains, and returns the scheduler that ranks by the means of the final posteriors."""
    beliefs = [
        Belief(axes, shape) for axes, shape in zip(task.axes, task.table_shapes, strict=True)
    ]
    n_sensors = len(beliefs)
    rng = np.random.default_rng([seed, 1])  # another stream than the environment's
    scheduler = task.make_scheduler(None, seed)
    env = task.make_env()
    (observation,), _ = env.reset(seed=seed)

    def schedule_at_random(observation: np.ndarray) -> np.ndarray:
        # Half the turns are skipped, since a sensor must idle too to learn its price, even if it
        # has a channel to itself.
        chosen = scheduler(observation)
        return np.where(rng.random(task.channels) < 0.5, chosen, _NOBODY)

    policy: Callable[[np.ndarray], Any] = schedule_at_random
    slots_played = 0
    next_plan_at = 2 * settings.random_turns * n_sensors // task.channels
    while slots_played < task.budget:
        if slots_played == next_plan_at:
            scheduler.rule = _plan(beliefs, task.channels, rng)
            policy = scheduler
            next_plan_at += 1 + int(settings.interval_share * slots_played)
        stop = min(next_plan_at, task.budget, slots_played + 1 + _MAX_BATCH_SIZE // n_sensors)
        transitions = _collect(env, observation, policy, stop - slots_played)
        _record(beliefs, task.axes, transitions)
        observation = transitions.next_observations[-1]
        slots_played = stop
        task.report_progress(slots_played)
    return task.make_scheduler(_plan(beliefs, task.channels, rng=None), seed)


def _collect(
    env: VectorEnv, observation: np.ndarray, policy: Callable[[np.ndarray], Any], slots: int
) -> Transitions:
    """Returns the next slots of the environment's one copy, which now shows `observation`.

    The actions are [slot, channel], and the rewards are [slot, sensor].
    """
    observations = [observation]
    actions = []
    rewards = []
    for _ in range(slots):
        action = policy(observation)
        (observation,), _, _, _, info = env.step([action])
        observations.append(observation)
        actions.append(action)
        rewards.append(info["rewards"][0])
    history = np.array(observations)
    return Transitions(
        history[:-1], np.reshape(actions, (slots, -1)), np.array(rewards), history[1:]
    )


def _record(beliefs: list[Belief], axes: tuple[tuple[str, ...], ...], joint: Transitions) -> None:
    """Adds to each sensor's belief its own part of the network's transitions."""
    # Actions count the sensors from 1, so the first column is that of nobody.
    was_chosen = np.zeros((len(joint.actions), 1 + len(beliefs)), dtype=int)
    np.put_along_axis(was_chosen, joint.actions, 1, axis=1)
    first_column = 0
    for sensor, belief in enumerate(beliefs):
        columns = slice(first_column, first_column + len(axes[sensor]))
        own = Transitions(
            observations=joint.observations[:, columns],
            actions=was_chosen[:, 1 + sensor],
            rewards=joint.rewards[:, sensor],
            next_observations=joint.next_observations[:, columns],
        )
        belief.record(own)
        first_column = columns.stop


def _plan(beliefs: list[Belief], channels: int, rng: np.random.Generator | None) -> RankingRule:
    """Returns Lagrange's rule for a draw from each posterior or, without `rng`, for their means."""
    chains = [belief.estimate(rng).chain() for belief in beliefs]
    return lagrange_rule(Relaxation(chains, np.arange(len(chains)), channels))
