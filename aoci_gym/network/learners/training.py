"""Trains a learner to schedule a network. It sees spaces, observations and rewards only."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.agents.deep.settings import DQNSettings, PPOSettings
from aoci_gym.agents.learner import Learner, find_learner, import_on_call
from aoci_gym.agents.learner_settings import with_changes
from aoci_gym.agents.training import check_budget, check_seed
from aoci_gym.exact.work import require_minutes_to_solve
from aoci_gym.network.learners import model_based
from aoci_gym.network.learners.task import make_task
from aoci_gym.network.model import Network, NetworkLike
from aoci_gym.network.problem import network_of
from aoci_gym.network.relaxation import MAX_STATES, SOLVES_PER_KIND

# Every deep setting is spelled out, so that tuning for a single sensor leaves these alone.
LEARNERS = {
    "model-based": Learner(
        model_based.learn,
        model_based.NetworkModelBasedSettings(),
        steps=20_000,
    ),
    "dqn": Learner(
        import_on_call("aoci_gym.network.learners.sb3_training:learn_dqn"),
        DQNSettings(
            n_envs=16,
            width=64,
            reward_spread=0.015,
            learning_rate=1e-3,
            gamma=0.9,
            batch_size=256,
            n_steps=1,
            train_freq=1,
            target_update_interval=640,
            learning_starts=2000,
            exploration_fraction=0.3,
            exploration_final_eps=0.2,
        ),
        steps=200_000,
        deep=True,
    ),
    "ppo": Learner(
        import_on_call("aoci_gym.network.learners.sb3_training:learn_ppo"),
        PPOSettings(
            n_envs=16,
            width=64,
            reward_spread=0.25,
            learning_rate=3e-3,
            gamma=0.9,
            gae_lambda=0.8,
            n_steps=125,
            batch_size=500,
            n_epochs=8,
            ent_coef=0.01,
        ),
        steps=400_000,
        deep=True,
    ),
}


@dataclass(frozen=True, eq=False)
class Run:
    """One training run on a network, as `train` returns it. `score` takes it as it is.

    Attributes:
        scheduler: The learned scheduler, which has `predict`. A deep learner's is the SB3 model,
            and observes the features of `AoCINetworkBox-v0`.
        steps: The budget, in slots.
        seconds: The wall time.
        settings: All the settings used.

    Example:
        >>> from aoci_gym.network import Network, train
        >>> run = train("model-based", Network([{"max_aoci": 8}] * 2), steps=200)
        >>> dict(run.settings)
        {'random_turns': 30, 'interval_share': 0.5}
    """

    scheduler: Any = field(repr=False)
    steps: int
    seconds: float
    settings: Mapping[str, Any] = field(repr=False)

    def __str__(self) -> str:
        return (
            f"A scheduler trained for {self.steps:,} steps in {self.seconds:.1f} s. "
            "network.score measures its cost."
        )


def train(
    name: str,
    network: NetworkLike,
    steps: int | None = None,
    seed: int = 0,
    *,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """Trains a scheduler. One seed gives one result.

    Args:
        name: "ppo" or "dqn", which learn the joint problem, or "model-based", in which each
            sensor learns its own model.
        network: A `Network`, or an environment to take it from. Wrappers are not used.
        steps: The slots to learn from. By default, 400,000 for "ppo", 200,000 for "dqn" and
            20,000 for "model-based".
        seed: Seeds the environment and the learner.
        settings: Replacements for some of the learner's settings, such as {"gamma": 0.9}.
        progress: Called now and then with the steps taken.

    Returns:
        The learned scheduler, with the budget and the settings that it had.

    Raises:
        ValueError: There is no such learner or setting, a value is out of range, or the network
            has too many sensors or channels for the learner.
        ModuleNotFoundError: The learner needs the deep extra.

    Example:
        >>> from aoci_gym.network import Network, score, train
        >>> network = Network([{"max_aoci": 8, "update_cost": 0}] * 2)
        >>> run = train("model-based", network, steps=500)
        >>> score(network, run, 2000).average_cost < score(network, "random", 2000).average_cost
        True
    """
    network = network_of(network)
    seed = check_seed(seed)
    learner = prepare(name, network, steps, settings)
    compile_from_now_on()
    started = time.perf_counter()
    scheduler = learner.learn(make_task(network, learner.steps, progress), learner.settings, seed)
    return Run(scheduler, learner.steps, time.perf_counter() - started, learner.settings)


def prepare(
    name: str, network: Network, steps: int | None, changes: Mapping[str, Any] | None
) -> Learner:
    """Returns the learner with this budget and these settings. Raises if it cannot be trained."""
    learner = find_learner(LEARNERS, name)
    if name == "dqn" and network.channels > 1:
        raise ValueError(
            f"dqn chooses one sensor in a slot, so it needs one channel, not "
            f"{network.channels:,}: use ppo"
        )
    if name == "model-based":
        _require_plans_within_reach(network)
    return learner._replace(
        settings=with_changes(name, learner.settings, changes),
        steps=check_budget(steps, learner.steps),
    )


def _require_plans_within_reach(network: Network) -> None:
    """Raises ValueError if a plan, in which no two sensors are alike, is too large or slow."""
    n_states = sum(math.prod(sensor.table_shape) for sensor in network.sensors)
    if n_states > MAX_STATES:
        raise ValueError(
            f"model-based learns each of the {len(network.sensors):,} sensors apart, which makes "
            f"{n_states:,} states, and the limit is {MAX_STATES:,}: lower their caps, or use fewer"
        )
    chains = (sensor.process.observed_chain() for sensor in network.sensors)
    require_minutes_to_solve(chains, SOLVES_PER_KIND, "each plan of model-based")
