"""Learn to schedule a network. A learner sees spaces, observations and rewards."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from aoci_gym._util.checks import check_choice, check_int, require_extra
from aoci_gym.agents import learner_settings
from aoci_gym.agents.deep import learners as deep
from aoci_gym.agents.training import MAX_SEED, MAX_STEPS
from aoci_gym.network import model_based
from aoci_gym.network.model import Network
from aoci_gym.network.problem import network_of

Progress = Callable[[int], None]


class Learner(NamedTuple):
    settings: learner_settings.Settings
    steps: int
    algorithm: str | None = None  # of Stable-Baselines3


# Every value is spelled out, so that tuning for a single sensor leaves these alone.
_SHARED: dict[str, Any] = {"n_envs": 16, "width": 64, "gamma": 0.9}
_DQN = deep.DQN(
    reward_spread=0.015,
    learning_rate=1e-3,
    batch_size=256,
    n_steps=1,
    train_freq=1,
    target_update_interval=640,
    learning_starts=2000,
    exploration_fraction=0.3,
    exploration_final_eps=0.2,
    **_SHARED,
)
_PPO = deep.PPO(
    reward_spread=0.25,
    learning_rate=3e-3,
    gae_lambda=0.8,
    n_steps=125,
    batch_size=500,
    n_epochs=8,
    ent_coef=0.01,
    **_SHARED,
)
LEARNERS = {
    "model-based": Learner(model_based.ModelBased(), 20_000),
    "dqn": Learner(_DQN, 200_000, "DQN"),
    "ppo": Learner(_PPO, 400_000, "PPO"),
}


@dataclass(frozen=True, eq=False)
class Run:
    """One training run. `score` takes it as it is.

    Attributes:
        scheduler: The last one, which has `predict`. A deep learner's is the SB3 model, and sees
            the features of `AoCINetworkBox-v0`.
        steps: The budget, in slots.
        seconds: The wall time.
        settings: All that were used.
    """

    scheduler: Any = field(repr=False)
    steps: int
    seconds: float
    settings: Mapping[str, Any] = field(repr=False)


def train(
    name: str,
    network: Any,
    steps: int | None = None,
    seed: int = 0,
    *,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Run:
    """Train a scheduler. One seed gives one result.

    Args:
        name: "ppo" or "dqn", which learn the joint problem, or "model-based", in which each
            sensor learns its own model.
        network: A `Network`, or an environment to take it from. Wrappers are not used.
        steps: The slots to learn from. By default, 400,000, 200,000 and 20,000.
        seed: Seeds the environment and the learner.
        settings: Replacements for some of the learner's, such as {"gamma": 0.9}.
        progress: Called now and then with the steps taken.
    """
    network, seed = network_of(network), check_int("seed", seed, 0, MAX_SEED)
    learner = prepare(name, network, steps, settings)
    started, report = time.perf_counter(), progress or (lambda done: None)
    if learner.algorithm is None:
        scheduler = model_based.learn(network, learner.steps, seed, report, **learner.settings)
    else:
        from aoci_gym.network.sb3_training import learn

        scheduler = learn(
            learner.algorithm, network, learner.steps, seed, report, **learner.settings
        )
    return Run(scheduler, learner.steps, time.perf_counter() - started, learner.settings)


def prepare(
    name: str, network: Network, steps: int | None, changes: Mapping[str, Any] | None
) -> Learner:
    """The learner with this budget and these settings. Raises if it could not be trained."""
    learner = LEARNERS[check_choice("learner", name, LEARNERS)]
    if learner.algorithm:
        require_extra("deep", f"the learner {name}")
    if name == "dqn" and network.channels > 1:
        raise ValueError(
            f"dqn takes one action from a list, so one channel, not {network.channels:,}: use ppo"
        )
    return learner._replace(
        settings=learner_settings.with_changes(name, learner.settings, changes),
        steps=learner.steps if steps is None else check_int("steps", steps, 1, MAX_STEPS),
    )
