"""Schedulers that rank each sensor by a table of its own state, and serve the highest."""

from typing import Any, NamedTuple

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym._util.jit import kernel, leaf
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    PackedLaws,
    PackedTables,
    law_of,
    look_up,
    new_counters,
    pack_laws,
    state_of,
)
from aoci_gym.network.model import Network
from aoci_gym.network.selection import select
from aoci_gym.process.slot import FIELDS


class RankingRule(NamedTuple):
    """A sensor whose rank is not above 0 is never served. In turn, the ranks go unread."""

    ranks: PackedTables
    in_turn: bool = False


class Scheduler:
    """A scheduler of ours, as a function of the observation and as an agent with `predict`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.observation_space = spaces.observation_space(network)
        self._cells = spaces.observed_cells(network)
        self._least = (self._cells % len(FIELDS) < 2).astype(int)  # ages start at 1

    def decide(self, states: np.ndarray) -> np.ndarray:
        """Each sensor's action, given the observable fields of states[sensor]."""
        raise NotImplementedError

    def __call__(self, observation: Any) -> Any:
        seen, sizes = np.asarray(observation), self.observation_space.nvec
        fits = seen.shape == sizes.shape and seen.dtype.kind in "iu"
        if not fits or ((seen < self._least) | (seen >= sizes)).any():
            raise ValueError(f"{short_repr(observation)} is not an observation of {self.network}")
        states = np.zeros((len(self.network.sensors), len(FIELDS)), dtype=np.int64)
        states.put(self._cells, seen)
        served = np.flatnonzero(self.decide(states)) + 1
        names = np.zeros(self.network.channels, dtype=np.int64)
        names[: len(served)] = served
        return names if len(names) > 1 else int(names[0])

    def predict(self, observation: Any, *_: Any, **__: Any) -> tuple[Any, None]:
        """As in Stable-Baselines3, for one observation or a batch."""
        batched = np.ndim(observation) > 1
        return np.array(list(map(self, observation)) if batched else self(observation)), None


class RankingScheduler(Scheduler):
    """Plays a `Rule`. It counts its calls as slots, to take turns and to draw lots."""

    def __init__(self, network: Network, rule: RankingRule, seed: int | None = 0) -> None:
        super().__init__(network)
        self.rule = rule
        self._fleet, self._slot = tuple(pack_laws(network)), 0
        self._lots = int(new_counters((), np.random.default_rng(seed)))

    def decide(self, states: np.ndarray) -> np.ndarray:
        rule, channels, slot = self.rule, self.network.channels, self._slot
        self._slot += 1
        return _decide(
            self._fleet, tuple(rule.ranks), rule.in_turn, states, channels, slot, self._lots
        )


@leaf
def choose_sensors(
    fleet: PackedLaws,
    rule: RankingRule,
    states: np.ndarray,
    channels: int,
    slot: int,
    lots: int,
    spare: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Fill in each sensor's action. `spare` is [4, sensors], to work in."""
    count, ranks = len(states), spare[3]
    if rule.in_turn:
        first = slot * channels % count
        for sensor in range(count):
            actions[sensor] = sensor - first + count * (sensor < first) < channels
        return
    for sensor in range(count):
        ranks[sensor] = look_up(rule.ranks, sensor, law_of(fleet, sensor), state_of(states, sensor))
    select(ranks, channels, lots + slot * count, spare, actions)


@kernel
def _decide(
    fleet: tuple,
    ranks: tuple,
    in_turn: bool,
    states: np.ndarray,
    channels: int,
    slot: int,
    lots: int,
) -> np.ndarray:
    spare, actions = np.empty((4, len(states))), np.empty(len(states), dtype=np.int8)
    choose_sensors(
        PackedLaws(*fleet),
        RankingRule(PackedTables(*ranks), in_turn),
        states,
        channels,
        slot,
        lots,
        spare,
        actions,
    )
    return actions
