"""How an environment in a worker process sends its wrappers to the process that scores an agent."""

import inspect
from typing import Any

import cloudpickle
import gymnasium as gym

from aoci_gym.adapters.problem import Problem
from aoci_gym.adapters.sensor import SensorProblem
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of, unwrap
from aoci_gym.adapters.wrapper_study.env_copy import copy_single_env, make_probe


def pickle_wrappers(core: Any, problem_type: type[Problem] = SensorProblem) -> tuple[str, bytes]:
    """Returns the `str` of the outermost wrapper that was found, and a pickled `WrapperStack`.

    The other process holds the first against the `str` of the worker's environment, so that
    wrappers which were not found are an error.
    """
    outermost = _outermost_caller(core)
    stack = stacks_of(outermost, problem_type)[0]
    try:
        wrappers, _ = unwrap(copy_single_env(stack, make_probe(stack, seed=0)))
        # The core goes along, since a wrapper's function may hold it and read its state.
        pickled = cloudpickle.dumps(WrapperStack(stack.problem, core, wrappers))
    except Exception as error:  # raising it would end the worker
        pickled = cloudpickle.dumps(WrapperStack(stack.problem, fetch_error=str(error)))
    return str(outermost), pickled


def _outermost_caller(core: gym.Env) -> gym.Env:
    """Returns the outermost wrapper of `core` that is on the call stack, or else `core`.

    An environment does not know what wraps it. But a worker answers by `get_wrapper_attr`, which
    passes down from the outermost wrapper, so that is among the callers while the core answers.
    """
    outermost = core
    frame = inspect.currentframe()
    while frame is not None:
        caller = frame.f_locals.get("self")
        if isinstance(caller, gym.Wrapper) and unwrap(caller)[1] is core:
            outermost = caller
        frame = frame.f_back
    return outermost
