"""The named schedulers. Each reads the observation alone."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from aoci_gym._util.checks import check_choice, check_int, error_context
from aoci_gym.exact import bellman
from aoci_gym.exact.indices import whittle
from aoci_gym.model import Model
from aoci_gym.network.kernels import PackedTables, pack_tables
from aoci_gym.network.model import (
    Network,
    distinct_processes,
    group_equal,
    sensor_label,
)
from aoci_gym.network.ranking import RankingRule, RankingScheduler
from aoci_gym.network.relaxation import Relaxation, true_relaxation
from aoci_gym.network.subjects import network_of
from aoci_gym.process.chains import Chain


class NoIndexError(ValueError):
    """A sensor is not indexable, or its indices cannot be worked out."""


def scheduler(network: Any, name: str, seed: int | None = 0) -> RankingScheduler:
    """One of `SCHEDULERS` as a function of the observation, which also has `predict`.

    It is for playing in an environment. `seed` settles its ties.
    """
    network = network_of(network)
    seed = None if seed is None else check_int("seed", seed, 0)
    return RankingScheduler(network, rule_of(network, name), seed)


def rule_of(network: Network, name: str) -> RankingRule:
    return _RULES[check_choice("scheduler", name, _RULES)](network)


def by_lagrange(relaxation: Relaxation) -> RankingRule:
    """Q(idle) - Q(update) at λ, with λ given back: a channel left empty saves nothing."""
    gains = relaxation.gains
    return RankingRule(gains._replace(cells=gains.cells + relaxation.price))


def _lagrange(network: Network) -> RankingRule:
    if _all_exact(network, "lagrange"):
        return by_lagrange(true_relaxation(network))
    distinct, kinds = distinct_processes(network)
    chains = [process.observed_chain() for process in distinct]
    return by_lagrange(Relaxation(chains, kinds, network.channels))


def _whittle(network: Network) -> RankingRule:
    @cache
    def when_free(model: Model) -> np.ndarray:
        indices, witness = whittle(model.process.observed_chain().at_price(0))
        if witness is not None:
            raise ValueError(
                f"it is not indexable, since at (AoCI, AoI) = {witness[1:]} it turns back to "
                "updating as the price rises"
            )
        return indices

    def ranks(chain: Chain, sensor: int) -> np.ndarray:
        """An index grows in proportion to the priority, so that needs no solving."""
        indices, priority = when_free(network.sensors[sensor]), network.priorities[sensor]
        return priority * indices - chain.costs.price if priority else np.zeros(chain.shape)

    _all_exact(network, "whittle")
    try:
        return RankingRule(_tabulate(network, ranks))
    except (ValueError, RuntimeError) as error:
        raise NoIndexError(f"{error}. The scheduler 'lagrange' needs no Whittle index") from None


def _max_weight(network: Network) -> RankingRule:
    """By how much an update lowers the next slot's expected penalty², times the priority."""

    def ranks(chain: Chain, sensor: int) -> np.ndarray:
        aoi = np.append(chain.aoi, chain.max_aoi)
        squares, drifts = bellman.new_values(chain), np.zeros((*chain.shape, 2))
        squares += (chain.costs.penalty[:, None] + chain.costs.aoi_weight * aoi) ** 2
        bellman.back_up(chain.at_price(0), squares, 1.0, 0.0, drifts)
        return (drifts[..., 0] - drifts[..., 1]) / (network.priorities[sensor] or 1)

    _all_exact(network, "max-weight")
    return RankingRule(_tabulate(network, ranks))


def _oldest(axis: int) -> Callable[[Network], RankingRule]:
    def ranks(chain: Chain, sensor: int) -> np.ndarray:
        return np.indices(chain.shape, sparse=True)[axis] + np.zeros(chain.shape)

    return lambda network: RankingRule(_tabulate(network, ranks))


def _blind(in_turn: bool) -> Callable[[Network], RankingRule]:
    def rule(network: Network) -> RankingRule:
        """All ranks are equal, so one table is enough for all: the largest."""
        models, kinds = group_equal(network.sensors)
        cells = max(each.process.n_modes * np.prod(each.table_shape[:2]) for each in models)
        modes = np.array([each.process.n_modes for each in models])
        return RankingRule(PackedTables(np.ones(cells), 0 * kinds, modes[kinds]), in_turn)

    return rule


def _tabulate(network: Network, ranks: Callable[[Chain, int], np.ndarray]) -> PackedTables:
    """The ranks of each distinct sensor, which is passed over while its battery is empty."""
    distinct, kinds = distinct_processes(network)
    chains = [process.observed_chain() for process in distinct]

    def table(chain: Chain, sensor: int) -> np.ndarray:
        with error_context(sensor_label(sensor)):
            able = np.tile(chain.modes.sends, len(chain.same))[:, None, None] > 0
            return np.where(able, ranks(chain, sensor), 0)

    firsts = np.unique(kinds, return_index=True)[1]
    return pack_tables(map(table, chains, firsts), [chain.shape for chain in chains], kinds)


def _all_exact(network: Network, name: str) -> bool:
    """Whether every observation is a Markov state. Warns if not."""
    for index, model in enumerate(network.sensors):
        if not model.process.exact:
            warnings.warn(
                f"(AoCI, AoI) is not a Markov state for {sensor_label(index)}, "
                f"so {name} ranks it by "
                "the paper's approximation. The bound and the score are true all the same. Set "
                "observe_content=True to rank it exactly",
                stacklevel=5,
            )
            return False
    return True


_RULES: dict[str, Callable[[Network], RankingRule]] = {
    "whittle": _whittle,
    "lagrange": _lagrange,
    "max-weight": _max_weight,
    "max-aoci": _oldest(1),
    "max-aoi": _oldest(2),
    "round-robin": _blind(in_turn=True),
    "random": _blind(in_turn=False),
}

SCHEDULERS = tuple(_RULES)
"""The names that `score` and `scheduler` know."""
