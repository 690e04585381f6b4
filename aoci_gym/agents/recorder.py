"""The referee's record of a training run.

A learner takes its budget, its tables' shape and a simulator from the ledger, and hands policies
in. No score flows back.
"""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.policy import Policy, policy_for
from aoci_gym.process.slot import Outcome, State, context_index
from aoci_gym.scenarios import TIME_LIMIT

_CHECKPOINTS = 20


class TrainingRecorder:
    """Counts the actions taken in each state, and scores the policies that a learner hands in."""

    def __init__(self, model: Model, budget: int, progress: Callable[[int], None] | None) -> None:
        self.model, self.budget = model, budget
        self.scorer = Scorer(model)
        # [k, Δ, δ, action]. Regret depends on the content even where the learner cannot
        # see it. Where it does not, every content counts as the first.
        self.visits = np.zeros((*self.scorer.shape, 2), dtype=np.int64)
        self.curve: list[tuple[int, float | None]] = []
        self.policy: Policy | None = None
        self._progress = progress

    @property
    def steps(self) -> int:
        return int(self.visits.sum())

    def checkpoints(self) -> list[int]:
        """The steps at which a learner should hand in its policy. The last is the budget."""
        ends = {self.budget * part // _CHECKPOINTS for part in range(1, _CHECKPOINTS + 1)}
        return sorted(ends - {0})

    def record_checkpoint(self, policy: Any) -> None:
        self.policy = policy_for(self.model, tabulate(self.model, policy))
        steps, gap = self.steps, self.scorer.gap(self.policy)
        self.curve = [point for point in self.curve if point[0] < steps] + [(steps, gap)]
        if self._progress:
            self._progress(steps)

    def environment(self) -> gym.Env:
        """The environment under its usual time limit, with every step counted here."""
        return gym.wrappers.TimeLimit(_CountedEnv(self.model, self.visits), TIME_LIMIT)


class _CountedEnv(AoCIEnv):
    def __init__(self, model: Model, visits: np.ndarray) -> None:
        super().__init__(**model.keywords())
        self._visits = visits

    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        self._visits[
            context_index(self.law, state, len(self._visits)), state[0], state[1], action
        ] += 1
        return super().play(state, action, noise)
