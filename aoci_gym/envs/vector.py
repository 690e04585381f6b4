"""The compiled vector environments behind `gym.make_vec`."""

from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from numpy.typing import ArrayLike

from aoci_gym.envs import batch, interface
from aoci_gym.envs.autoreset import AutoresetEnv, Info, Step
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.envs.meter import Metered, RegretMeter
from aoci_gym.model import Model
from aoci_gym.process.law import law_in_arrays
from aoci_gym.process.slot import FIELDS, Start, is_stale
from aoci_gym.scenarios import TIME_LIMIT

# Allocation is much of a step's time, so all its booleans are rows of one new array of flags:
# the events, Gymnasium's mask for each of them, `terminated` and `truncated`.
_INFO_ROWS = (*interface.INFO_KEYS, *(f"_{key}" for key in interface.INFO_KEYS))
_TERMINATED_ROW = len(_INFO_ROWS)
_TRUNCATED_ROW = _TERMINATED_ROW + 1

_INT64 = np.dtype(np.int64)


class AoCIVectorEnv(AutoresetEnv, Metered):
    """Independent copies of `AoCIEnv`, which share one stream of random numbers.

    Args:
        num_envs: The number of copies.
        max_episode_steps: The time limit. -1 means none. So does None, except that to
            `gym.make_vec` it means the registered limit.
        autoreset_mode: One of Gymnasium's `AutoresetMode`, or its value. In the default next-step
            mode, the step after a truncation only resets: leave its reward of 0 out of averages.
        render_mode: Must be None. Only single environments render.
        keywords: Those of `aoci_gym.Model`.

    Example:
        >>> import gymnasium as gym
        >>> envs = gym.make_vec("aoci_gym:AoCI-v0", num_envs=2)
        >>> observations, info = envs.reset(seed=0)
        >>> observations, rewards, terminated, truncated, info = envs.step([0, 1])
        >>> rewards.tolist()
        [-1.0, -13.0]
    """

    def __init__(
        self,
        num_envs: int = 1,
        max_episode_steps: int | None = TIME_LIMIT,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        render_mode: None = None,
        **keywords: Any,
    ) -> None:
        self.model = Model(**keywords)
        super().__init__(
            num_envs,
            max_episode_steps,
            autoreset_mode,
            render_mode,
            single_observation_space=self._single_space(),
            single_action_space=gym.spaces.Discrete(2),
        )
        self.law = law_in_arrays(self.model.process)
        self.states = np.zeros((len(FIELDS), self.num_envs), dtype=np.int32)
        self._law_fields = tuple(self.law)
        self._observed_fields = np.array(interface.observed_fields(self.model))
        self._observations_shape = (self.num_envs, len(self._observed_fields))
        self._draws_per_step = batch.draws_per_step(self.law, self.num_envs)
        self._blank_flags = _blank_flags(self.num_envs)

    def _single_space(self) -> gym.Space:
        return interface.observation_space(self.model)

    def parse_start(self, options: Info | None) -> Start:
        return interface.start_state(self.model, options)

    def reset_states(self, mask: np.ndarray, start: Start) -> tuple[np.ndarray, np.ndarray]:
        observations = np.empty(self._observations_shape, _INT64)
        batch.reset(
            self.law, self.states, mask, start, self.np_random, self._observed_fields, observations
        )
        return observations, is_stale(self.states)

    def play_slot(self, actions: Any) -> Step:
        # The kernel checks the values of an int64 array itself, which is much faster.
        suits_kernel = (
            type(actions) is np.ndarray
            and actions.dtype == _INT64
            and actions.shape == (self.num_envs,)
            and actions.flags.carray  # any other layout would be compiled anew
        )
        if not suits_kernel:
            actions = interface.check_actions(actions, self.num_envs)
        if self.meter is not None:
            self._count_regret(self.meter, actions)
        observations = np.empty(self._observations_shape, _INT64)
        rewards = np.empty(self.num_envs)
        flags = self._blank_flags.copy()
        played = batch.step(
            self._law_fields,
            self.states,
            actions,
            self.counter,
            self._observed_fields,
            observations,
            rewards,
            flags,
        )
        if not played:
            interface.check_actions(actions, self.num_envs)  # raises, and names the action
        self.counter += self._draws_per_step
        return observations, rewards, flags[_TERMINATED_ROW], flags[_TRUNCATED_ROW], _info(flags)

    def blank_info(self) -> Info:
        return _info(self._blank_flags.copy())

    def blank_meter(self, advantages: np.ndarray) -> RegretMeter:
        return RegretMeter(advantages, np.zeros(self.num_envs), np.zeros(self.num_envs, _INT64))

    def _count_regret(self, meter: RegretMeter, actions: np.ndarray) -> None:
        batch.count_regret(
            self._law_fields,
            self.states,
            actions,
            self.deadlines,
            self.clock,
            meter.advantages,
            meter.regret,
            meter.slots,
        )


def _blank_flags(num_envs: int) -> np.ndarray:
    """Returns the flags [row, copy] of a slot in which nothing happened: only masks are true."""
    flags = np.zeros((_TRUNCATED_ROW + 1, num_envs), dtype=bool)
    for row, key in enumerate(_INFO_ROWS):
        flags[row] = key.startswith("_")
    return flags


def _info(flags: np.ndarray) -> Info:
    return {key: flags[row] for row, key in enumerate(_INFO_ROWS)}


class AoCIBoxVectorEnv(AoCIVectorEnv):
    """`AoCIVectorEnv`, with the observations of `AoCIBoxEnv`. It takes the same arguments."""

    @cached_property
    def ladder(self) -> LadderEncoder:
        return LadderEncoder(self.model.table_shape)

    def _single_space(self) -> gym.Space:
        return self.ladder.space

    def reset(self, **arguments: Any) -> tuple[np.ndarray, Info]:
        observations, info = super().reset(**arguments)
        return self.ladder.encode(observations), info

    def step(self, actions: ArrayLike) -> Step:
        observations, rewards, terminated, truncated, info = super().step(actions)
        if "final_obs" in info:
            for index in np.flatnonzero(truncated):
                info["final_obs"][index] = self.ladder.encode(info["final_obs"][index])
        return self.ladder.encode(observations), rewards, terminated, truncated, info
