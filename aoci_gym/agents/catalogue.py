"""The built-in learners, each with one set of settings for every model."""

from collections.abc import Callable
from typing import Any, NamedTuple

from aoci_gym._util.checks import require_extra, unknown
from aoci_gym.agents import deep, model_based, tabular
from aoci_gym.agents.ledger import Ledger


class Learner(NamedTuple):
    learn: Callable[[Ledger, Any, int], None]
    settings: Any
    steps: int  # the benchmark's budget
    seeds: int  # and its number of runs a scenario
    deep: bool = False


LEARNERS = {
    "q-learning": Learner(
        tabular.learn, tabular.Settings(0.995, 0.04, 400.0, eta=0.003), 2_000_000, 20
    ),
    "differential-q": Learner(
        tabular.learn, tabular.Settings(1.0, 0.03, 1500.0, eta=0.007), 1_000_000, 20
    ),
    "rvi-q": Learner(
        tabular.learn, tabular.Settings(1.0, 0.03, 1500.0, reference=10.0), 1_000_000, 20
    ),
    "model-based": Learner(
        model_based.learn, model_based.Settings(50, 0.02, 10.0, 0.5), 20_000, 20
    ),
    "dqn": Learner(deep.learn_dqn, deep.DQNSettings(), 100_000, 5, deep=True),
    "ppo": Learner(deep.learn_ppo, deep.PPOSettings(), 200_000, 5, deep=True),
    "dqn-default": Learner(deep.learn_default_dqn, deep.DefaultSettings(), 100_000, 5, deep=True),
}

NAMES = tuple(LEARNERS)
"""The names that `train` knows."""


def look_up(name: str) -> Learner:
    if name not in LEARNERS:
        raise ValueError(f"{unknown('agent', name, NAMES)}, or module:function for your own")
    if LEARNERS[name].deep:
        require_extra("deep", f"the agent {name}")
    return LEARNERS[name]
