"""What we play in place of a user's environment, so that the original is never stepped.

Its process is one unbroken run. A reset restarts the wrappers, and leaves the state where it is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from operator import itemgetter
from typing import Any, cast

import gymnasium as gym
import numpy as np

from aoci_gym._util.global_rng import seeded_global_rng
from aoci_gym.adapters.unwrap import WrapperStack
from aoci_gym.envs import interface
from aoci_gym.envs.single import shared_law
from aoci_gym.model import Model
from aoci_gym.process.slot import FIELDS, USUAL_START, State, first_state, is_stale, play_at_random

_SAMPLE = 100


class ProbeEnv(gym.Env):
    """The core of a double. `on_slot(state, action, cost, sent)` hears of every slot."""

    def __init__(self, stack: WrapperStack, seed: int) -> None:
        self._original: Any = stack.core if isinstance(stack.core, gym.Env) else None
        self.model, self.ladder, self.law = stack.model, stack.ladder, shared_law(stack.model)
        self.observation_space = core_space(stack)
        self.action_space = gym.spaces.Discrete(2, seed=seed + 1)
        self.on_slot: Callable[[State, int, float, bool], None] | None = None
        self.observed = itemgetter(*interface.observed_fields(stack.model))
        # Wrappers may draw from `np_random`, which must not shift the process's own numbers.
        self.np_random = np.random.default_rng([seed, 1])
        self.numbers = np.random.default_rng([seed, 2])
        self.state = first_state(self.law, USUAL_START, self.numbers)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._original, name)

    def reset(self, **_: Any) -> tuple[np.ndarray, dict[str, Any]]:
        return self._report(False, False, False)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        state = self.state
        action = (
            action if type(action) is int and 0 <= action <= 1 else interface.check_action(action)
        )
        self.state, cost, *events = play_at_random(self.law, state, action, self.numbers)
        if self.on_slot:
            self.on_slot(state, action, cost, events[0])
        observation, info = self._report(*events)
        return observation, -cost, False, False, info

    def place(self, observation: list[int]) -> None:
        """Jump to a state that shows this, with the source at the received value."""
        given = dict(zip(self.model.axes, observation, strict=True))
        given["value"] = given.get("content", 0)
        self.state = cast(State, tuple(given.get(field, 0) for field in FIELDS))

    def _report(self, *events: bool) -> tuple[np.ndarray, dict[str, Any]]:
        state = self.state
        if self._original is not None:
            # A user's function may read the state from the original, which it holds by name.
            self._original.state = state
        info = dict(zip(interface.INFO_KEYS, (*events, is_stale(state)), strict=True))
        observation = np.array(self.observed(state), np.int64)
        return observation if self.ladder is None else self.ladder.encode(observation), info


@contextmanager
def preserve_env_and_rng(stack: WrapperStack, seed: int = 0) -> Iterator[None]:
    """Play doubles in here. Afterwards the original and the global generators are as they were."""
    core: Any = stack.core
    state = getattr(core, "state", None)
    try:
        with seeded_global_rng(seed):
            yield
    finally:
        if hasattr(core, "state"):
            core.state = state


def core_space(stack: WrapperStack) -> gym.Space:
    return interface.observation_space(stack.model) if stack.ladder is None else stack.ladder.space


def sample_of_states(model: Model) -> np.ndarray:
    """The first, the last, and some between, with small ages the likeliest."""
    shape = np.array(model.table_shape)
    least = (np.arange(len(shape)) < 2).astype(np.int64)
    shares = np.random.default_rng(0).random((_SAMPLE, len(shape))) ** (1 + 2 * least)
    return np.vstack([least, least + (shares * (shape - least)).astype(np.int64), shape - 1])
