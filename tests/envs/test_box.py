import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from aoci_gym import evaluate, scenarios, solve
from aoci_gym.wrappers import LadderFeatures


@pytest.mark.parametrize("scenario", [*scenarios.SUITE, *scenarios.HARD])
def test_a_twin_is_its_scenario_under_the_ladder(scenario):
    twin = gym.make(scenario.replace("AoCI", "AoCIBox"))
    wrapped = LadderFeatures(gym.make(scenario))
    assert twin.observation_space == wrapped.observation_space
    assert scenarios.model(twin.spec.id) == twin.unwrapped.model == scenarios.model(scenario)
    np.testing.assert_equal(twin.reset(seed=1), wrapped.reset(seed=1))
    for action in np.random.default_rng(0).integers(2, size=30):
        np.testing.assert_equal(twin.step(action), wrapped.step(action))


def test_the_checker_passes_a_twin():
    check_env(gym.make("AoCIBox-Field-v0").unwrapped)


@pytest.mark.parametrize("scenario", [*scenarios.SUITE, *scenarios.HARD])
def test_the_reward_threshold_is_one_percent_from_the_optimum(scenario):
    optimal_return = -1000 * evaluate(scenario, solve(scenario)).horizon_cost
    for env_id in (scenario, scenario.replace("AoCI", "AoCIBox")):
        threshold = gym.make(env_id).spec.reward_threshold
        assert threshold == pytest.approx(1.01 * optimal_return, rel=1e-4)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_the_vector_twin_encodes_every_observation(mode):
    keywords = {"num_envs": 3, "max_episode_steps": 4, "autoreset_mode": mode}
    plain, twin = (gym.make_vec(f"{name}-Field-v0", **keywords) for name in ("AoCI", "AoCIBox"))
    encode = LadderFeatures(gym.make("AoCI-Field-v0")).observation
    np.testing.assert_equal(twin.reset(seed=0)[0], encode(plain.reset(seed=0)[0]))
    for actions in np.random.default_rng(0).integers(2, size=(10, 3)):
        (raw, *rest, info), (features, *twins_rest, twins_info) = (
            envs.step(actions) for envs in (plain, twin)
        )
        assert features in twin.observation_space
        np.testing.assert_equal((features, twins_rest), (encode(raw), rest))
        finals = list(map(encode, info.get("final_obs", [])))
        np.testing.assert_equal(list(twins_info.get("final_obs", [])), finals)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCIBox-v0"])
@pytest.mark.parametrize(("limit", "ends"), [(-1, []), (None, [1000]), (700, [700])])
def test_make_vec_keeps_the_time_limit_of_a_spec(env_id, limit, ends):
    envs = gym.make_vec(gym.make(env_id, max_episode_steps=limit).spec)
    for each in (envs, gym.make_vec(EnvSpec.from_json(envs.spec.to_json()))):
        each.reset(seed=0)
        assert [step for step in range(1, 1002) if each.step([1])[3][0]] == ends
