"""The receiver's side of an environment, whatever produces the source's values."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import one_of
from aoci_gym.envs import interface
from aoci_gym.model import Model
from aoci_gym.process.slot import State, slot_cost

if TYPE_CHECKING:
    from aoci_gym.envs.rendering import Renderer

# True, 1.0 and NumPy's scalars hash like 1, so one look-up checks and converts most actions.
_ACTIONS = {0: 0, 1: 1}
_NOISE_BATCH = 512


class SensorEnv(interface.PlainSpec, gym.Env, ABC):
    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 8}  # noqa: RUF012

    def __init__(self, model: Model, render_mode: str | None) -> None:
        self.model = model
        self.observation_space = interface.observation_space(model)
        self.action_space = gym.spaces.Discrete(2)
        self.render_mode = render_mode
        self._renderer: Renderer | None = None
        if render_mode is not None:
            from aoci_gym.envs import rendering

            one_of("render_mode", render_mode, self.metadata["render_modes"])
            self._renderer = rendering.Renderer(render_mode)
        self._price = model.process.price
        self._width = len(model.table_shape)
        self._state: State | None = None
        self._noise: list[float] = []

    @abstractmethod
    def begin(self, aoci: int, aoi: int, content: int) -> State:
        """The first state of an episode."""

    @abstractmethod
    def play(
        self, state: State, action: int, channel_noise: float, source_noise: float
    ) -> tuple[State, bool, bool]:
        """The next state, `delivered` and `changed`."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        start = interface.start_state(self.model, options)
        super().reset(seed=seed)
        self._noise = []
        self._state = state = self.begin(*start)
        if self._renderer is not None:
            self._renderer.restart(state[0], state[1])
        info = {"delivered": False, "changed": False, "stale": state[2] != state[3]}
        return np.array(state[: self._width], np.int64), info

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        try:
            action = _ACTIONS[action]
        except (KeyError, TypeError):
            action = interface.as_action(action)
        state, noise = self._state, self._noise
        if state is None:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        if not noise:
            noise += self.np_random.random(_NOISE_BATCH).tolist()
        reward = -slot_cost(state[0], action, self._price)
        state, delivered, changed = self.play(state, action, noise.pop(), noise.pop())
        self._state = state
        if self._renderer is not None:
            self._renderer.record(state[0], state[1], action, delivered, changed)
        info = {"delivered": delivered, "changed": changed, "stale": state[2] != state[3]}
        return np.array(state[: self._width], np.int64), reward, False, False, info

    def render(self) -> Any:
        if self._state is None:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        return None if self._renderer is None else self._renderer.render()
