"""The compiled vector environment behind `gym.make_vec("AoCINetwork-v0")`."""

from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from aoci_gym._util.checks import check_int
from aoci_gym._util.jit import leaf
from aoci_gym.envs.autoreset import MAX_ENVS, AutoresetEnv, Info, Step
from aoci_gym.envs.interface import INFO_KEYS
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    DRAWS_PER_SLOT,
    PackedLaws,
    draw_first_states,
    fill_actions,
    law_of,
    pack_laws,
    step_sensor,
)
from aoci_gym.network.model import Network
from aoci_gym.process.compiled import is_stale
from aoci_gym.process.slot import FIELDS


class AoCINetworkVectorEnv(AutoresetEnv):
    """Independent copies of `AoCINetworkEnv`. Each entry of `info` is an array [copy, sensor].

    It takes the arguments of `AoCIVectorEnv`, with the keywords of `Network` for those of `Model`.
    `gym.make_vec` passes on a spec's time limit only if there is one, so the default here is none.
    """

    view = spaces.IdentityEncoder

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        self.network = network = Network(**keywords)
        self._view, count = self.view(network), len(network.sensors)
        check_int(f"num_envs, with {count:,} sensors each,", num_envs, 1, MAX_ENVS // count)
        single_spaces = self._view.space, spaces.action_space(network)
        super().__init__(num_envs, max_episode_steps, autoreset_mode, render_mode, single_spaces)
        self._fleet, self._cells = tuple(pack_laws(network)), spaces.observed_cells(network)
        self._states = np.zeros((self.num_envs, count, len(FIELDS)), dtype=np.int64)
        self._actions = np.zeros(count, dtype=np.int8)

    def start_of(self, options: Info | None) -> np.ndarray:
        return np.array(spaces.start_states(self.network, options))

    def restart(self, chosen: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fresh = self._states[chosen]
        draw_first_states(PackedLaws(*self._fleet), fresh, start, self.np_random)
        self._states[chosen] = fresh
        return self._observations(), is_stale(self._states.T).T

    def play(self, actions: Any) -> Step:
        names = spaces.check_actions(self.network, actions, self.num_envs)
        events, shares = self._blanks()
        _step(self._fleet, self._states, names, self.counter, self._actions, events, shares)
        self.counter += DRAWS_PER_SLOT * shares.size
        terminated, truncated = np.zeros((2, self.num_envs), dtype=bool)
        return self._observations(), shares.sum(1), terminated, truncated, _info(events, shares)

    def blank_info(self) -> Info:
        return _info(*self._blanks())

    def _blanks(self) -> tuple[np.ndarray, np.ndarray]:
        shape = self._states.shape[:2]
        return np.zeros((len(INFO_KEYS), *shape), dtype=bool), np.zeros(shape)

    def _observations(self) -> np.ndarray:
        return self._view.encode(self._states.reshape(self.num_envs, -1).take(self._cells, axis=1))


class AoCINetworkBoxVectorEnv(AoCINetworkVectorEnv):
    """Independent copies of `AoCINetworkBoxEnv`."""

    view = spaces.NetworkLadderEncoder


def _info(events: np.ndarray, shares: np.ndarray) -> Info:
    info = dict(zip(INFO_KEYS, events, strict=True), rewards=shares)
    masks = np.ones((len(info), len(shares)), dtype=bool)
    return info | {f"_{key}": mask for key, mask in zip(info, masks, strict=True)}


@leaf
def _step(
    fleet_fields: tuple,
    states: np.ndarray,
    names: np.ndarray,
    counter: int,
    actions: np.ndarray,
    events: np.ndarray,
    shares: np.ndarray,
) -> None:
    """Play one slot in place, and fill events[kind, copy, sensor] and the shares of the rewards."""
    fleet = PackedLaws(*fleet_fields)
    for copy in range(len(states)):
        own, happened = states[copy], events[:, copy]
        fill_actions(names[copy], actions)
        for sensor in range(len(own)):
            cost, happened[0, sensor], happened[1, sensor], happened[2, sensor] = step_sensor(
                law_of(fleet, sensor), own, sensor, actions[sensor], counter
            )
            happened[3, sensor] = is_stale(own[sensor])
            shares[copy, sensor] = -cost
            counter += DRAWS_PER_SLOT
