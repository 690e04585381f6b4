"""A playable copy of a user's environment: copies of its wrappers, around a stand-in."""

import traceback
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import iterate

from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import is_a, name_of
from aoci_gym.adapters.probe_env import ProbeEnv
from aoci_gym.adapters.unwrap import WrapperStack, link, stacks_of, time_limit, unwrap


class UncopyableError(ValueError):
    """A copy of a wrapper would share something with it, such as an open file."""


class EnvCopy:
    """Steps like one environment, and starts its episodes by itself.

    Attributes:
        outermost: The copy of the last wrapper.
        observation: What that showed last.
        fresh: Whether that began an episode.
    """

    def __init__(self, stack: WrapperStack, seed: int = 0) -> None:
        self.core = ProbeEnv(stack, seed)
        self._single = _wrapped(stack, self.core)
        self._env: Any = self._single
        self.outermost: Any = self._single
        outer = [each for each in _played(stack) if not isinstance(each, gym.Wrapper)]
        if outer:
            # Such wrappers hold arrays as long as the batch, so the rest is filled with twins.
            rest = [_wrapped(stack, ProbeEnv(stack, seed)) for _ in range(stack.batch.num_envs - 1)]
            self._env = _FirstOfBatch(stack.batch, [self._single, *rest], outer)
            self.outermost = self._env.envs
        self.restart()

    def restart(self) -> None:
        self.observation, self.fresh = self._env.reset()[0], True

    def step(self, action: int) -> None:
        self.observation, _, terminated, truncated, _ = self._env.step(action)
        self.fresh = False
        if terminated or truncated:
            self.restart()

    def mask(self) -> np.ndarray:
        return np.array(self._single.get_wrapper_attr("action_masks")(), dtype=bool).reshape(2)


def pack(core: Any) -> bytes:
    """The stack around an environment in a worker, for the process that asked for it.

    Workers answer only `get_wrapper_attr`, which passes down from the outermost wrapper. So while
    the core answers, that wrapper is among its callers, and there is no other way to reach it.
    """
    import cloudpickle

    callers = [frame.f_locals.get("self") for frame, _ in traceback.walk_stack(None)]
    around = [each for each in callers if isinstance(each, gym.Wrapper) and each.unwrapped is core]
    stack = stacks_of([core, *around][-1])[0]
    bare = WrapperStack(stack.model, stack.ladder)
    try:
        wrappers, stand_in = unwrap(_wrapped(stack, ProbeEnv(bare, 0)))
        return cloudpickle.dumps(replace(bare, core=stand_in, wrappers=wrappers))
    except Exception as error:  # it would end the worker
        return cloudpickle.dumps(replace(bare, lost=str(error)))


class _FirstOfBatch:
    """Wrappers of a vector environment, on a batch whose copies all take the same action."""

    def __init__(self, batch: Any, singles: list[gym.Env], wrappers: list[Any]) -> None:
        makers: list[Any] = [partial(_itself, each) for each in singles]
        self._sb3, self._count = is_a(batch, "VecEnv"), len(singles)
        if self._sb3:
            envs = known_wrappers.loaded("stable_baselines3.common.vec_env").DummyVecEnv(makers)
        else:
            mode = batch.metadata["autoreset_mode"]
            envs = gym.vector.SyncVectorEnv(makers, autoreset_mode=mode)
        self.envs = _rewrap(wrappers, envs)

    def reset(self) -> tuple[Any, None]:
        return self._first(self.envs.reset() if self._sb3 else self.envs.reset()[0]), None

    def step(self, action: int) -> tuple[Any, None, bool, bool, None]:
        observations, _, *ends, _ = self.envs.step(np.full(self._count, action))
        return self._first(observations), None, False, any(each[0] for each in ends), None

    def _first(self, observations: Any) -> Any:
        if not self._sb3:
            return next(iterate(self.envs.observation_space, observations))
        if isinstance(observations, dict):
            return {key: each[0] for key, each in observations.items()}
        return observations[0]


def _itself(env: gym.Env) -> gym.Env:
    return env


def _played(stack: WrapperStack) -> list[Any]:
    return [each for each in stack.wrappers if name_of(each) not in known_wrappers.RECORDERS]


def _wrapped(stack: WrapperStack, core: ProbeEnv) -> gym.Env:
    inner = [each for each in _played(stack) if isinstance(each, gym.Wrapper)]
    limit = time_limit(replace(stack, wrappers=()))
    return _rewrap(inner, core if limit is None else gym.wrappers.TimeLimit(core, limit))


def _rewrap(wrappers: list[Any], env: Any) -> Any:
    """Copies of the wrappers, with all that they remember, around another environment."""
    memo: dict[int, Any] = {}  # so that copies point to copies, and not to the originals
    for wrapper in wrappers:
        if is_a(wrapper, "AddRenderObservation"):
            raise UncopyableError(
                f"{name_of(wrapper)} shows pictures, which no copy can draw: score the agent in a "
                "loop of your own"
            )
        below, bottom = unwrap(getattr(wrapper, link(wrapper)))
        memo = {id(each): env for each in below} | {id(bottom): unwrap(env)[1]} | memo
        memo[id(wrapper)] = twin = object.__new__(type(wrapper))
        for name, value in vars(wrapper).items():
            vars(twin)[name] = env if name == link(wrapper) else _copy(wrapper, name, value, memo)
        if is_a(twin, "VecNormalize"):
            twin.training = False
        env = twin
    return env


def _copy(wrapper: Any, name: str, value: Any, memo: dict[int, Any]) -> Any:
    if name == "class_attributes":  # SB3 keeps the members of the class here
        return value
    try:
        return deepcopy(value, memo)
    except Exception as error:
        if isinstance(wrapper, gym.ObservationWrapper):
            return value
        raise UncopyableError(
            f"{name_of(wrapper)} cannot be tried without disturbing it, since its {name!r} cannot "
            f"be copied ({error}): pass the environment without it"
        ) from None
