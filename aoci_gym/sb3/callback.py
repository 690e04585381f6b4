"""A callback that logs the exact gap during training."""

from typing import Any

from stable_baselines3.common.callbacks import BaseCallback

from aoci_gym._util.checks import check_int
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import table_unless_genie
from aoci_gym.oracle.scorer import Scorer


class GapCallback(BaseCallback):
    """Logs `aoci/gap` and `aoci/horizon_cost` of the greedy policy, to TensorBoard too.

    Args:
        env: What to score on, as for `evaluate`. Defaults to the training environment.
        every: The steps between scores. The first and the last policy are always scored, unless
            this is the child of a callback that does not tell it of them.

    Attributes:
        gaps: The gap at each step scored so far.
    """

    def __init__(self, env: Any = None, every: int = 5000) -> None:
        super().__init__()
        self._env, self._every = env, check_int("every", every)
        self.gaps: dict[int, float | None] = {}

    def _init_callback(self) -> None:
        self._subject = self.training_env if self._env is None else self._env
        self._scorer, self._due = Scorer(model_of(self._subject)), 0

    def _on_training_start(self) -> None:
        self._score()

    def _on_step(self) -> bool:
        if self.num_timesteps >= self._due:
            self._score()
        return True

    def _on_training_end(self) -> None:
        if self.gaps:  # or the start failed, and that error should stand alone
            self._score()

    def _score(self) -> None:
        score = self._scorer.score(
            table_unless_genie(self._subject, self._scorer.model, self.model)
        )
        self.gaps[self.num_timesteps] = score.gap
        self._due = (self.num_timesteps // self._every + 1) * self._every
        self.logger.record("aoci/gap", score.gap)
        self.logger.record("aoci/horizon_cost", score.horizon_cost)
        self.logger.dump(self.num_timesteps)
