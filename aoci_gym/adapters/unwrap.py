"""Whatever users hand in as an environment, taken apart: a core, and the wrappers around it."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym

from aoci_gym import scenarios
from aoci_gym._util.checks import short_repr
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import is_a, name_of
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.model import Model


@dataclass(frozen=True)
class WrapperStack:
    """One environment, or one copy in a vector environment.

    Attributes:
        ladder: What encodes the core's observations, if it is a Box twin.
        core: The environment itself. None if only a model or an id was given.
        wrappers: Innermost first: those of the single environment, then those of the batch.
        batch: The vector environment that stands between the two kinds.
        lost: Why the wrappers in another process could not be fetched.
    """

    model: Model
    ladder: LadderEncoder | None = None
    core: Any = None
    wrappers: tuple[Any, ...] = ()
    batch: Any = None
    lost: str = ""


def stacks_of(subject: Any) -> list[WrapperStack]:
    """One for each copy, except that a compiled vector environment's copies are all alike."""
    if isinstance(subject, Model):
        return [WrapperStack(subject)]
    if isinstance(subject, str):
        if "AoCINetwork" in subject:
            raise _not_one_sensor()
        model = scenarios.model(subject)
        return [
            WrapperStack(
                model, LadderEncoder(model.table_shape) if scenarios.is_twin(subject) else None
            )
        ]
    wrappers, core = unwrap(subject)
    if is_a(core, *known_wrappers.HOLDERS, *known_wrappers.REMOTE):
        copies = _fetch(core) if is_a(core, *known_wrappers.REMOTE) else map(_single, core.envs)
        return [replace(each, wrappers=each.wrappers + wrappers, batch=core) for each in copies]
    if hasattr(core, "network"):
        raise _not_one_sensor()
    if not isinstance(getattr(core, "model", None), Model):
        raise _not_ours(subject)
    batch = None if isinstance(core, gym.Env) else core
    return [WrapperStack(core.model, getattr(core, "ladder", None), core, wrappers, batch)]


def unwrap(env: Any) -> tuple[tuple[Any, ...], Any]:
    """The wrappers, innermost first, and what they wrap."""
    if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper) or is_a(env, "VecEnvWrapper"):
        wrappers, core = unwrap(getattr(env, link(env)))
        return (*wrappers, env), core
    return (), env


def link(wrapper: Any) -> str:
    """The attribute in which a wrapper keeps what it wraps."""
    return "venv" if is_a(wrapper, "VecEnvWrapper") else "env"


def time_limit(stack: WrapperStack) -> int | None:
    """The slots in an episode. A model or an id has the usual limit."""
    if stack.core is None:
        return scenarios.TIME_LIMIT
    limits = [vars(each).get("_max_episode_steps") for each in stack.wrappers]
    return min(filter(None, [*limits, getattr(stack.core, "max_episode_steps", 0)]), default=None)


def _single(env: Any) -> WrapperStack:
    return stacks_of(env)[0]


def _fetch(batch: Any) -> list[WrapperStack]:
    """Asking a worker for what it lacks would end it, so first ask whether it has it."""
    if batch.closed or getattr(batch, "waiting", False):
        raise ValueError(
            f"the {name_of(batch)} is closed or in mid-step, so its workers cannot be asked: pass "
            "an open environment with the same wrappers"
        )
    if any(known_wrappers.in_workers(batch, "has_wrapper_attr", "network")):
        raise _not_one_sensor()
    if not all(known_wrappers.in_workers(batch, "has_wrapper_attr", "model")):
        raise _not_ours(batch)
    return list(map(pickle.loads, batch.get_attr("packed")))


def _not_one_sensor() -> ValueError:
    return ValueError(
        "this is a network of sensors, which has no single model: use bound, optimum and score "
        "from aoci_gym.network"
    )


def _not_ours(subject: Any) -> TypeError:
    return TypeError(
        "expected an aoci_gym.Model, an id such as 'AoCI-v0', or an environment made from one, "
        f"not {short_repr(subject)}"
    )
