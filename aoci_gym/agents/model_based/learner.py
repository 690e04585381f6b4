"""What a real sensor with unknown parameters would run: estimate, sample, replan.

The sensor explores by acting optimally for a model drawn from its posterior, and hands in the
optimum of the posterior mean. It acts at random until it has seen what an update costs.
"""

from dataclasses import dataclass

import numpy as np

from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.model_based.belief import Belief, FittedModel
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.trap_guard import Experience, apply_trap_guard
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.process.chains import to_observation_layout

_MAX_BATCH = 10_000  # of steps held in lists


@dataclass(frozen=True, eq=False)
class ModelBased(Settings):
    """Posterior sampling, with exact planning."""

    first_interval: int = setting(50, 1, 10**9, "The least number of steps between plans")
    interval_share: float = setting(0.1, 0, 10, "Beyond that, as a share of the steps so far")


def learn(recorder: TrainingRecorder, settings: ModelBased, seed: int) -> FittedModel:
    env, axes, shape = recorder.environment(), recorder.model.axes, recorder.model.table_shape
    belief, seen = Belief(axes, shape), Experience.blank(axes, shape)
    rng = np.random.default_rng([seed, 1])
    observation = env.reset(seed=seed)[0].tolist()
    done = due = 0
    for end in recorder.checkpoints():
        while done < end:
            if done == due:
                plan = _plan(belief.estimate(rng), shape) if belief.knows_price else None
                due += max(settings.first_interval, int(settings.interval_share * done))
            steps = []
            for _ in range(min(due, end, done + _MAX_BATCH) - done):
                action = int(rng.random() < 0.5) if plan is None else plan.item(*observation)
                seen_next, reward, _, truncated, _ = env.step(action)
                following = seen_next.tolist()
                steps.append((observation, action, reward, following))
                observation = env.reset()[0].tolist() if truncated else following
            batch = [np.array(column) for column in zip(*steps, strict=True)]
            belief.note(*batch)
            seen.note(*batch)
            done += len(steps)
        fitted = belief.estimate(None)
        recorder.record_checkpoint(apply_trap_guard(_plan(fitted, shape), seen))
    return fitted


def _plan(fitted: FittedModel, shape: tuple[int, ...]) -> np.ndarray:
    """The table that would be optimal if this were the model."""
    return to_observation_layout(policy_iteration(fitted.chain()).table, shape)
