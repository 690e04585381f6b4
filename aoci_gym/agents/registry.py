"""The built-in learners, each with one set of settings for every model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aoci_gym._util.checks import check_choice, require_extra, unknown_choice_message
from aoci_gym.agents.deep import learners as deep
from aoci_gym.agents.learner_settings import Settings
from aoci_gym.agents.model_based import learner as model_based
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.tabular import learners as tabular


class Learner(NamedTuple):
    learn: Callable[
        [TrainingRecorder, Any, int], Any
    ]  # hands policies in, and returns what it learned
    settings: Settings
    steps: int  # the benchmark's budget
    hard_steps: int  # the same on the hard suite
    seeds: int  # and its number of runs a scenario
    deep: bool = False


LEARNERS = {
    "q-learning": Learner(tabular.learn, tabular.QLearning(), 2_000_000, 10_000_000, 20),
    "differential-q": Learner(tabular.learn, tabular.DifferentialQ(), 1_000_000, 5_000_000, 20),
    "rvi-q": Learner(tabular.learn, tabular.RVIQ(), 1_000_000, 5_000_000, 20),
    "model-based": Learner(model_based.learn, model_based.ModelBased(), 20_000, 50_000, 20),
    "dqn": Learner(deep.learn_dqn, deep.SensorDQN(), 100_000, 200_000, 5, deep=True),
    "ppo": Learner(deep.learn_ppo, deep.PPO(), 200_000, 400_000, 5, deep=True),
    "dqn-default": Learner(
        deep.learn_default_dqn, deep.DefaultDQN(), 100_000, 100_000, 5, deep=True
    ),
}

NAMES = tuple(LEARNERS)
"""The names that `train` knows."""


def settings(name: str) -> Settings:
    """A learner's default settings, as a frozen dataclass that also reads as a mapping.

    Print them to see what each one means, and its range.
    """
    return LEARNERS[check_choice("agent", name, NAMES)].settings


def look_up(name: str) -> Learner:
    if name not in LEARNERS:
        raise ValueError(
            f"{unknown_choice_message('agent', name, NAMES)}, or module:function for your own"
        )
    if LEARNERS[name].deep:
        require_extra("deep", f"the agent {name}")
    return LEARNERS[name]
