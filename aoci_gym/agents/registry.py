"""The built-in learners for one sensor.

To add one, write a `Settings` dataclass and a function `learn(task, settings, seed)` that takes a
`TrainingTask`, and list them in `LEARNERS`.
"""

from typing import TYPE_CHECKING

from aoci_gym._util.checks import check_choice, require_extra, unknown_choice_message
from aoci_gym._util.files import PathLike
from aoci_gym.agents.deep.settings import (
    DefaultDQNSettings,
    PPOSettings,
    RVIDQNSettings,
    SensorDQNSettings,
)
from aoci_gym.agents.learner import Learner, find_learner, import_on_call
from aoci_gym.agents.learner_settings import Settings
from aoci_gym.agents.model_based import learner as model_based
from aoci_gym.agents.tabular import learner as tabular
from aoci_gym.agents.tabular import textbook
from aoci_gym.agents.tabular.settings import (
    DifferentialQSettings,
    QLearningSettings,
    RVIQSettings,
    TextbookSettings,
)

if TYPE_CHECKING:
    from aoci_gym.agents.deep.rvi_agent import RVIDQNAgent

LEARNERS = {
    "q-learning": Learner(
        tabular.learn,
        QLearningSettings(),
        steps=2_000_000,
        summary="Q-learning plus tiles, centred rewards, held exploration and the trap guard",
    ),
    "q-learning-textbook": Learner(
        textbook.learn,
        TextbookSettings(),
        steps=2_000_000,
        summary="Watkins' rule on one table, with nothing added",
    ),
    "differential-q": Learner(
        tabular.learn,
        DifferentialQSettings(),
        steps=1_000_000,
        summary="Differential Q-learning plus tiles, held exploration and the trap guard",
    ),
    "rvi-q": Learner(
        tabular.learn,
        RVIQSettings(),
        steps=1_000_000,
        summary="RVI Q-learning plus tiles, held exploration and the trap guard",
    ),
    "model-based": Learner(
        model_based.learn,
        model_based.ModelBasedSettings(),
        steps=20_000,
        summary="posterior sampling in a family that holds every scenario, plus the trap guard",
    ),
    "dqn": Learner(
        import_on_call("aoci_gym.agents.deep.dqn:learn"),
        SensorDQNSettings(),
        steps=200_000,
        seeds=5,
        deep=True,
        summary="SB3's DQN plus age features, dueling, mostly idle exploration and the trap guard",
    ),
    "rvi-dqn": Learner(
        import_on_call("aoci_gym.agents.deep.rvi_dqn:learn"),
        RVIDQNSettings(),
        steps=200_000,
        seeds=5,
        deep=True,
        summary="average-reward Double DQN plus age features, one-hot AoIs up to 64, the AoI's "
        "parity unless parity=0, a thermometer code of the charge, dueling, held exploration, "
        "averaging and the trap guard",
    ),
    "ppo": Learner(
        import_on_call("aoci_gym.agents.deep.ppo:learn"),
        PPOSettings(),
        steps=200_000,
        seeds=5,
        deep=True,
        summary="SB3's PPO plus age features, a mostly idle start and the trap guard",
    ),
    "dqn-default": Learner(
        import_on_call("aoci_gym.agents.deep.dqn:learn_with_defaults"),
        DefaultDQNSettings(),
        steps=100_000,
        seeds=3,
        deep=True,
        summary="SB3's DQN as it comes, with nothing added",
    ),
}

NAMES = tuple(LEARNERS)
"""The names of the built-in learners, which `train` and `settings` take."""


def settings(name: str) -> Settings:
    """Returns the default settings of a built-in learner.

    Args:
        name: One of `NAMES`.

    Returns:
        A frozen dataclass that also reads as a mapping. Print it to see what each setting means,
        and its range.

    Raises:
        ValueError: There is no such learner.

    Example:
        >>> from aoci_gym import agents
        >>> agents.settings("q-learning").gamma
        0.999
        >>> dict(agents.settings("model-based"))
        {'first_interval': 50, 'interval_share': 0.1}
    """
    return LEARNERS[check_choice("agent", name, NAMES)].settings


def load(path: PathLike) -> "RVIDQNAgent":
    """Returns the agent of an `rvi-dqn` run, from the file that its `save` wrote.

    Args:
        path: The file. It is JSON, so nothing is unpickled.

    Returns:
        A torch module with SB3's `predict`, which `evaluate` scores.

    Raises:
        ValueError: The file is damaged, is of another kind, or is from a later release.
        ModuleNotFoundError: The deep extra is missing.

    Example:
        >>> import tempfile
        >>> from aoci_gym import agents
        >>> run = agents.train("rvi-dqn", "AoCI-v0", steps=100)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run.agent.save(f"{folder}/agent.json")
        ...     agents.load(f"{folder}/agent.json").axes
        ('aoci', 'aoi')
    """
    require_extra("deep", "loading an rvi-dqn agent")
    from aoci_gym.agents.deep.rvi_agent import read_agent  # imports torch

    return read_agent(path)


def built_in_learner(name: str) -> Learner:
    """Returns the learner of this name. Raises if there is none, or if it needs a missing extra."""
    if name not in LEARNERS:
        raise ValueError(
            f"{unknown_choice_message('agent', name, NAMES)}, or module:function for your own"
        )
    return find_learner(LEARNERS, name)
