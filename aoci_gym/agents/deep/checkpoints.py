"""Submits the greedy policy of a deep learner at each checkpoint."""

from collections.abc import Callable

import numpy as np
from stable_baselines3.common.callbacks import BaseCallback

from aoci_gym.agents.experience import Experience
from aoci_gym.agents.task import TrainingTask

_BATCH_SIZE = 2048  # of the observations in one forward pass


class SubmitPolicyCallback(BaseCallback):
    """Submits the greedy policy at the first step at or after each checkpoint, and at the end.

    Args:
        task: Where to submit it.
        encode: Turns a batch of observations into the agent's inputs.
        experience: What the trap guard reads. None leaves the policy unguarded.
    """

    def __init__(
        self,
        task: TrainingTask,
        encode: Callable[[np.ndarray], np.ndarray] = np.asarray,
        experience: Experience | None = None,
    ) -> None:
        super().__init__()
        self._task = task
        self._encode = encode
        self._experience = experience
        # The last one waits for the end of training, since gradient steps follow the last step.
        self._pending = list(task.checkpoints[:-1])

    def _on_step(self) -> bool:
        if self._pending and self.num_timesteps >= self._pending[0]:
            self._pending = [steps for steps in self._pending if steps > self.num_timesteps]
            self._submit()
        return True

    def _on_training_end(self) -> None:
        self._submit()

    def _submit(self) -> None:
        table = greedy_table(self._predict, self._task.table_shape)
        self._task.submit_policy(table, self._experience)

    def _predict(self, observations: np.ndarray) -> tuple[np.ndarray, object]:
        return self.model.predict(self._encode(observations), deterministic=True)


def greedy_table(
    predict: Callable[[np.ndarray], tuple[np.ndarray, object]], table_shape: tuple[int, ...]
) -> np.ndarray:
    """Returns a table that is True at the observations where `predict` updates."""
    table = np.zeros(table_shape, dtype=bool)
    observations = _all_observations(table_shape)
    for start in range(0, len(observations), _BATCH_SIZE):
        batch = observations[start : start + _BATCH_SIZE]
        actions, _ = predict(batch)
        table[tuple(batch.T)] = actions
    return table


def _all_observations(table_shape: tuple[int, ...]) -> np.ndarray:
    """Returns every observation, one in each row."""
    is_observation = np.zeros(table_shape, dtype=bool)
    is_observation[1:, 1:] = True  # ages start at 1
    return np.argwhere(is_observation)
