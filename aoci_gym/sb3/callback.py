"""A callback that logs the exact gap during training."""

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger

from aoci_gym._types import ModelLike
from aoci_gym._util.checks import check_int
from aoci_gym.adapters.models import model_of
from aoci_gym.adapters.tabulate import table_unless_genie
from aoci_gym.oracle.scorer import Evaluation, Scorer


class GapCallback(BaseCallback):
    """Logs `aoci/gap` and `aoci/horizon_cost` of the greedy policy, to TensorBoard too.

    Beside them go `aoci/trapped`, which is 1 or 0, and the long-run `aoci/average_cost`.

    Args:
        env: What to score on, as for `evaluate`. Defaults to the training environment.
        every: The steps between scores. The first and the last policy are always scored, unless
            this is the child of a callback that does not tell it of them.

    Attributes:
        gaps: The gap at each step scored so far. It starts anew whenever the count of steps does.

    Example:
        >>> from stable_baselines3 import A2C
        >>> from aoci_gym.sb3 import GapCallback
        >>> callback = GapCallback(every=10)
        >>> agent = A2C("MlpPolicy", "AoCIBox-v0", device="cpu").learn(20, callback)
        >>> list(callback.gaps)
        [0, 10, 20]
    """

    def __init__(self, env: ModelLike | None = None, every: int = 5000) -> None:
        super().__init__()
        self._env = env
        self._every = check_int("every", every)
        self.gaps: dict[int, float | None] = {}
        self._scored_agent: BaseAlgorithm | None = None

    def _init_callback(self) -> None:
        self._scored_on = self.training_env if self._env is None else self._env
        self._scorer = Scorer(model_of(self._scored_on))
        self._next_step = 0
        is_continued = self.model is self._scored_agent and self.model.num_timesteps > 0
        if not is_continued:
            self.gaps = {}
        self._scored_agent = self.model

    def _on_training_start(self) -> None:
        self._record_gap()

    def _on_step(self) -> bool:
        if self.num_timesteps >= self._next_step:
            self._record_gap()
        return True

    def _on_training_end(self) -> None:
        if self.gaps:  # otherwise the start failed, and that error should stand alone
            self._record_gap()

    def _record_gap(self) -> None:
        table = table_unless_genie(self._scored_on, self._scorer.model, self.model)
        score = self._scorer.score(table)
        self.gaps[self.num_timesteps] = score.gap
        self._next_step = (self.num_timesteps // self._every + 1) * self._every
        self._log(score)

    def _log(self, score: Evaluation) -> None:
        """Writes a row of its own. The agent's logger holds losses that await their own row."""
        logger = Logger(None, self.logger.output_formats)
        logger.set_level(self.logger.level)
        logger.record("time/total_timesteps", self.num_timesteps, exclude="tensorboard")
        logger.record("aoci/gap", score.gap)
        logger.record("aoci/horizon_cost", score.horizon_cost)
        logger.record("aoci/trapped", int(score.trapped))
        logger.record("aoci/average_cost", score.average_cost)
        logger.dump(self.num_timesteps)
