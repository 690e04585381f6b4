"""The network that an agent is scored on. It meets the same random numbers as a named scheduler."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import error_context
from aoci_gym.adapters.problem import Info, ProbeEnv, Problem
from aoci_gym.envs.interface import INFO_KEYS
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    DRAWS_PER_SLOT,
    PackedLaws,
    draw_first_states,
    new_counters,
    pack_laws,
    step_copies,
)
from aoci_gym.network.model import Network
from aoci_gym.process.slot import FIELDS, USUAL_START, State


class RunStart(NamedTuple):
    """All that a seed decides about a run of a network."""

    states: np.ndarray  # [sensor, field]
    tie_breaks: int  # where the random numbers that settle a scheduler's ties begin
    counters: np.ndarray  # [sensor]: where each sensor's own random numbers begin


def draw_run_start(laws: PackedLaws, n_sensors: int, seed: int) -> RunStart:
    rng = np.random.default_rng(seed)
    states = np.zeros((n_sensors, len(FIELDS)), dtype=np.int64)
    draw_first_states(laws, states[None], np.array([USUAL_START] * n_sensors), rng)
    tie_breaks = int(new_counters((), rng))
    return RunStart(states, tie_breaks, new_counters(n_sensors, rng))


class NetworkProbeEnv(ProbeEnv):
    """The probe of a network. It calls `on_slot(states before, sent)`, by sensor."""

    def __init__(self, problem: Problem, original: gym.Env | None, seed: int) -> None:
        super().__init__(problem, original, seed)
        self.network: Network = problem.model
        laws = pack_laws(self.network)
        self._law_fields = tuple(laws)
        self._states, _, self._counters = draw_run_start(laws, len(self.network.sensors), seed)
        self._observed_cells = spaces.observed_cells(self.network)
        self._slot = 0

    @property
    def states(self) -> list[State]:
        """As in `AoCINetworkEnv`, for the wrappers that read them."""
        return list(map(tuple, self._states.tolist()))

    def play_slot(self, action: Any) -> tuple[float, Info]:
        with error_context("the scheduler's answer"):
            network_actions = spaces.check_actions(self.network, action)
        before = self._states.copy()
        events, rewards = self._blank_outcome()
        step_copies(
            self._law_fields,
            self._states[None],
            network_actions,
            self._counters,
            DRAWS_PER_SLOT * self._slot,
            np.empty(len(before), dtype=np.int8),
            events,
            rewards,
        )
        self._slot += 1
        info = self._info(events, rewards)
        if self.on_slot:
            self.on_slot(before, info["sent"])
        return float(rewards.sum()), info

    def reset_info(self) -> Info:
        return self._info(*self._blank_outcome())

    def raw_observation(self) -> np.ndarray:
        return self._states.take(self._observed_cells)

    def jump_to(self, raw_observation: np.ndarray) -> None:
        self._states[:] = 0
        self._states.put(self._observed_cells, raw_observation)
        self._states[:, FIELDS.index("value")] = self._states[:, FIELDS.index("content")]

    def _blank_outcome(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns zeros for events[key, copy, sensor] and rewards[copy, sensor] of one copy."""
        shape = (1, len(self._states))
        return np.zeros((len(INFO_KEYS), *shape), dtype=bool), np.zeros(shape)

    def _info(self, events: np.ndarray, rewards: np.ndarray) -> Info:
        sent_delivered_changed = events[:3, 0]
        return spaces.slot_info(self._states, sent_delivered_changed, rewards[0])
