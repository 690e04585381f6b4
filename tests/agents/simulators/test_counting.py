"""Every simulator counts each step in the state from which it was taken."""

import numpy as np
import pytest

from aoci_gym import Model
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.simulators import compiled
from aoci_gym.process.chains import to_observation_layout
from tests.reference import LOPSIDED

MODEL = Model(LOPSIDED, 0.8, max_aoci=6, observe_content=True, battery=2, p_harvest=0.3)
ACTIONS = np.random.default_rng(0).integers(2, size=500)


def play_single(task):
    env = task.make_env()
    observation, _ = env.reset(seed=0)
    for action in ACTIONS:
        yield (*observation, action)
        observation, *_ = env.step(action)


def play_vector(task):
    pytest.importorskip("stable_baselines3")
    envs = task.make_vec_env(5)
    envs.seed(0)
    observations = envs.reset()
    for actions in ACTIONS.reshape(-1, 5):
        for observation, action in zip(observations, actions, strict=True):
            yield (*observation, action)
        observations, *_ = envs.step(actions)


def play_compiled(task):
    simulator = task.make_compiled_simulator()
    rng = np.random.default_rng(0)
    compiled.reset(simulator, rng)
    for action in ACTIONS:
        aoci, aoi, context = compiled.observe(simulator)
        yield (aoci, aoi, *np.unravel_index(context, task.table_shape[2:]), action)
        compiled.step(simulator, action, rng)


@pytest.mark.parametrize("play", [play_single, play_vector, play_compiled])
def test_the_counts_are_those_of_the_observations_and_actions(play):
    recorder = TrainingRecorder(MODEL, progress=None)
    expected = np.zeros((*MODEL.table_shape, 2), dtype=int)
    for observation_and_action in play(recorder.make_task(len(ACTIONS))):
        expected[observation_and_action] += 1
    assert recorder.steps == len(ACTIONS)
    assert np.array_equal(to_observation_layout(recorder.visits, MODEL.table_shape), expected)
