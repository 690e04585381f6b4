"""One sensor as the adapters see it: its `Problem` and its `ProbeEnv`."""

from collections.abc import Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, cast

import gymnasium as gym
import numpy as np

from aoci_gym import scenarios
from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.problem import Info, ProbeEnv, Problem
from aoci_gym.envs import interface
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.envs.single import shared_law
from aoci_gym.model import Model
from aoci_gym.process.slot import (
    FIELDS,
    USUAL_START,
    State,
    first_state,
    is_stale,
    play_slot_with_rng,
)


class SensorProblem(Problem):
    """The problem of one sensor."""

    model: Model
    model_type = Model
    model_attribute = "model"
    state_attribute = "state"

    @classmethod
    def from_id(cls, env_id: str) -> "SensorProblem":
        if "AoCINetwork" in env_id:
            raise cls.wrong_subject_error(env_id, is_network=True)
        if env_id.endswith(("AoCIMO-v0", "AoCIMOBox-v0")):  # they simulate the same model
            env_id = env_id.replace("AoCIMO", "AoCI")
        return cls(scenarios.model(env_id), features=scenarios.is_box_id(env_id))

    @classmethod
    def wrong_subject_error(cls, subject: Any, is_network: bool) -> Exception:
        if is_network:
            return ValueError(
                "this is a network of sensors, which has no single model: use bound, optimum and "
                "score from aoci_gym.network"
            )
        return TypeError(
            "expected an aoci_gym.Model, an id such as 'AoCI-v0', or an environment made from one, "
            f"not {short_repr(subject)}"
        )

    @property
    def sensors(self) -> Sequence[Model]:
        return [self.model]

    @property
    def action_space(self) -> gym.Space:
        return gym.spaces.Discrete(2)

    @cached_property
    def encoder(self) -> LadderEncoder:
        return LadderEncoder(self.model.table_shape)

    def make_probe(self, original: gym.Env | None, seed: int) -> "SensorProbeEnv":
        return SensorProbeEnv(self, original, seed)

    def random_action(self, update_rate: float, rng: np.random.Generator) -> int:
        return int(rng.random() < update_rate)

    def has_same_model(self, other: Problem) -> bool:
        """Two spellings of one model, such as a source's name and its matrix, are the same."""
        if self.model == other.model:
            return True
        same_shape = self.model.table_shape == other.model.table_shape
        return same_shape and shared_law(self.model) == shared_law(other.model)


class SensorProbeEnv(ProbeEnv):
    """The probe of one sensor. It calls `on_slot(state before, action, cost, sent)`."""

    def __init__(self, problem: Problem, original: gym.Env | None, seed: int) -> None:
        super().__init__(problem, original, seed)
        self.model = problem.model
        self.law = shared_law(self.model)
        self.state = first_state(self.law, USUAL_START, self.process_rng)
        self._observed = itemgetter(*interface.observed_fields(self.model))

    def play_slot(self, action: Any) -> tuple[float, Info]:
        if type(action) is not int or action not in (0, 1):
            action = interface.check_action(action)
        before = self.state
        outcome = play_slot_with_rng(self.law, before, action, self.process_rng)
        self.state, cost, sent, delivered, changed = outcome
        if self.on_slot:
            self.on_slot(before, action, cost, sent)
        events = sent, delivered, changed, is_stale(self.state)
        return -cost, dict(zip(interface.INFO_KEYS, events, strict=True))

    def reset_info(self) -> Info:
        return interface.reset_info(self.state)

    def raw_observation(self) -> np.ndarray:
        return np.array(self._observed(self.state), np.int64)

    def jump_to(self, raw_observation: np.ndarray) -> None:
        fields = dict(zip(self.model.axes, raw_observation.tolist(), strict=True))
        fields["value"] = fields.get("content", 0)
        self.state = cast(State, tuple(fields.get(name, 0) for name in FIELDS))
