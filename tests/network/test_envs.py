"""The network's environments, single and vector."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode

from aoci_gym import Model, wrappers
from aoci_gym.network import Network
from tests.network.joint import MOTLEY, careless_scheduler, exact_cost, sensor

PLAIN_ID = "AoCINetwork-v0"
BOX_ID = "AoCINetworkBox-v0"


def trajectory(env, steps=80, seed=None):
    """Returns the results of some fixed actions. With a seed, that of a reset comes first."""
    results = [] if seed is None else [env.reset(seed=seed)]
    env.action_space.seed(0)
    return results + [env.step(env.action_space.sample()) for _ in range(steps)]


@pytest.mark.parametrize("keywords", [{}, MOTLEY.keywords()], ids=["default", "motley"])
@pytest.mark.parametrize("env_id", [PLAIN_ID, BOX_ID])
def test_the_checkers_of_gymnasium_and_sb3_pass(env_id, keywords):
    env = gym.make(env_id, **keywords)
    check_env(env.unwrapped, skip_render_check=bool(keywords))
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env)


def test_copies_pickles_and_specs_play_alike():
    sensors = [Model(np.array([[0.5, 0.5], [0.2, 0.8]])), "AoCI-Field-v0", {"p_success": 0.3}]
    env = gym.make(PLAIN_ID, sensors=sensors, channels=2, priorities=np.array([1, 2, 3]))
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert rebuilt.unwrapped.network == env.unwrapped.network
    assert data_equivalence(trajectory(rebuilt, seed=1), trajectory(env, seed=1), exact=True)
    for clone in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert data_equivalence(trajectory(clone), trajectory(copy.deepcopy(env)), exact=True)


def test_info_is_alike_in_every_step():
    (_, first), *steps = trajectory(gym.make(PLAIN_ID, **MOTLEY.keywords()), seed=0)
    for _, reward, _, _, info in steps:
        assert [(key, each.shape, each.dtype) for key, each in info.items()] == [
            (key, (3,), each.dtype) for key, each in first.items()
        ]
        assert reward == pytest.approx(info["rewards"].sum())


def test_both_forms_cost_what_the_joint_chain_does():
    exact = exact_cost(MOTLEY, careless_scheduler)
    for mode, copies in (("sync", 1), ("vector_entry_point", 10)):
        envs = gym.make_vec(PLAIN_ID, copies, mode, max_episode_steps=-1, **MOTLEY.keywords())
        observations, _ = envs.reset(seed=0)
        rewards = []
        for _ in range(6000 // copies):
            actions = np.array([careless_scheduler(observation) for observation in observations])
            observations, reward, *_ = envs.step(actions)
            rewards.append(reward)
        assert -np.mean(rewards) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_identical_sensors_do_not_lose_packets_together(mode):
    envs = gym.make_vec(PLAIN_ID, 2, mode, sensors=[{"p_success": 0.5}] * 3, channels=3)
    envs.reset(seed=0)
    infos = [envs.step([[1, 2, 3]] * 2)[-1] for _ in range(900)]
    flags = np.array([[info["delivered"], info["stale"]] for info in infos]).reshape(900, -1)
    assert np.abs(np.corrcoef(flags.T) - np.eye(12)).max() < 0.12


def test_a_sensor_keeps_its_stream_whoever_joins():
    histories = []
    for count in (1, 3):
        env = gym.make(PLAIN_ID, sensors=["AoCI-Field-v0"] * count)
        env.reset(seed=5)
        observations = [env.step(slot % 2)[0] for slot in range(200)]
        first_sensor = slice(len(env.unwrapped.network.sensors[0].axes))
        histories.append([observation[first_sensor].tolist() for observation in observations])
    assert histories[0] == histories[1]


def test_one_sensor_on_one_channel_plays_as_it_does_alone():
    keywords = sensor("walk:3,1", 1, 5, 2, battery=2, p_harvest=1)  # nothing is left to chance
    alone = gym.make("AoCI-v0", **keywords)
    network = gym.make(PLAIN_ID, sensors=[keywords])
    assert alone.observation_space == network.observation_space
    assert alone.action_space == network.action_space
    steps = zip(trajectory(alone, seed=0)[1:], trajectory(network, seed=0)[1:], strict=True)
    for (*single, info), (*joint, infos) in steps:
        assert data_equivalence(single, joint, exact=True)
        assert all(infos[key].tolist() == [info[key]] for key in info)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", [PLAIN_ID, BOX_ID])
def test_autoreset_matches_gymnasiums_own(env_id, mode):
    sensors = [sensor("walk:3,1", 1, 5, 2), sensor("walk:2,1", 1, 4, battery=1, p_harvest=1)]
    keywords = {"sensors": sensors, "max_episode_steps": 4}
    ours = gym.make_vec(env_id, 3, autoreset_mode=mode, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keywords)
    assert data_equivalence(
        trajectory(ours, 11, seed=0), trajectory(theirs, 11, seed=0), exact=True
    )


def test_the_box_id_shows_each_sensors_ladder_features():
    keywords = MOTLEY.keywords()
    observations = [[3, 1, 1], [2, 2], [2, 1, 1, 0]]
    state = np.concatenate(observations).tolist()
    features, _ = gym.make(BOX_ID, **keywords).reset(options={"state": state})
    expected = [
        wrappers.LadderFeatures(gym.make("AoCI-v0", **own)).observation(np.array(observation))
        for own, observation in zip(keywords["sensors"], observations, strict=True)
    ]
    assert features.tolist() == np.concatenate(expected).tolist()


def test_rendering_shows_who_was_served():
    sensors = [sensor("walk:3,1", 1, 9), sensor("walk:3,1", 0, 9), sensor("walk:2,1", 1, 9)]
    env = gym.make(PLAIN_ID, sensors=sensors, channels=2, render_mode="ansi")
    env.reset(seed=0)
    env.step([1, 1])
    env.step([3, 2])
    assert [" ".join(line.split()) for line in env.render().splitlines()] == [
        "slot 2 served 2, 3",
        "sensor 1 AoCI 2 AoI 2 !.",
        "sensor 2 AoCI 3 AoI 3 .x",
        "sensor 3 AoCI 3 AoI 1 .=",
    ]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"sensors": []}, "from 1 to 100,000 sensors, not 0"),
        ({"sensors": ["AoCI-v0"] * 100_001}, "not 100,001"),
        ({"sensors": "AoCI-v0"}, "must be a list"),
        ({"channels": 5}, "channels=5 is more than the 4"),
        ({"channels": 0}, "channels must be"),
        ({"sensors": [{}, {"p_success": 2}]}, r"sensor 2 \(index 1\): p_success"),
        ({"sensors": [{}, {}, {"p_sucess": 1}]}, "sensor 3 .*Did you mean 'p_success'"),
        ({"sensors": [{}, 7]}, "sensor 2 .*expected a Model"),
        ({"priorities": [1, 2]}, "list of 4"),
        ({"priorities": [1, 1, -1, 1]}, "priority of sensor 3"),
    ],
)
def test_mistakes_in_a_network(keywords, words):
    with pytest.raises((ValueError, TypeError), match=words):
        Network(**keywords)


@pytest.mark.parametrize("action", [5, -1, 1.5, np.nan, "1", None, [1, 2], 2**70])
def test_a_wrong_action_changes_nothing(action):
    for env, wrong in ((gym.make(PLAIN_ID), action), (gym.make_vec(PLAIN_ID, 2), [1, action])):
        env.reset(seed=0)
        clone = copy.deepcopy(env)
        with pytest.raises(ValueError, match="action"):
            env.step(wrong)
        assert data_equivalence(trajectory(env, 3), trajectory(clone, 3), exact=True)
