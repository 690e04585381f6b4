"""All that a network's learner is given: neither the sensors' models nor the bound."""

from collections.abc import Callable
from dataclasses import dataclass

from gymnasium.vector import AutoresetMode, VectorEnv

from aoci_gym.network.model import Network
from aoci_gym.network.scheduling.ranking import RankingRule, RankingScheduler
from aoci_gym.network.scheduling.schedulers import rule_of
from aoci_gym.network.vector import AoCINetworkBoxVectorEnv, AoCINetworkVectorEnv
from aoci_gym.scenarios import TIME_LIMIT


@dataclass(frozen=True)
class NetworkTask:
    """One training run on a network, as the learner sees it.

    A learner may step an environment and call a scheduler, but must not look inside either.

    Attributes:
        budget: The number of slots to learn from.
        channels: How many sensors may send at once.
        axes: For each sensor, the names of its entries in an observation.
        table_shapes: For each sensor, the shape of a table that is indexed by those entries.
        make_env: Returns a vector environment of one copy, with no time limit.
        make_box_env: Returns that many copies that observe features. They have the usual time
            limit, and reset in the same step.
        make_scheduler: Returns the scheduler that plays a rule, or one that picks at random if the
            rule is None. The seed settles its ties.
        report_progress: Takes the number of slots played so far.
    """

    budget: int
    channels: int
    axes: tuple[tuple[str, ...], ...]
    table_shapes: tuple[tuple[int, ...], ...]
    make_env: Callable[[], VectorEnv]
    make_box_env: Callable[[int], VectorEnv]
    make_scheduler: Callable[[RankingRule | None, int], RankingScheduler]
    report_progress: Callable[[int], None]


def make_task(network: Network, budget: int, progress: Callable[[int], None] | None) -> NetworkTask:
    """Returns the learner's side of a training run on this network."""

    def make_env() -> VectorEnv:
        return AoCINetworkVectorEnv(num_envs=1, max_episode_steps=None, **vars(network))

    def make_box_env(num_envs: int) -> VectorEnv:
        return AoCINetworkBoxVectorEnv(
            num_envs, TIME_LIMIT, AutoresetMode.SAME_STEP, **vars(network)
        )

    def make_scheduler(rule: RankingRule | None, seed: int) -> RankingScheduler:
        if rule is None:
            rule = rule_of(network, "random")
        return RankingScheduler(network, rule, seed)

    def report_progress(slots_played: int) -> None:
        if progress is not None:
            progress(slots_played)

    return NetworkTask(
        budget=budget,
        channels=network.channels,
        axes=tuple(sensor.axes for sensor in network.sensors),
        table_shapes=tuple(sensor.table_shape for sensor in network.sensors),
        make_env=make_env,
        make_box_env=make_box_env,
        make_scheduler=make_scheduler,
        report_progress=report_progress,
    )
