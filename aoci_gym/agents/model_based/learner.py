"""The learner that a real sensor with unknown parameters would run: estimate, sample, replan.

It explores by acting optimally for a model drawn from its posterior, and submits the optimum of the
posterior mean. It acts at random until it has seen what an update costs.
"""

from dataclasses import dataclass

import gymnasium as gym
import numpy as np

from aoci_gym.agents.experience import Experience, Transitions
from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.model_based.belief import Belief, FittedModel
from aoci_gym.agents.task import TrainingTask
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.process.chains import to_observation_layout

_MAX_BATCH_SIZE = 10_000  # of the steps that are held in lists


@dataclass(frozen=True, eq=False)
class ModelBasedSettings(Settings):
    """Posterior sampling, with exact planning."""

    first_interval: int = setting(50, 1, 10**9, "The least number of steps between plans")
    interval_share: float = setting(
        0.1, 0, 10, "The steps between later plans, as a share of the steps so far"
    )


def learn(task: TrainingTask, settings: ModelBasedSettings, seed: int) -> FittedModel:
    """Trains, and returns the mean of the final posterior."""
    belief = Belief(task.axes, task.table_shape)
    experience = Experience.empty(task.axes, task.table_shape)
    rng = np.random.default_rng([seed, 1])  # another stream than the environment's
    collector = _TransitionCollector(task.make_env(), seed)

    plan = None
    steps_taken = 0
    next_plan_at = 0
    for checkpoint in task.checkpoints:
        while steps_taken < checkpoint:
            if steps_taken == next_plan_at:
                if belief.knows_price:
                    plan = _optimal_table(belief.estimate(rng), task.table_shape)
                interval = int(settings.interval_share * steps_taken)
                next_plan_at += max(settings.first_interval, interval)
            stop = min(next_plan_at, checkpoint, steps_taken + _MAX_BATCH_SIZE)
            transitions = collector.collect(stop - steps_taken, plan, rng)
            belief.record(transitions)
            experience.record(transitions)
            steps_taken = stop
        fitted = belief.estimate(rng=None)
        task.submit_policy(_optimal_table(fitted, task.table_shape), experience)
    return fitted


def _optimal_table(fitted: FittedModel, table_shape: tuple[int, ...]) -> np.ndarray:
    """Returns the action for each observation that would be optimal if this were the true model."""
    return to_observation_layout(policy_iteration(fitted.chain()).table, table_shape)


class _TransitionCollector:
    """Steps an environment in batches. Each batch carries on from where the last one stopped."""

    def __init__(self, env: gym.Env, seed: int) -> None:
        self._env = env
        self._observation, _ = env.reset(seed=seed)

    def collect(self, steps: int, plan: np.ndarray | None, rng: np.random.Generator) -> Transitions:
        """Returns the next steps under a table of actions or, if there is none, at random."""
        observations, actions, rewards, next_observations = [], [], [], []
        for _ in range(steps):
            observation = self._observation.tolist()
            action = int(rng.random() < 0.5) if plan is None else plan.item(*observation)
            self._observation, reward, _, truncated, _ = self._env.step(action)
            observations.append(observation)
            actions.append(action)
            rewards.append(reward)
            next_observations.append(self._observation)
            if truncated:
                self._observation, _ = self._env.reset()
        return Transitions(
            np.array(observations),
            np.array(actions),
            np.array(rewards),
            np.array(next_observations),
        )
