"""A playable copy of a user's environment: copies of its wrappers, around a probe."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import iterate

from aoci_gym._util.global_rng import seeded_global_rng
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import class_id, is_instance
from aoci_gym.adapters.problem import ProbeEnv
from aoci_gym.adapters.unwrap import (
    WrapperStack,
    single_space,
)
from aoci_gym.adapters.wrapper_study.copies import copy_wrappers


class EnvCopy:
    """Steps like one environment, and starts its episodes by itself.

    Use it inside `preserve_env_and_rng`.

    Attributes:
        probe: The environment beneath the copied wrappers.
        outermost: The copy of the last wrapper.
        observation: What that showed last.
        episode_start: Whether that observation began an episode.
    """

    def __init__(self, stack: WrapperStack, seed: int = 0) -> None:
        self.probe = make_probe(stack, seed)
        self._single = copy_single_env(stack, self.probe)
        self._env: Any = self._single
        self.outermost: Any = self._single

        batch_wrappers, size = _smallest_batch(stack)
        if batch_wrappers:
            fillers = [copy_single_env(stack, make_probe(stack, seed)) for _ in range(size - 1)]
            self._env = _FirstOfBatch(stack.batch, [self._single, *fillers], batch_wrappers)
            self.outermost = self._env.envs
        self.reset()

    def reset(self) -> None:
        self.observation, _ = self._env.reset()
        self.episode_start = True

    def step(self, action: Any) -> None:
        self.observation, _, terminated, truncated, _ = self._env.step(action)
        self.episode_start = False
        if terminated or truncated:
            self.reset()

    def action_mask(self) -> np.ndarray:
        """Returns which actions are allowed now, by sb3-contrib's convention."""
        return np.array(self._single.get_wrapper_attr("action_masks")(), dtype=bool).ravel()


@contextmanager
def preserve_env_and_rng(stack: WrapperStack, seed: int = 0) -> Iterator[None]:
    """Seeds the global generators for the block. Afterwards they are as they were, and so is the
    state of the user's environment, which a probe overwrites."""
    with ExitStack() as on_exit:
        if isinstance(stack.core, gym.Env):
            name = stack.problem.state_attribute
            on_exit.callback(setattr, stack.core, name, getattr(stack.core, name, None))
        on_exit.enter_context(seeded_global_rng(seed % 2**32))
        yield


def make_probe(stack: WrapperStack, seed: int) -> ProbeEnv:
    original = stack.core if isinstance(stack.core, gym.Env) else None
    return stack.problem.make_probe(original, seed)


def copy_single_env(stack: WrapperStack, probe: ProbeEnv) -> gym.Env:
    """Returns the probe inside copies of the single environment's wrappers."""
    env: gym.Env = probe
    limit_without_wrapper = replace(stack, wrappers=()).time_limit
    if limit_without_wrapper is not None:
        env = gym.wrappers.TimeLimit(env, limit_without_wrapper)
    return copy_wrappers(stack.single_wrappers, env)


class _FirstOfBatch:
    """Copies of a vector environment's wrappers, which step like the first environment beneath
    them. All the environments take the same action."""

    def __init__(self, batch: Any, singles: list[gym.Env], wrappers: Sequence[Any]) -> None:
        self._is_sb3 = is_instance(batch, known_wrappers.SB3_VEC_ENV)
        makers: list[Any] = [lambda env=env: env for env in singles]
        envs: Any
        if self._is_sb3:
            from stable_baselines3.common.vec_env import DummyVecEnv

            envs = DummyVecEnv(makers)
        else:
            mode = batch.metadata["autoreset_mode"]
            envs = gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)
        self.envs = copy_wrappers(wrappers, envs)

    def reset(self) -> tuple[Any, None]:
        observations = self.envs.reset() if self._is_sb3 else self.envs.reset()[0]
        return self._first(observations), None

    def step(self, action: Any) -> tuple[Any, None, bool, bool, None]:
        actions = np.array([np.reshape(action, self._action_shape())] * self.envs.num_envs)
        # Gymnasium has two flags for the end of an episode, and SB3 has one.
        observations, _, *end_flags, _ = self.envs.step(actions)
        ended = any(flags[0] for flags in end_flags)
        return self._first(observations), None, False, ended, None

    def _action_shape(self) -> Any:
        return single_space(self.envs, "action_space").shape

    def _first(self, observations: Any) -> Any:
        if not self._is_sb3:
            return next(iterate(self.envs.observation_space, observations))
        if isinstance(observations, dict):
            return {key: values[0] for key, values in observations.items()}
        return observations[0]


def _smallest_batch(stack: WrapperStack) -> tuple[Sequence[Any], int]:
    """Returns the wrappers of the batch that a copy needs, and how many environments they need."""
    wrappers = stack.wrappers[len(stack.single_wrappers) :]
    with_effect = [each for each in wrappers if not known_wrappers.passes_through(each)]
    if all(class_id(each) == known_wrappers.VEC_NORMALIZE for each in with_effect):
        return with_effect, 1
    # Others may hold arrays as long as the batch, so it is filled with equal copies.
    return wrappers, stack.batch.num_envs
