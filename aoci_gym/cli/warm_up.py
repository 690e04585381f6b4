"""Small jobs that call every kernel between them, so that running them fills the cache.

A kernel is compiled once for each kind of arguments, so some jobs differ only in that.
"""

from collections.abc import Callable

import gymnasium as gym
import numpy as np

import aoci_gym
from aoci_gym import agents, network, policies, traces
from aoci_gym.oracle.solve import METHODS
from aoci_gym.traces.recommend.study import study_log

_MODEL = aoci_gym.Model(max_aoci=8)
_NETWORK = network.Network([_MODEL.keywords()] * 2)
_COIN_FLIPS = np.full(_MODEL.table_shape, 0.5)
_STEPS = 100


def _solve_and_score() -> None:
    for method in METHODS:
        solution = aoci_gym.solve(_MODEL, method)
    for policy in (solution, _COIN_FLIPS, policies.sample_at_change()):
        aoci_gym.evaluate(_MODEL, policy)
        aoci_gym.simulate(_MODEL, policy, _STEPS)
        aoci_gym.collect(_MODEL, policy, 1, _STEPS)
    _ = aoci_gym.values(_MODEL).occupancy


def _find_indices() -> None:
    aoci_gym.whittle_index(_MODEL)


def _step_vector_environments() -> None:
    recorded = aoci_gym.VectorRecordGap(gym.make_vec("AoCI-v0", 2, **_MODEL.keywords()))
    for envs in (recorded, gym.make_vec("AoCINetwork-v0", 2)):
        envs.reset(seed=0)
        envs.step(envs.action_space.sample())


def _train() -> None:
    with_content = aoci_gym.Model("walk:3,0.5", max_aoci=8, observe_content=True)
    for learner in ("q-learning", "q-learning-textbook", "model-based"):
        agents.train(learner, with_content, _STEPS)


def _schedule() -> None:
    network.score(_NETWORK, "round-robin", _STEPS)
    network.score(_NETWORK, network.optimum(_NETWORK).scheduler, _STEPS)
    observation, _ = gym.make("AoCINetwork-v0", **_NETWORK.keywords()).reset(seed=0)
    network.scheduler(_NETWORK, "max-weight")(observation)


def _study_a_log() -> None:
    trace = traces.read(["a", "a", "b"] * _STEPS)
    study_log(trace, fit_share=0.5, keywords={"max_aoci": 8})
    traces.replay(gym.make("AoCITrace-v0", log=trace, max_aoci=8), _COIN_FLIPS)


JOBS: list[Callable[[], None]] = [
    _solve_and_score,
    _find_indices,
    _step_vector_environments,
    _train,
    _schedule,
    _study_a_log,
]
