"""The record of a training run: the steps taken, and the score of each policy submitted."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np

from aoci_gym._types import Curve
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.agents.experience import Experience
from aoci_gym.agents.simulators import compiled
from aoci_gym.agents.simulators.single import CountedEnv
from aoci_gym.agents.task import TrainingTask
from aoci_gym.agents.trap_guard import apply_trap_guard
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.policy import Policy, policy_for
from aoci_gym.scenarios import TIME_LIMIT

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

# Six round numbers in each decade, each about 1.5 times the one before.
_FIRST_CHECKPOINTS = (100, 150, 200, 300, 500, 700)


class TrainingRecorder:
    """Counts the actions taken in each state, and scores the policies that a learner submits.

    It holds the model and its solution, so a learner gets only what `make_task` returns.

    Attributes:
        visits: The steps taken, by [context, AoCI, AoI, action].
        curve: (steps taken, exact gap) at each checkpoint so far.
        policy: The last policy submitted, or None before the first.
    """

    def __init__(self, model: Model, progress: Callable[[int], None] | None) -> None:
        self.model = model
        self.scorer = Scorer(model)
        self.visits = np.zeros((*self.scorer.shape, 2), dtype=np.int64)
        self.curve: Curve = []
        self.policy: Policy | None = None
        self._unguarded_policy: Policy | None = None
        self._progress = progress

    @property
    def steps(self) -> int:
        """The number of steps taken so far, on all simulators."""
        return int(self.visits.sum())

    def make_task(self, budget: int) -> TrainingTask:
        """Returns the learner's side of this run."""
        return TrainingTask(
            budget=budget,
            checkpoints=checkpoints(budget),
            axes=self.model.axes,
            table_shape=self.model.table_shape,
            make_env=self.make_env,
            make_vec_env=self._make_vec_env,
            make_compiled_simulator=self._make_compiled_simulator,
            submit_policy=self.record_checkpoint,
        )

    def record_checkpoint(self, table: np.ndarray, experience: Experience | None = None) -> None:
        """Scores a table of update probabilities, under the trap guard if given experience."""
        self._unguarded_policy = self._as_policy(table)
        if experience is None:
            self.policy = self._unguarded_policy
        else:
            self.policy = self._as_policy(apply_trap_guard(table, experience))
        steps = self.steps
        if self.curve and self.curve[-1][0] == steps:
            self.curve.pop()  # of two policies with no step between them, the later one counts
        self.curve.append((steps, self.scorer.gap(self.policy)))
        if self._progress is not None:
            self._progress(steps)

    def is_trapped_before_guard(self) -> bool:
        """Returns whether the last policy was trapped as the learner submitted it."""
        return self.scorer.score(self._unguarded_policy).trapped

    def make_env(self) -> gym.Env:
        """Returns an environment with the usual time limit, whose steps are counted here."""
        return gym.wrappers.TimeLimit(CountedEnv(self.model, self.visits), TIME_LIMIT)

    def _as_policy(self, table: np.ndarray) -> Policy:
        return policy_for(self.model, tabulate(self.model, table))

    def _make_vec_env(self, num_envs: int) -> "VecEnv":
        from aoci_gym.agents.simulators.vector import CountedVecEnv  # needs the deep extra

        return CountedVecEnv(self.model, self.visits, num_envs)

    def _make_compiled_simulator(self) -> compiled.CompiledSimulator:
        return compiled.make_simulator(self.model, self.visits)


def checkpoints(budget: int) -> tuple[int, ...]:
    """Returns geometrically spaced step counts, which all budgets share, and then the budget."""
    decades = range(len(str(budget)))
    counts = [first * 10**decade for decade in decades for first in _FIRST_CHECKPOINTS]
    return (*(count for count in counts if count < budget), budget)
