"""Copies a user's wrappers around another environment, so that the originals stay as they are.

A wrapper may hold what cannot be copied, such as an open file. A `RewardWrapper` or a plain
`Monitor` is then left out, an `ObservationWrapper` shares that attribute, and any other is refused.

A function that was given to a wrapper is not copied. It is refused if it reads another wrapper's
attribute through a closure or a global, but it may read the spaces and `env.unwrapped.state`.
"""

from collections.abc import Sequence
from copy import deepcopy
from functools import partial
from types import FunctionType
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import class_id, class_name, has_action_masks, is_instance
from aoci_gym.adapters.unwrap import unwrap, wrapped_env, wrapped_env_attribute
from aoci_gym.adapters.wrapper_study.references import names_in, referenced

# What every wrapper has, such as its spaces and `unwrapped`.
_COMMON_ATTRIBUTES = frozenset(dir(gym.Wrapper(gym.Env())))


class UncopyableError(ValueError):
    """A copy of a wrapper would share something with it, such as an open file."""


def copy_wrappers(wrappers: Sequence[Any], env: Any) -> Any:
    """Returns `env` inside copies of the wrappers, with all that they remember.

    Those that only record are left out. So is one that cannot be copied, if no agent would notice.
    """
    # The memo of `deepcopy`, by the original's id: copies must point to copies.
    copies: dict[int, Any] = {}
    for wrapper in wrappers:
        if class_id(wrapper) in known_wrappers.RECORDERS:
            continue
        wrappers_beneath, core = unwrap(wrapped_env(wrapper))
        copies.setdefault(id(core), unwrap(env)[1])
        for beneath in wrappers_beneath:
            copies.setdefault(id(beneath), env)  # one that was left out

        copies_before = dict(copies)
        try:
            env = _copy_wrapper(wrapper, env, copies)
        except UncopyableError:
            if not _can_leave_out(wrapper):
                raise
            # Forget the half-made copies. `deepcopy` needs the memo to stay the same object.
            copies.clear()
            copies.update(copies_before)
    return env


def _can_leave_out(wrapper: Any) -> bool:
    limits_time = is_instance(wrapper, *known_wrappers.TIME_LIMITS)
    return known_wrappers.passes_through(wrapper) and not (limits_time or has_action_masks(wrapper))


def _copy_wrapper(wrapper: Any, env: Any, copies: dict[int, Any]) -> Any:
    _check_copyable(wrapper)
    _check_closures(wrapper)
    copy = copies[id(wrapper)] = object.__new__(type(wrapper))
    for name in vars(wrapper):
        is_link = name == wrapped_env_attribute(wrapper)
        vars(copy)[name] = env if is_link else _copy_attribute(wrapper, name, copies)
    if is_instance(copy, known_wrappers.VEC_NORMALIZE):
        copy.training = False
        # The batch beneath the copy may be smaller.
        copy.num_envs = env.num_envs
        copy.returns = np.zeros(env.num_envs)
    return copy


def _check_copyable(wrapper: Any) -> None:
    if is_instance(wrapper, "gymnasium.AddRenderObservation"):
        raise UncopyableError(
            f"{class_name(wrapper)} shows pictures, which no copy can draw: score the agent in a "
            "loop of your own"
        )
    if method := known_wrappers.replaced_method(wrapper):
        raise UncopyableError(
            f"the {method} of this {class_name(wrapper)} was replaced on the object, so a copy "
            "would step the original: override it in a subclass instead"
        )


def _check_closures(wrapper: Any) -> None:
    """Raises if a function that the wrapper holds reads an attribute of a wrapper by closure.

    Functions are not copied, so in a copy it would read the original, which is never stepped.
    """
    held = [each for each in vars(wrapper).values() if isinstance(each, FunctionType | partial)]
    reached = referenced(held, stop_at=(gym.Env, gym.vector.VectorEnv))
    functions = [each for each in reached if isinstance(each, FunctionType)]
    names = {name for each in functions for name in names_in(each.__code__)} - _COMMON_ATTRIBUTES
    for original in (each for holder in reached for each in unwrap(holder)[0]):
        attributes = names.intersection(dir(original))
        if attributes and class_id(original) not in known_wrappers.PURE_OBSERVATION_MAPS:
            raise UncopyableError(
                f"the function of this {class_name(wrapper)} reads {min(attributes)!r} of the "
                f"original {class_name(original)}, which is never stepped: write a subclass that "
                "reads it through self.env"
            )


def _copy_attribute(wrapper: Any, name: str, copies: dict[int, Any]) -> Any:
    value = vars(wrapper)[name]
    if name == "class_attributes":  # SB3 keeps the members of the class here
        return value
    try:
        return deepcopy(value, copies)
    except Exception as error:
        if isinstance(wrapper, gym.ObservationWrapper):
            return value  # such as an encoder that holds a lock, which it only reads
        raise UncopyableError(
            f"{class_name(wrapper)} cannot be tried without disturbing it, since its {name!r} "
            f"cannot be copied ({error}): pass the environment without it"
        ) from None
