"""Takes apart what users hand in as an environment: its problem, and the wrappers around it."""

import pickle
from dataclasses import dataclass, replace
from typing import Any

import gymnasium as gym

from aoci_gym import scenarios
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import class_id, class_name, is_instance
from aoci_gym.adapters.problem import Problem
from aoci_gym.adapters.sensor import SensorProblem


@dataclass(frozen=True)
class WrapperStack:
    """One environment, or one copy in a vector environment.

    Attributes:
        problem: What the environment simulates.
        core: The environment beneath all wrappers. None if only a model or an id was given.
        wrappers: Innermost first: those of the single environment, then those of the batch.
        batch: The vector environment that stands between the two kinds, if there is one.
        fetch_error: Why the wrappers in a worker process could not be fetched.
        given_id: The id, if that is all that was given.
    """

    problem: Problem
    core: Any = None
    wrappers: tuple[Any, ...] = ()
    batch: Any = None
    fetch_error: str = ""
    given_id: str = ""

    @property
    def env_id(self) -> str:
        """The id that the environment was made from, or "" if it has none."""
        spec = getattr(self.core, "spec", None)
        return self.given_id if spec is None else spec.id

    @property
    def single_wrappers(self) -> tuple[Any, ...]:
        """The wrappers of the single environment, without those of the batch."""
        return tuple(each for each in self.wrappers if isinstance(each, gym.Wrapper))

    @property
    def observation_space(self) -> gym.Space:
        """What an agent observes, through all the wrappers."""
        return self._outermost_space("observation_space")

    @property
    def action_space(self) -> gym.Space:
        """What an agent chooses from, outside all the wrappers."""
        return self._outermost_space("action_space")

    @property
    def time_limit(self) -> int | None:
        """The slots in an episode, or None if it has no end. A model or an id has the usual."""
        if self.core is None:
            return scenarios.TIME_LIMIT
        # `TimeLimit` has no public name for its limit, and one made by hand may have no spec.
        limits = [vars(each).get("_max_episode_steps") for each in self.wrappers]
        limits.append(getattr(self.core, "max_episode_steps", None))
        return min((limit for limit in limits if limit), default=None)

    @property
    def overridden_method(self) -> str:
        """A method of the core, such as `step`, that the user has replaced. "" if there is none."""
        return "" if self.core is None else known_wrappers.overridden_method(self.core)

    @property
    def has_two_objectives(self) -> bool:
        return is_instance(self.core, "aoci_gym.AoCIMOEnv")

    def with_wrapper(self, wrapper: Any) -> "WrapperStack":
        return replace(self, wrappers=(*self.wrappers, wrapper))

    def _outermost_space(self, name: str) -> gym.Space:
        # Other wrappers only repeat the space beneath them, whose form we may have changed since.
        for wrapper in reversed(self.wrappers):
            if changes_space(wrapper, name):
                return single_space(wrapper, name)
        return getattr(self.problem, name)


def stacks_of(subject: Any, problem_type: type[Problem] = SensorProblem) -> list[WrapperStack]:
    """Returns a stack for each copy of an environment. A model or an id has one, and so has a
    compiled vector environment, whose copies are all alike."""
    if isinstance(subject, problem_type.model_type):
        return [WrapperStack(problem_type(subject))]
    if isinstance(subject, str):
        return [WrapperStack(problem_type.from_id(subject), given_id=subject)]

    wrappers, core = unwrap(subject)
    if is_instance(core, *known_wrappers.REMOTE_BATCHES):
        copies = _fetch_from_workers(core, problem_type)
    elif is_instance(core, *known_wrappers.LOCAL_BATCHES):
        copies = [stacks_of(env, problem_type)[0] for env in core.envs]
    else:
        batch = None if isinstance(core, gym.Env) else core
        problem = _problem_of(core, subject, problem_type)
        if wrappers and class_id(wrappers[0]) == known_wrappers.VEC_LADDER_FEATURES:
            problem = replace(problem, features=True)
            wrappers = wrappers[1:]
        return [WrapperStack(problem, core, wrappers, batch)]
    return [replace(copy, wrappers=copy.wrappers + wrappers, batch=core) for copy in copies]


def unwrap(env: Any) -> tuple[tuple[Any, ...], Any]:
    """Returns the wrappers, innermost first, and the environment beneath them all."""
    wrappers: tuple[Any, ...] = ()
    while _is_wrapper(env):
        wrappers = (env, *wrappers)
        env = wrapped_env(env)
    return wrappers, env


def wrapped_env_attribute(wrapper: Any) -> str:
    """Returns the name of the attribute in which a wrapper keeps what it wraps."""
    return "venv" if is_instance(wrapper, known_wrappers.SB3_VEC_ENV_WRAPPER) else "env"


def wrapped_env(wrapper: Any) -> Any:
    return getattr(wrapper, wrapped_env_attribute(wrapper))


def single_space(env: Any, name: str = "observation_space") -> gym.Space:
    """Returns the "observation_space" or the "action_space" of one copy of an environment."""
    is_batched = isinstance(env, gym.vector.VectorEnv)
    return getattr(env, f"single_{name}" if is_batched else name)


def changes_space(wrapper: Any, name: str = "observation_space") -> bool:
    return single_space(wrapper, name) != single_space(wrapped_env(wrapper), name)


def _is_wrapper(env: Any) -> bool:
    is_gymnasiums = isinstance(env, gym.Wrapper | gym.vector.VectorWrapper)
    return is_gymnasiums or is_instance(env, known_wrappers.SB3_VEC_ENV_WRAPPER)


def _problem_of(core: Any, subject: Any, problem_type: type[Problem]) -> Problem:
    simulator = core.batch if is_instance(core, "aoci_gym.NativeVecEnv") else core
    model = getattr(simulator, problem_type.model_attribute, None)
    if not isinstance(model, problem_type.model_type):
        raise problem_type.wrong_subject_error(subject, is_network=hasattr(simulator, "network"))
    return problem_type(model, features=isinstance(single_space(simulator), gym.spaces.Box))


def _fetch_from_workers(batch: Any, problem_type: type[Problem]) -> list[WrapperStack]:
    """Returns a copy of each worker's stack. `worker_hook` is the other end of this request."""
    if batch.closed or getattr(batch, "waiting", False):
        raise ValueError(
            f"the {class_name(batch)} is closed or in mid-step, so its workers cannot be asked: "
            "pass an open environment with the same wrappers"
        )
    call = batch.env_method if is_instance(batch, known_wrappers.SB3_VEC_ENV) else batch.call
    # Asking a worker for what it lacks would end it, so first ask whether it has it.
    if not all(call("has_wrapper_attr", problem_type.model_attribute)):
        is_network = any(call("has_wrapper_attr", "network"))
        raise problem_type.wrong_subject_error(batch, is_network)

    stacks = []
    answers = batch.get_attr("pickled_wrappers")
    for (found, pickled), actual in zip(answers, call("__str__"), strict=True):
        stack = pickle.loads(pickled)
        if found != actual:
            stack = WrapperStack(stack.problem, fetch_error=f"{found} was found, not {actual}")
        stacks.append(stack)
    return stacks
