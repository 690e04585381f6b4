import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from aoci_gym import evaluate, scenarios, solve
from aoci_gym.wrappers import LadderFeatures


@pytest.mark.parametrize("scenario", [*scenarios.SUITE, *scenarios.HARD])
def test_a_box_id_is_its_scenario_with_ladder_features(scenario):
    box = gym.make(scenario.replace("AoCI", "AoCIBox"))
    wrapped = LadderFeatures(gym.make(scenario))
    assert box.observation_space == wrapped.observation_space
    assert scenarios.model(box.spec.id) == box.unwrapped.model == scenarios.model(scenario)
    np.testing.assert_equal(box.reset(seed=1), wrapped.reset(seed=1))
    for action in np.random.default_rng(0).integers(2, size=30):
        np.testing.assert_equal(box.step(action), wrapped.step(action))


def test_the_checker_passes_a_box_id():
    check_env(gym.make("AoCIBox-Field-v0").unwrapped)


@pytest.mark.parametrize("scenario", [*scenarios.SUITE, *scenarios.HARD])
def test_the_reward_threshold_is_one_percent_from_the_optimum(scenario):
    optimal_return = -1000 * evaluate(scenario, solve(scenario)).horizon_cost
    for env_id in (scenario, scenario.replace("AoCI", "AoCIBox")):
        threshold = gym.make(env_id).spec.reward_threshold
        assert threshold == pytest.approx(1.01 * optimal_return, rel=1e-4)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_environment_encodes_every_observation(mode):
    keywords = {"num_envs": 3, "max_episode_steps": 4, "autoreset_mode": mode}
    plain = gym.make_vec("AoCI-Field-v0", **keywords)
    box = gym.make_vec("AoCIBox-Field-v0", **keywords)
    encode = LadderFeatures(gym.make("AoCI-Field-v0")).observation
    np.testing.assert_equal(box.reset(seed=0)[0], encode(plain.reset(seed=0)[0]))
    for actions in np.random.default_rng(0).integers(2, size=(10, 3)):
        observations, *plain_outcome, plain_info = plain.step(actions)
        features, *box_outcome, box_info = box.step(actions)
        assert features in box.observation_space
        np.testing.assert_equal(features, encode(observations))
        np.testing.assert_equal(box_outcome, plain_outcome)
        final_features = [encode(final) for final in plain_info.get("final_obs", [])]
        np.testing.assert_equal(list(box_info.get("final_obs", [])), final_features)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCIBox-v0"])
@pytest.mark.parametrize(("limit", "ends"), [(-1, []), (None, [1000]), (700, [700])])
def test_make_vec_keeps_the_time_limit_of_a_spec(env_id, limit, ends):
    from_spec = gym.make_vec(gym.make(env_id, max_episode_steps=limit).spec)
    from_json = gym.make_vec(EnvSpec.from_json(from_spec.spec.to_json()))
    for envs in (from_spec, from_json):
        envs.reset(seed=0)
        truncated_steps = []
        for step in range(1, 1002):
            _, _, _, (truncated,), _ = envs.step([1])
            if truncated:
                truncated_steps.append(step)
        assert truncated_steps == ends
