"""Each sensor learns its own model, and the scheduler ranks by the index of what was learned.

A sensor sees its part of the observation, whether it was named, and its share of the reward. The
index is Lagrange's, since a fitted model need not be indexable. The scheduler explores by ranking
models drawn from the posteriors, and ends with their means.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.model_based.belief import Belief
from aoci_gym.network import spaces
from aoci_gym.network.model import Network
from aoci_gym.network.ranking import RankingRule, RankingScheduler
from aoci_gym.network.relaxation import Relaxation
from aoci_gym.network.schedulers import lagrange_rule, rule_of
from aoci_gym.network.vector import AoCINetworkVectorEnv

_MAX_BATCH = 10**6  # of sensors × slots held in lists


@dataclass(frozen=True, eq=False)
class ModelBased(Settings):
    """Posterior sampling for each sensor, with exact planning."""

    random_turns: int = setting(30, 1, 10**9, "How often a sensor is named at random, to begin")
    interval_share: float = setting(
        0.5, 0.01, 10, "The slots between plans, as a share of all so far"
    )


def learn(
    network: Network,
    steps: int,
    seed: int,
    progress: Callable[[int], None],
    random_turns: int,
    interval_share: float,
) -> RankingScheduler:
    env, count = AoCINetworkVectorEnv(1, None, **vars(network)), len(network.sensors)
    beliefs = [Belief(sensor.axes, sensor.table_shape) for sensor in network.sensors]
    parts = [slice(*edges) for edges in pairwise(spaces.observation_offsets(network))]
    rng = np.random.default_rng([seed, 1])
    scheduler = RankingScheduler(network, rule_of(network, "random"), seed)
    observation = env.reset(seed=seed)[0][0]
    done = 0
    due = random_until = 2 * random_turns * count // network.channels
    while done < steps:
        if done == due:
            scheduler.rule = _plan(beliefs, network.channels, rng)
            due += 1 + int(interval_share * done)
        length = min(due, steps, done + 1 + _MAX_BATCH // count) - done
        seen, named, rewards = [observation], np.zeros((length, 1 + count), dtype=int), []
        for slot in range(length):
            action = scheduler(seen[-1])
            if done < random_until:
                # To learn its price a sensor must idle too, even with a channel to itself.
                action = action * (rng.random(network.channels) < 0.5)
            observations, *_, info = env.step([action])
            named[slot, action] = 1
            seen.append(observations[0])
            rewards.append(info["rewards"][0])
        history, shares, observation = np.array(seen), np.array(rewards), seen[-1]
        for index, (belief, part) in enumerate(zip(beliefs, parts, strict=True)):
            belief.note(
                history[:-1, part], named[:, 1 + index], shares[:, index], history[1:, part]
            )
        progress(done := done + length)
    return RankingScheduler(network, _plan(beliefs, network.channels, None), seed)


def _plan(beliefs: list[Belief], channels: int, rng: np.random.Generator | None) -> RankingRule:
    chains = [belief.estimate(rng).chain() for belief in beliefs]
    return lagrange_rule(Relaxation(chains, np.arange(len(chains)), channels))
