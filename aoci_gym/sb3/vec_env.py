"""The compiled vector environments, as Stable-Baselines3's `VecEnv`."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices

from aoci_gym import scenarios
from aoci_gym._types import ModelLike
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.models import shared_model
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.envs.interface import INFO_KEYS
from aoci_gym.envs.vector import AoCIBoxVectorEnv, AoCIVectorEnv
from aoci_gym.model import Model


class _DefaultLimit(int):
    """The default time limit, told apart from an equal one that was asked for."""


_DEFAULT_LIMIT = _DefaultLimit(scenarios.TIME_LIMIT)


class NativeVecEnv(VecEnv):
    """One of our compiled vector environments, with the interface of SB3's `VecEnv`.

    Args:
        batch: The environment, in the same-step autoreset mode.
    """

    def __init__(self, batch: Any) -> None:
        self.batch = batch
        self.max_episode_steps = batch.max_episode_steps
        super().__init__(batch.num_envs, batch.single_observation_space, batch.single_action_space)

    def reset(self) -> np.ndarray:
        observations, info = self.batch.reset(seed=self._seeds[0])
        self.reset_infos = _split_info(info)
        for index, options in enumerate(self._options):
            if options:
                mask = np.arange(self.num_envs) == index
                observations, info = self.batch.reset(options={**options, "reset_mask": mask})
                self.reset_infos[index] = _split_info(info)[index]
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, truncated, info = self.batch.step(self._actions)
        infos = _split_info(info)
        if "final_info" in info:
            finals = _split_info(info["final_info"])
            for index in np.flatnonzero(truncated):
                self.reset_infos[index] = infos[index]
                infos[index] = finals[index] | {"terminal_observation": info["final_obs"][index]}
        for each, ended in zip(infos, truncated.tolist(), strict=True):
            each["TimeLimit.truncated"] = ended
        return observations, rewards.astype(np.float32), truncated, infos

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return [getattr(self.batch, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise _no_single_envs_error(f"set {attr_name!r} on")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise _no_single_envs_error(f"call {method_name!r} on")

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


class AoCIVecEnv(NativeVecEnv):
    """The compiled vector environment, as a `VecEnv` of Stable-Baselines3.

    Args:
        model: A `Model`, a scenario's id or its Box twin, or an environment with no wrappers
            but a time limit and those of Gymnasium and SB3 that record.
        num_envs: The number of copies.
        max_episode_steps: The time limit. -1 or None means none. By default, the environment's.

    Example:
        >>> from aoci_gym.sb3 import AoCIVecEnv
        >>> AoCIVecEnv("AoCI-v0", num_envs=2).reset().tolist()
        [[1, 1], [1, 1]]
    """

    def __init__(
        self,
        model: ModelLike = "AoCI-v0",
        num_envs: int = 1,
        max_episode_steps: int | None = _DEFAULT_LIMIT,
    ) -> None:
        stacks = stacks_of(model)
        self.model: Model = shared_model(stacks)
        for stack in stacks:
            _require_no_wrappers(stack)
        if max_episode_steps is _DEFAULT_LIMIT:
            max_episode_steps = stacks[0].time_limit
        problem = stacks[0].problem
        self.ladder = problem.encoder if problem.features else None
        env_class = AoCIBoxVectorEnv if problem.features else AoCIVectorEnv
        keywords = self.model.keywords()
        super().__init__(
            env_class(num_envs, max_episode_steps, AutoresetMode.SAME_STEP, **keywords)
        )


def _require_no_wrappers(stack: WrapperStack) -> None:
    names = [
        known_wrappers.class_name(wrapper)
        for wrapper in stack.wrappers
        if not known_wrappers.only_records_or_limits_time(wrapper)
        or known_wrappers.is_instance(wrapper, *known_wrappers.GAP_RECORDERS)
    ]
    if names or stack.fetch_error:
        raise ValueError(
            f"AoCIVecEnv is compiled, so it cannot run {', '.join(names) or 'wrappers'}: use "
            "SB3's make_vec_env, or for float features an id such as 'AoCIBox-v0'"
        )


def _split_info(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Returns a dict for each copy, from Gymnasium's dict of arrays."""
    rows = zip(*(info[name].tolist() for name in INFO_KEYS), strict=True)
    return [dict(zip(INFO_KEYS, row, strict=True)) for row in rows]


def _no_single_envs_error(purpose: str) -> AttributeError:
    return AttributeError(
        f"AoCIVecEnv holds no single environments to {purpose}: use SB3's make_vec_env for that"
    )
