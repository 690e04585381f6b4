"""Wrappers that estimate the gap from the actions that an agent really takes.

Saved specs name this module, so it may not be moved.
"""

from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, SupportsFloat

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv, SyncVectorEnv, VectorEnv

from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.adapters.known_wrappers import SB3_VEC_ENV, class_name, is_instance
from aoci_gym.adapters.models import SCORE_WITH_WEIGHTS, shared_model
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer

Info = dict[str, Any]

_WAY_OUT = "put RecordGap directly on the result of gym.make"


class RecordGap(gym.Wrapper, gym.utils.RecordConstructorArgs):
    """Adds up Q*(s, a) - min Q*(s, ·) over the slots that are played, whatever agent plays them.

    The last step of an episode has its `info["excess"]`, which is the mean of that, and its
    `info["gap"]`, which is the excess divided by θ, or None if θ is 0. The mean gap of 1,000-slot
    episodes is that of `evaluate`. No other step shows anything of the oracle.

    Args:
        env: An environment of one sensor. Wrappers beneath this one may change or repeat actions:
            what counts is what the simulator plays.
        buffer_length: How many episodes `gaps` keeps.

    Attributes:
        gaps: Those of the latest episodes.

    Raises:
        ValueError: If the slots cannot be counted, or the environment has no exact model.

    Example:
        >>> import aoci_gym, gymnasium as gym
        >>> env = aoci_gym.RecordGap(gym.make("AoCI-v0"))
        >>> observation, info = env.reset(seed=0)
        >>> for _ in range(1000):
        ...     observation, _, _, truncated, info = env.step(observation[0] >= 4)
        >>> print(f"{info['gap']:.1%}", env.steps)
        6.1% 1000
    """

    def __init__(self, env: gym.Env, buffer_length: int = 100) -> None:
        _require_kind(env, gym.Env)
        gym.utils.RecordConstructorArgs.__init__(self, buffer_length=buffer_length)
        gym.Wrapper.__init__(self, env)
        self._ledger = _Ledger(env, buffer_length)
        self.gaps = self._ledger.gaps

    @property
    def regret(self) -> float:
        """The sum of Q*(s, a) - min Q*(s, ·) over all slots since this wrapper was made."""
        return self._ledger.regret()

    @property
    def steps(self) -> int:
        """The number of those slots."""
        return self._ledger.steps()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Any, Info]:
        self._ledger.start_episodes(self._ledger.read())
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, Info]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        if terminated or truncated:
            scores = self._ledger.end_episodes(np.array([True]))
            if scores["_gap"].item():
                info = {**info, "gap": scores["gap"].item(), "excess": scores["excess"].item()}
        return observation, reward, terminated, truncated, info


class VectorRecordGap(gym.vector.VectorWrapper):
    """`RecordGap` for Gymnasium's vector environments: compiled, in this process or in workers.

    A step that ends episodes has the arrays `info["gap"]` and `info["excess"]`, and the masks
    `info["_gap"]` and `info["_excess"]` say for which copies. In the same-step autoreset mode,
    `info["final_info"]` has them too. A step that only resets a copy is no slot.

    Args:
        env: A vector environment whose copies have one model.
        buffer_length: How many episodes `gaps` keeps.

    Attributes:
        gaps: Those of the latest episodes, of all copies.

    Example:
        >>> import aoci_gym, gymnasium as gym
        >>> envs = aoci_gym.VectorRecordGap(gym.make_vec("AoCI-v0", num_envs=8))
        >>> observations, info = envs.reset(seed=0)
        >>> for _ in range(1000):
        ...     observations, _, _, truncated, info = envs.step(observations[:, 0] >= 4)
        >>> print(f"{info['gap'].mean():.1%}", envs.steps)
        6.1% 8000
    """

    def __init__(self, env: VectorEnv, buffer_length: int = 100) -> None:
        _require_kind(env, VectorEnv)
        self._ledger = _Ledger(env, buffer_length)
        self.gaps = self._ledger.gaps
        super().__init__(env)

    @property
    def regret(self) -> float:
        """The sum of Q*(s, a) - min Q*(s, ·) over all slots and copies since this was made."""
        return self._ledger.regret()

    @property
    def steps(self) -> int:
        """The number of those slots."""
        return self._ledger.steps()

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        mask = (options or {}).get("reset_mask")  # which Gymnasium takes out of the options
        before = self._ledger.read()
        result = self.env.reset(seed=seed, options=options)
        self._ledger.start_episodes(before, mask)
        return result

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        observations, rewards, terminated, truncated, info = self.env.step(actions)
        ended = terminated | truncated
        if np.count_nonzero(ended):  # several times as fast as `any`
            scores = self._ledger.end_episodes(ended)
            info = info | scores
            if "final_info" in info:
                info["final_info"] = info["final_info"] | scores
        return observations, rewards, terminated, truncated, info

    def close(self, **keywords: Any) -> None:
        self._ledger.close()
        super().close(**keywords)


class _Reading(NamedTuple):
    """The totals of each copy's meter."""

    regret: np.ndarray
    slots: np.ndarray


class _Ledger:
    """Starts the meters beneath an environment, and turns their readings into scores."""

    def __init__(self, env: gym.Env | VectorEnv, buffer_length: int) -> None:
        self.gaps: deque[float | None] = deque(maxlen=check_int("buffer_length", buffer_length))
        self._env = env
        advantages, self._optimal_cost = _optimum(_countable_model(env))
        self._ask_simulators("start_meter", advantages)
        self._final: _Reading | None = None
        self._first = self.read()
        self._at_episode_start = self._first

    def read(self) -> _Reading:
        if self._final is not None:
            return self._final
        answers = self._ask_simulators("read_meter")
        if None in answers:
            raise ValueError(f"a wrapper has changed to another environment: {_WAY_OUT}")
        regret, slots = zip(*answers, strict=True)
        return _Reading(np.hstack(regret), np.hstack(slots))

    def regret(self) -> float:
        return float((self.read().regret - self._first.regret).sum())

    def steps(self) -> int:
        return int((self.read().slots - self._first.slots).sum())

    def start_episodes(self, reading: _Reading, mask: np.ndarray | None = None) -> None:
        """Notes that the copies in the mask, or else all, began an episode at this reading."""
        if mask is not None:
            reading = _Reading(
                np.where(mask, reading.regret, self._at_episode_start.regret),
                np.where(mask, reading.slots, self._at_episode_start.slots),
            )
        self._at_episode_start = reading

    def end_episodes(self, ended: np.ndarray) -> Info:
        """Returns the scores of the episodes that have ended, as a vector environment's info."""
        now = self.read()
        regret = now.regret - self._at_episode_start.regret
        slots = now.slots - self._at_episode_start.slots
        self.start_episodes(now, ended)  # an automatic reset does not pass through the wrapper

        is_scored = ended & (slots > 0)
        excess = np.divide(regret, slots, out=np.zeros(len(ended)), where=is_scored)
        has_gap = self._optimal_cost is not None
        gap = excess / self._optimal_cost if has_gap else np.full(len(ended), None)
        self.gaps.extend(gap[is_scored].tolist())
        return {"gap": gap, "_gap": is_scored, "excess": excess, "_excess": is_scored.copy()}

    def close(self) -> None:
        """Keeps the totals, since workers that are closed cannot be asked."""
        with suppress(Exception):  # a worker that has failed must not keep the others open
            self._final = self.read()

    def _ask_simulators(self, method: str, *arguments: Any) -> Sequence[Any]:
        core = self._env.unwrapped
        if isinstance(core, SyncVectorEnv | AsyncVectorEnv):
            return core.call(method, *arguments)
        return [getattr(core, method)(*arguments)]


@lru_cache(maxsize=1)  # the copies of an environment are wrapped one after another
def _optimum(model: Model) -> tuple[np.ndarray, float | None]:
    """Returns the advantages, and θ, or None if that is 0."""
    scorer = Scorer(model)
    has_gap = scorer.as_gap(0.0) is not None
    return scorer.advantages, scorer.optimal_cost if has_gap else None


def _require_kind(env: Any, kind: type) -> None:
    """Raises TypeError unless the environment is single, or vector, as its wrapper needs."""
    if isinstance(env, kind):
        return
    if is_instance(env, SB3_VEC_ENV):
        mend = "use SB3's make_vec_env(id, wrapper_class=aoci_gym.RecordGap)"
    elif isinstance(env, VectorEnv):
        mend = "use aoci_gym.VectorRecordGap"
    else:
        mend = _WAY_OUT
    raise TypeError(f"expected a gymnasium.{kind.__name__}, not {short_repr(env)}: {mend}")


def _countable_model(env: gym.Env | VectorEnv) -> Model:
    """Returns the model of an environment, or raises if its slots cannot be counted."""
    try:
        stacks = stacks_of(env)
    except TypeError:
        raise TypeError(
            f"{short_repr(env)} is no environment of aoci_gym, or hides it: {_WAY_OUT}"
        ) from None
    for stack in stacks:
        _check_stack(stack)
    return shared_model(stacks)


def _check_stack(stack: WrapperStack) -> None:
    if stack.fetch_error:
        raise ValueError(
            f"the environments in the workers cannot be checked ({stack.fetch_error}): "
            f"{_WAY_OUT}, in each worker"
        )
    if stack.overridden_method:
        raise ValueError(
            f"{class_name(stack.core)} has its own {stack.overridden_method}, so its slots may not "
            f"be the model's: move the change into a wrapper, and {_WAY_OUT}"
        )
    if stack.has_two_objectives:
        raise ValueError(
            "RecordGap cannot see how your agent weighs the two objectives of "
            f"{class_name(stack.core)}: {SCORE_WITH_WEIGHTS}"
        )
    if any(is_instance(wrapper, "gymnasium.DictInfoToList") for wrapper in stack.wrappers):
        raise ValueError("VectorRecordGap needs the info as a dict: put it beneath DictInfoToList")
