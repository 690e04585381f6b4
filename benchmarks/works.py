"""Workloads that every release can run, so that one release can be timed beside another."""

from collections.abc import Callable
from functools import cache

import gymnasium as gym
import numpy as np

import aoci_gym
from benchmarks.timing import Trial, timed

_NUM_ENVS = 4096
_DISTINCT_BATCHES = 16  # few enough to stay in the processor's cache


def walk_model(caps: int) -> aoci_gym.Model:
    """Returns the model on which solvers are timed, with both ages capped at `caps`."""
    return aoci_gym.Model("walk:4,0.2", 0.8, max_aoci=caps)


def evaluate_threshold(model: aoci_gym.Model) -> object:
    """Returns the exact scores of the policy on which `evaluate` is timed."""
    return aoci_gym.evaluate(model, aoci_gym.policies.threshold(5))


def single_step(env_id: str, steps: int = 30_000, wrapper: Callable | None = None) -> Trial:
    """Returns a trial that gives the mean time of a step with a random action."""
    env = gym.make(env_id)
    if wrapper is not None:
        env = wrapper(env)
    actions = np.random.default_rng(0).integers(2, size=steps).tolist()

    def work() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return timed(work, scale=1 / steps)


def vector_step(
    env_id: str, steps: int = 1024, wrapper: Callable | None = None, num_envs: int = _NUM_ENVS
) -> Trial:
    """Returns a trial that gives the mean time of a step of all the environments."""
    envs = gym.make_vec(env_id, num_envs, "vector_entry_point")
    if wrapper is not None:
        envs = wrapper(envs)
    distinct = np.random.default_rng(0).integers(2, size=(_DISTINCT_BATCHES, num_envs))
    batches = [distinct[step % _DISTINCT_BATCHES] for step in range(steps)]
    envs.reset(seed=0)

    def work() -> None:
        for actions in batches:
            envs.step(actions)

    return timed(work, scale=1 / steps)


def _call_on_new_models(
    function: Callable[[aoci_gym.Model], object], caps: int, calls: int
) -> Trial:
    """Returns a trial that gives the mean time of making a model and calling the function on it.

    Making the model counts, so that no work can be hidden there.
    """

    def work() -> None:
        for _ in range(calls):
            function(walk_model(caps))

    return timed(work, scale=1 / calls)


def _q_learning() -> Trial:
    return timed(lambda: aoci_gym.agents.train("q-learning", aoci_gym.Model(), 2_000_000))


WORKLOADS: dict[str, Callable[[], Trial]] = {
    "`gym.make(...).step`": lambda: single_step("AoCI-v0"),
    "vector step, 4,096 environments": lambda: vector_step("AoCI-v0"),
    "`solve`, caps 100": lambda: _call_on_new_models(aoci_gym.solve, caps=100, calls=100),
    "`solve`, caps 1,000": lambda: _call_on_new_models(aoci_gym.solve, caps=1000, calls=5),
    "`solve`, caps 2,000": lambda: _call_on_new_models(aoci_gym.solve, caps=2000, calls=2),
    "`evaluate`, caps 100": lambda: _call_on_new_models(evaluate_threshold, caps=100, calls=30),
    "`evaluate`, caps 1,000": lambda: _call_on_new_models(evaluate_threshold, caps=1000, calls=2),
    "Q-learning, 2,000,000 steps": _q_learning,
}
"""For each workload's name, the function that sets up its trial."""


def run_workload(name: str) -> tuple[float, str]:
    """Returns the seconds that a workload took, and the path of the package that ran it."""
    trial = _cached_trial(name)
    return trial(), aoci_gym.__file__


@cache
def _cached_trial(name: str) -> Trial:
    # After a learner, nothing is interpreted.
    aoci_gym.agents.train("q-learning", aoci_gym.Model(), 1)
    return WORKLOADS[name]()
