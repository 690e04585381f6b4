"""Work that every release can do, so that one can be timed beside another."""

from collections.abc import Callable
from functools import cache, partial

import gymnasium as gym
import numpy as np

import aoci_gym
from benchmarks.timing import Trial, timed


def walk(caps: int) -> aoci_gym.Model:
    return aoci_gym.Model("walk:4,0.2", 0.8, max_aoci=caps)


def single_step(env_id: str, steps: int = 30_000) -> Trial:
    env, actions = gym.make(env_id), np.random.default_rng(0).integers(2, size=steps).tolist()

    def work() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return timed(work, 1 / steps)


def vector_step(env_id: str, steps: int = 1024) -> Trial:
    envs = gym.make_vec(env_id, 4096, "vector_entry_point")
    batches = list(np.random.default_rng(0).integers(2, size=(16, 4096))) * (steps // 16)
    envs.reset(seed=0)

    def work() -> None:
        for actions in batches:
            envs.step(actions)

    return timed(work, 1 / steps)


def _on_new_models(work: Callable[[aoci_gym.Model], object], caps: int, calls: int) -> Trial:
    """Making each model counts too, so that no work can hide there."""
    return timed(lambda: all(work(walk(caps)) for _ in range(calls)), 1 / calls)


def _score(model: aoci_gym.Model) -> object:
    return aoci_gym.evaluate(model, aoci_gym.policies.threshold(5))


def _learn(model: aoci_gym.Model) -> object:
    return aoci_gym.agents.train("q-learning", model, 2_000_000)


WORKS: dict[str, Callable[[], Trial]] = {
    "`gym.make(...).step`": partial(single_step, "AoCI-v0"),
    "vector step, 4,096 environments": partial(vector_step, "AoCI-v0"),
    "`solve`, caps 100": partial(_on_new_models, aoci_gym.solve, 100, 100),
    "`solve`, caps 1,000": partial(_on_new_models, aoci_gym.solve, 1000, 5),
    "`evaluate`, caps 100": partial(_on_new_models, _score, 100, 30),
    "Q-learning, 2,000,000 steps": partial(timed, lambda: _learn(aoci_gym.Model())),
}


@cache
def _trial(work: str) -> Trial:
    return WORKS[work]()


def run(work: str) -> tuple[float, str]:
    """The seconds that it took, and the package that did it."""
    return _trial(work)(), aoci_gym.__file__
