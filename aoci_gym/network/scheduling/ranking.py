"""Schedulers that rank each sensor by a table of its own state, and serve the highest ranks."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util.checks import short_repr
from aoci_gym._util.jit import kernel, leaf
from aoci_gym.envs.features import N_AGES
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    PackedLaws,
    PackedTables,
    law_of,
    look_up_state,
    new_counters,
    pack_laws,
    state_of,
)
from aoci_gym.network.model import Network
from aoci_gym.network.scheduling.selection import SELECTION_ROWS, select_highest
from aoci_gym.process.slot import FIELDS

WORKSPACE_ROWS = SELECTION_ROWS + 1
"""The rows of workspace that `choose_sensors` needs. The last one holds the ranks."""


class RankingRule(NamedTuple):
    """How a ranking scheduler chooses, in the form that kernels take.

    Attributes:
        ranks: Each sensor's rank in each of its states. Only ranks above 0 are served.
        round_robin: If true, the ranks are ignored and the sensors are served in turn.
    """

    ranks: PackedTables
    round_robin: bool = False


class Scheduler(ABC):
    """A built-in scheduler: a function of the observation, and an agent with `predict`."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self.observation_space = spaces.observation_space(network)
        self._observed_cells = spaces.observed_cells(network)
        is_age = self._observed_cells % len(FIELDS) < N_AGES
        self._lowest_observation = np.where(is_age, 1, 0)

    @abstractmethod
    def decide(self, states: np.ndarray) -> np.ndarray:
        """Returns each sensor's action, 0 or 1. Unobserved fields of states[sensor] are 0."""

    def __call__(self, observation: ArrayLike) -> Any:
        """Returns the network's action: an int for one channel, and an array for several.

        Raises:
            ValueError: If the argument is not an observation of this network.
        """
        states = np.zeros((len(self.network.sensors), len(FIELDS)), dtype=np.int64)
        states.put(self._observed_cells, self._check_observation(observation))
        served = np.flatnonzero(self.decide(states)) + 1  # an action counts sensors from 1
        action = np.zeros(self.network.channels, dtype=np.int64)
        action[: len(served)] = served
        return int(action[0]) if self.network.channels == 1 else action

    def predict(self, observation: Any, *args: Any, **kwargs: Any) -> tuple[np.ndarray, None]:
        """Returns (action, None) for one observation or a batch, as in Stable-Baselines3.

        Any further arguments are ignored.
        """
        if np.ndim(observation) > 1:
            return np.array([self(row) for row in observation]), None
        return np.array(self(observation)), None

    def _check_observation(self, observation: ArrayLike) -> np.ndarray:
        array = np.asarray(observation)
        sizes = self.observation_space.nvec
        has_right_form = array.shape == sizes.shape and array.dtype.kind in "iu"
        if not has_right_form or ((array < self._lowest_observation) | (array >= sizes)).any():
            raise ValueError(f"{short_repr(observation)} is not an observation of {self.network}")
        return array


class RankingScheduler(Scheduler):
    """Plays a `RankingRule`. Each call counts as a slot, for taking turns and for breaking ties."""

    def __init__(self, network: Network, rule: RankingRule, seed: int | None = 0) -> None:
        super().__init__(network)
        self.rule = rule
        self._law_fields = tuple(pack_laws(network))
        self._slot = 0
        self._tie_counter = int(new_counters((), np.random.default_rng(seed)))

    def decide(self, states: np.ndarray) -> np.ndarray:
        actions = np.empty(len(states), dtype=np.int8)
        _choose_actions(
            self._law_fields,
            tuple(self.rule.ranks),
            self.rule.round_robin,
            states,
            self.network.channels,
            self._slot,
            self._tie_counter,
            actions,
        )
        self._slot += 1
        return actions


@leaf
def choose_sensors(
    laws: PackedLaws,
    rule: RankingRule,
    states: np.ndarray,
    channels: int,
    slot: int,
    tie_counter: int,
    workspace: np.ndarray,
    actions: np.ndarray,
) -> None:
    """Sets the action to 1 for the sensors that the rule serves in this slot, and else to 0.

    Args:
        laws: The sensors' laws.
        rule: How to choose.
        states: The states [sensor, field].
        channels: How many sensors may be served.
        slot: The number of this slot, from 0.
        tie_counter: The counter at which the random numbers that break ties began in slot 0.
        workspace: A float array [`WORKSPACE_ROWS`, sensor], which is overwritten.
        actions: Receives each sensor's action.
    """
    n_sensors = len(states)
    if rule.round_robin:
        first_served = slot * channels % n_sensors
        for sensor in range(n_sensors):
            # This is (sensor - first_served) % n_sensors, without a division or a branch.
            position = sensor - first_served + n_sensors * (sensor < first_served)
            actions[sensor] = position < channels
        return
    ranks = workspace[WORKSPACE_ROWS - 1]
    for sensor in range(n_sensors):
        ranks[sensor] = look_up_state(
            rule.ranks, sensor, law_of(laws, sensor), state_of(states, sensor)
        )
    select_highest(ranks, channels, tie_counter + slot * n_sensors, workspace, actions)


@kernel(is_step=True)
def _choose_actions(
    law_fields: tuple,
    rank_fields: tuple,
    round_robin: bool,
    states: np.ndarray,
    channels: int,
    slot: int,
    tie_counter: int,
    actions: np.ndarray,
) -> None:
    """Calls `choose_sensors`, given the plain tuples that numba takes faster than named ones."""
    laws = PackedLaws(*law_fields)
    rule = RankingRule(PackedTables(*rank_fields), round_robin)
    workspace = np.empty((WORKSPACE_ROWS, len(states)))
    choose_sensors(laws, rule, states, channels, slot, tie_counter, workspace, actions)
