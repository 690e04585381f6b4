"""The environment behind `gym.make("AoCINetwork-v0")`."""

from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import check_choice
from aoci_gym.envs.interface import RESET_FIRST, JsonSpecMixin
from aoci_gym.network import spaces
from aoci_gym.network.model import Network, distinct_processes
from aoci_gym.network.rendering import NetworkRenderer
from aoci_gym.process.law import law_in_lists
from aoci_gym.process.slot import State, first_state, play_slot

_NOISE_SLOTS = 64  # random numbers are drawn for so many slots at once


class AoCINetworkEnv(JsonSpecMixin, gym.Env):
    """A scheduler decides in each slot which sensors may use the few channels.

    ## Action
    With one channel, `Discrete(N + 1)`: 0 is nobody, and i is the i-th sensor. With K channels,
    `MultiDiscrete([N + 1] * K)`. A sensor that is named twice sends once, and one whose battery is
    empty does not send, so every action is legal.

    ## Observation
    The sensors' observations end to end, in one flat int64 array.

    ## Reward
    Minus the sum of the sensors' costs, with each penalty times its priority.

    ## Start
    Each sensor starts as it does alone, or from `reset(options={"state": observation})`. A seed
    gives each its own stream of random numbers, which neither the actions nor the others affect.

    ## Episode end
    Never terminates. The registered time limit truncates after 1,000 steps.

    ## Info
    Arrays with an entry for each sensor: `sent`, `delivered`, `changed` and `stale`, as for a
    single sensor, and `rewards`, its share of the reward.

    ## Arguments
    The keywords of `aoci_gym.network.Network`, and `render_mode`.
    """

    metadata: dict[str, Any] = {"render_modes": ["ansi", "rgb_array"], "render_fps": 8}  # noqa: RUF012
    encoder_class = spaces.IdentityEncoder

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        self.network = network = Network(**keywords)
        self._encoder = self.encoder_class(network)
        self.observation_space = self._encoder.space
        self.action_space = spaces.action_space(network)
        self.render_mode = render_mode
        self._renderer: NetworkRenderer | None = None
        if render_mode is not None:
            check_choice("render_mode", render_mode, self.metadata["render_modes"])
            self._renderer = NetworkRenderer(render_mode, network)
        distinct, kinds = distinct_processes(network)
        laws = [law_in_lists(process) for process in distinct]
        self._laws = [laws[kind] for kind in kinds]
        self._observed_cells = spaces.observed_cells(network)
        self.states: list[State] = []
        self._sensor_rngs: list[np.random.Generator] = []
        self._noise = np.empty(0)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        starts = spaces.start_states(self.network, options)
        super().reset(seed=seed)
        seeds = self.np_random.integers(2**63, size=len(starts))
        self._sensor_rngs = [np.random.default_rng(seed) for seed in seeds]
        self._noise = np.empty(0)
        self.states = list(map(first_state, self._laws, starts, self._sensor_rngs))
        if self._renderer is not None:
            self._renderer.restart(self.states)
        no_events = np.zeros((3, len(starts)), dtype=bool)
        return self._observe(no_events, rewards=np.zeros(len(starts)))

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        named = set(spaces.check_actions(self.network, action)[0].tolist())
        if not self.states:
            raise gym.error.ResetNeeded(RESET_FIRST)
        actions = [name in named for name in range(1, len(self.states) + 1)]
        outcomes = map(play_slot, self._laws, self.states, actions, self._next_noise())
        states, costs, sent, delivered, changed = zip(*outcomes, strict=True)
        self.states = list(states)
        events = np.array([sent, delivered, changed])
        if self._renderer is not None:
            self._renderer.record(self.states, events)
        observation, info = self._observe(events, rewards=-np.array(costs))
        return observation, -sum(costs), False, False, info

    def render(self) -> Any:
        if not self.states:
            raise gym.error.ResetNeeded(RESET_FIRST)
        return None if self._renderer is None else self._renderer.render()

    @property
    def pickled_wrappers(self) -> tuple[str, bytes]:
        """What a worker process answers when an agent is scored on its environment."""
        from aoci_gym.adapters.wrapper_study.worker_hook import pickle_wrappers
        from aoci_gym.network.problem import NetworkProblem

        return pickle_wrappers(self, NetworkProblem)

    def _next_noise(self) -> list[Any]:
        """Returns each sensor's three uniform numbers for one slot."""
        if len(self._noise) == 0:
            draws = [rng.random((_NOISE_SLOTS, 3)) for rng in self._sensor_rngs]
            self._noise = np.stack(draws, axis=1)
        noise = self._noise[0].tolist()
        self._noise = self._noise[1:]
        return noise

    def _observe(
        self, events: np.ndarray, rewards: np.ndarray
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Returns the observation and the info."""
        states = np.array(self.states, dtype=np.int64)
        observation = self._encoder.encode(states.take(self._observed_cells))
        return observation, spaces.slot_info(states, events, rewards)


class AoCINetworkBoxEnv(AoCINetworkEnv):
    """The same network, seen as each sensor's `LadderFeatures` end to end, in a float32 `Box`."""

    encoder_class = spaces.NetworkLadderEncoder
