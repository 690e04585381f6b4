"""The receiver's side of an environment, whatever produces the source's values."""

from abc import ABC, abstractmethod
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import check_choice
from aoci_gym.envs import interface
from aoci_gym.model import Model
from aoci_gym.process.slot import Outcome, Start, State, is_stale

if TYPE_CHECKING:
    from aoci_gym.envs.rendering import SensorRenderer

# True, 1.0 and NumPy's scalars hash like 1, so one look-up checks and converts most actions.
_ACTIONS = {0: 0, 1: 1}
_NOISE_SLOTS = 256  # random numbers are drawn for so many slots at once
_INT = np.dtype(np.int64)


class SensorEnv(interface.JsonSpecMixin, gym.Env, ABC):
    """The spaces, the checks, the info and the rendering. A subclass supplies the source."""

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 8}  # noqa: RUF012

    def __init__(self, model: Model, render_mode: str | None) -> None:
        self.model = model
        self.observation_space = interface.observation_space(model)
        self.action_space = gym.spaces.Discrete(2)
        self.render_mode = render_mode
        self._renderer: SensorRenderer | None = None
        if render_mode is not None:
            from aoci_gym.envs import rendering

            check_choice("render_mode", render_mode, self.metadata["render_modes"])
            self._renderer = rendering.SensorRenderer(render_mode, model)
        self._observed = itemgetter(*interface.observed_fields(model))
        self.state: State | None = None
        self._noise: list[tuple[float, float, float]] = []

    @abstractmethod
    def begin(self, start: Start) -> State:
        """Returns the first state of an episode."""

    @abstractmethod
    def play(self, state: State, action: int, noise: tuple[float, float, float]) -> Outcome:
        """Plays one slot, given uniform numbers for the channel, the source and the mode."""

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        start = interface.start_state(self.model, options)
        super().reset(seed=seed)
        self._noise = []
        self.state = state = self.begin(start)
        if self._renderer is not None:
            self._renderer.restart(state)
        return np.array(self._observed(state), _INT), interface.reset_info(state)

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        try:
            action = _ACTIONS[action]
        except (KeyError, TypeError):
            action = interface.check_action(action)
        if self.state is None:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        if not self._noise:
            self._noise = self._draw_noise()
        state, cost, sent, delivered, changed = self.play(self.state, action, self._noise.pop())
        self.state = state
        if self._renderer is not None:
            self._renderer.record(state, sent, delivered, changed)
        info = {"sent": sent, "delivered": delivered, "changed": changed, "stale": is_stale(state)}
        return np.array(self._observed(state), _INT), -cost, False, False, info

    def render(self) -> Any:
        if self.state is None:
            raise gym.error.ResetNeeded(interface.RESET_FIRST)
        return None if self._renderer is None else self._renderer.render()

    @property
    def pickled_wrappers(self) -> tuple[str, bytes]:
        """What a worker process answers when an agent is scored on its environment."""
        from aoci_gym.adapters.wrapper_study.worker_hook import pickle_wrappers

        return pickle_wrappers(self)

    def _draw_noise(self) -> list[tuple[float, float, float]]:
        """Returns uniform numbers for the channel, the source and the mode, for the next slots."""
        source, channel = self.np_random.random((_NOISE_SLOTS, 2)).T.tolist()
        if self.model.process.n_modes > 1:
            mode = self.np_random.random(_NOISE_SLOTS).tolist()
        else:
            mode = [0.0] * _NOISE_SLOTS  # never read
        return list(zip(channel, source, mode, strict=True))
