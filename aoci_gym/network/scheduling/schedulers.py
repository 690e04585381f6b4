"""The named schedulers. Each reads the observation alone."""

import warnings
from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from aoci_gym._util.checks import check_choice, check_int, error_context
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.exact import bellman
from aoci_gym.exact.indices import require_minutes_for, whittle_indices
from aoci_gym.model import Model
from aoci_gym.network.kernels import PackedTables, pack_tables
from aoci_gym.network.model import (
    Network,
    NetworkLike,
    distinct_processes,
    group_equal,
    sensor_label,
)
from aoci_gym.network.problem import network_of
from aoci_gym.network.relaxation import Relaxation, true_relaxation
from aoci_gym.network.scheduling.ranking import RankingRule, RankingScheduler
from aoci_gym.process.chains import Chain

RankFunction = Callable[[Chain, int], np.ndarray]
"""Given a sensor's chain and index, returns ranks that broadcast to [context, AoCI, AoI]."""


class NoIndexError(ValueError):
    """A sensor is not indexable, or its Whittle indices cannot be computed."""


def scheduler(network: NetworkLike, name: str, seed: int | None = 0) -> RankingScheduler:
    """Returns a named scheduler, to play in an environment.

    Args:
        network: A `Network`, a network's id, or an environment made from one.
        name: One of `SCHEDULERS`.
        seed: Seeds the breaking of ties.

    Returns:
        A function from an observation to an action. It also has Stable-Baselines3's `predict`.

    Raises:
        ValueError: If the name is unknown, or is "whittle" and a sensor has no Whittle index.

    Example:
        >>> from aoci_gym.network import Network, scheduler
        >>> oldest_first = scheduler(Network(["AoCI-v0"] * 2), "max-aoci")
        >>> oldest_first([3, 1, 7, 2])  # the AoCI and the AoI of each sensor
        2
    """
    network = network_of(network)
    if seed is not None:
        seed = check_int("seed", seed, 0)
    return RankingScheduler(network, rule_of(network, name), seed)


def rule_of(network: Network, name: str) -> RankingRule:
    """Returns the ranking rule of one of `SCHEDULERS` for this network."""
    make_rule = _RULES[check_choice("scheduler", name, _RULES)]
    compile_from_now_on()
    return make_rule(network)


def lagrange_rule(relaxation: Relaxation) -> RankingRule:
    """Returns the rule that ranks by Q(idle) - Q(update) + λ, with Q taken at the price λ.

    λ is added back because it is not really paid: a channel left empty saves nothing.
    """
    gains = relaxation.gains
    return RankingRule(gains._replace(cells=gains.cells + relaxation.price))


def _lagrange(network: Network) -> RankingRule:
    """Returns the rule of `lagrange_rule`, for the chains of what the sensors observe."""
    _warn_unless_markov(network, "lagrange")
    if all(model.process.is_markov for model in network.sensors):
        return lagrange_rule(true_relaxation(network))  # the same, and cached for the bound
    processes, kinds = distinct_processes(network)
    chains = [process.observed_chain() for process in processes]
    return lagrange_rule(Relaxation(chains, kinds, network.channels))


def _whittle(network: Network) -> RankingRule:
    """Returns the rule that ranks by the Whittle index, less the sensor's own update cost."""
    # An index is proportional to the priority, so each model is solved only once.
    indices_of = cache(_indices_with_free_updates)

    def rank(chain: Chain, sensor: int) -> np.ndarray:
        indices = indices_of(network.sensors[sensor])
        priority = network.priorities[sensor]
        if priority == 0:
            return np.zeros(chain.shape)  # 0 times an infinite index would be NaN
        return priority * indices - chain.costs.price

    _warn_unless_markov(network, "whittle")
    try:
        require_minutes_for([model.process.observed_chain() for model in set(network.sensors)])
        return _rule_from_ranks(network, rank)
    except (ValueError, RuntimeError) as error:
        raise NoIndexError(f"{error}. The scheduler 'lagrange' needs no Whittle index") from None


def _indices_with_free_updates(model: Model) -> np.ndarray:
    """Returns the Whittle indices [context, AoCI, AoI] of the model with no update cost."""
    indices, counterexample = whittle_indices(model.process.observed_chain().at_price(0))
    if counterexample is not None:
        _, aoci, aoi = counterexample
        raise ValueError(
            f"it is not indexable, since at (AoCI, AoI) = ({aoci}, {aoi}) it turns back to "
            "updating as the price rises"
        )
    return indices


def _max_weight(network: Network) -> RankingRule:
    """Returns the rule that ranks by how much an update lowers E[priority · next penalty²]."""

    def rank(chain: Chain, sensor: int) -> np.ndarray:
        # One Bellman backup of the squared penalty gives its expectation after each action. The
        # present slot's penalty is the same for both, and cancels.
        squares = bellman.new_values(chain)
        aoi = np.append(chain.aoi, chain.max_aoi)  # values have an extra column, past the cap
        squares += (chain.costs.penalty[:, None] + chain.costs.aoi_weight * aoi) ** 2
        q_values = np.zeros((*chain.shape, 2))
        bellman.back_up(chain.at_price(0), squares, q_values)
        reduction = q_values[..., 0] - q_values[..., 1]
        # The chain's penalty includes the priority, so its square includes it twice.
        priority = network.priorities[sensor]
        return reduction / priority if priority > 0 else reduction

    _warn_unless_markov(network, "max-weight")
    return _rule_from_ranks(network, rank)


def _max_aoci(network: Network) -> RankingRule:
    return _rule_from_ranks(network, lambda chain, sensor: np.arange(chain.max_aoci + 1)[:, None])


def _max_aoi(network: Network) -> RankingRule:
    return _rule_from_ranks(network, lambda chain, sensor: np.arange(chain.max_aoi + 1))


def _round_robin(network: Network) -> RankingRule:
    return RankingRule(_equal_ranks(network), round_robin=True)


def _random(network: Network) -> RankingRule:
    """Returns the rule under which all sensors tie, so that they are drawn at random."""
    return RankingRule(_equal_ranks(network))


def _equal_ranks(network: Network) -> PackedTables:
    """Returns ranks of 1 everywhere. All sensors share one table, as large as any needs."""
    models, kinds = group_equal(network.sensors)
    n_modes = np.array([model.process.n_modes for model in models])
    n_age_pairs = np.array([(model.max_aoci + 1) * (model.max_aoi + 1) for model in models])
    return PackedTables(
        cells=np.ones((n_modes * n_age_pairs).max()),
        starts=np.zeros_like(kinds),
        n_contexts=n_modes[kinds],
    )


def _rule_from_ranks(network: Network, rank: RankFunction) -> RankingRule:
    """Returns the rule that ranks by the function, and skips a sensor whose battery is empty."""
    processes, kinds = distinct_processes(network)
    chains = [process.observed_chain() for process in processes]
    _, first_sensors = np.unique(kinds, return_index=True)

    def tables() -> Iterator[np.ndarray]:
        for chain, sensor in zip(chains, first_sensors.tolist(), strict=True):
            with error_context(sensor_label(sensor)):
                ranks = np.broadcast_to(rank(chain, sensor), chain.shape)
            n_contents = len(chain.same)
            can_send = np.tile(chain.modes.sends > 0, n_contents)
            yield np.where(can_send[:, None, None], ranks, 0)

    return RankingRule(pack_tables(tables(), [chain.shape for chain in chains], kinds))


def _warn_unless_markov(network: Network, name: str) -> None:
    """Warns about the first sensor whose observation is not a Markov state, if there is one."""
    for index, model in enumerate(network.sensors):
        if not model.process.is_markov:
            warnings.warn(
                f"(AoCI, AoI) is not a Markov state for {sensor_label(index)}, so {name} ranks it "
                "by the paper's approximation. The bound and the score are true all the same. Set "
                "observe_content=True to rank it exactly",
                stacklevel=5,  # past the rule's function, `rule_of`, and `score` or `scheduler`
            )
            return


_RULES: dict[str, Callable[[Network], RankingRule]] = {
    "whittle": _whittle,
    "lagrange": _lagrange,
    "max-weight": _max_weight,
    "max-aoci": _max_aoci,
    "max-aoi": _max_aoi,
    "round-robin": _round_robin,
    "random": _random,
}

SCHEDULERS = tuple(_RULES)
"""The names that `score` and `scheduler` know."""
