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
from tests.network.joint import MOTLEY, exact_cost, sensor
from tests.network.test_scores import careless

IDS = ["AoCINetwork-v0", "AoCINetworkBox-v0"]


def played(env, steps=80, seed=None):
    first = env.reset(seed=seed) if seed is not None else None
    env.action_space.seed(0)
    return [first, *(env.step(env.action_space.sample()) for _ in range(steps))]


@pytest.mark.parametrize("keywords", [{}, MOTLEY.keywords()], ids=["default", "motley"])
@pytest.mark.parametrize("env_id", IDS)
def test_the_checkers_have_nothing_to_say(env_id, keywords):
    env = gym.make(env_id, **keywords)
    check_env(env.unwrapped, skip_render_check=bool(keywords))
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env)


def test_copies_pickles_and_specs_play_alike():
    sensors = [Model(np.array([[0.5, 0.5], [0.2, 0.8]])), "AoCI-Field-v0", {"p_success": 0.3}]
    env = gym.make(IDS[0], sensors=sensors, channels=2, priorities=np.array([1, 2, 3]))
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert rebuilt.unwrapped.network == env.unwrapped.network
    assert data_equivalence(played(rebuilt, seed=1), played(env, seed=1), exact=True)
    for twin in (copy.deepcopy(env), pickle.loads(pickle.dumps(env))):
        assert data_equivalence(played(twin), played(copy.deepcopy(env)), exact=True)


def test_info_is_alike_in_every_step():
    (_, first), *steps = played(gym.make(IDS[0], **MOTLEY.keywords()), seed=0)
    for _, reward, _, _, info in steps:
        assert [(key, each.shape, each.dtype) for key, each in info.items()] == [
            (key, (3,), each.dtype) for key, each in first.items()
        ]
        assert reward == pytest.approx(info["rewards"].sum())


def test_both_forms_cost_what_the_joint_chain_does():
    exact, keywords = exact_cost(MOTLEY, careless), MOTLEY.keywords() | {"max_episode_steps": -1}
    for mode, copies in (("sync", 1), ("vector_entry_point", 10)):
        envs = gym.make_vec(IDS[0], copies, mode, **keywords)
        observations, rewards = envs.reset(seed=0)[0], []
        for _ in range(6000 // copies):
            observations, reward, *_ = envs.step(np.array(list(map(careless, observations))))
            rewards.append(reward)
        assert -np.mean(rewards) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_identical_sensors_do_not_lose_packets_together(mode):
    envs = gym.make_vec(IDS[0], 2, mode, sensors=[{"p_success": 0.5}] * 3, channels=3)
    envs.reset(seed=0)
    infos = [envs.step([[1, 2, 3]] * 2)[4] for _ in range(900)]
    flags = np.array([[info["delivered"], info["stale"]] for info in infos]).reshape(900, -1)
    assert np.abs(np.corrcoef(flags.T) - np.eye(12)).max() < 0.12


def test_a_sensor_keeps_its_stream_whoever_joins():
    histories = []
    for count in (1, 3):
        env = gym.make(IDS[0], sensors=["AoCI-Field-v0"] * count)
        env.reset(seed=5)
        histories.append([env.step(slot % 2)[0][:5].tolist() for slot in range(200)])
    assert histories[0] == histories[1]


def test_one_sensor_on_one_channel_plays_as_it_does_alone():
    keywords = sensor("walk:3,1", 1, 5, 2, battery=2, p_harvest=1)  # nothing is left to chance
    alone, network = gym.make("AoCI-v0", **keywords), gym.make(IDS[0], sensors=[keywords])
    assert (alone.observation_space, alone.action_space) == (
        network.observation_space,
        network.action_space,
    )
    steps = zip(played(alone, seed=0)[1:], played(network, seed=0)[1:], strict=True)
    for (*single, info), (*joint, infos) in steps:
        assert data_equivalence(single, joint, exact=True)
        assert all(infos[key].tolist() == [info[key]] for key in info)


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
@pytest.mark.parametrize("env_id", IDS)
def test_autoreset_matches_gymnasiums_own(env_id, mode):
    sensors = [sensor("walk:3,1", 1, 5, 2), sensor("walk:2,1", 1, 4, battery=1, p_harvest=1)]
    keywords = {"sensors": sensors, "max_episode_steps": 4}
    ours = gym.make_vec(env_id, 3, autoreset_mode=mode, **keywords)
    theirs = gym.make_vec(env_id, 3, "sync", {"autoreset_mode": mode}, **keywords)
    assert data_equivalence(played(ours, 11, seed=0), played(theirs, 11, seed=0), exact=True)


def test_the_twin_shows_each_sensors_ladder():
    keywords, state = MOTLEY.keywords(), [3, 1, 1, 2, 2, 2, 1, 1, 0]
    features = gym.make(IDS[1], **keywords).reset(options={"state": state})[0]
    expected = [
        wrappers.LadderFeatures(gym.make("AoCI-v0", **each)).observation(np.array(part))
        for each, part in zip(keywords["sensors"], np.split(state, [3, 5]), strict=True)
    ]
    assert features.tolist() == np.concatenate(expected).tolist()


def test_rendering_shows_who_was_served():
    sensors = [sensor("walk:3,1", 1, 9), sensor("walk:3,1", 0, 9), sensor("walk:2,1", 1, 9)]
    env = gym.make(IDS[0], sensors=sensors, channels=2, render_mode="ansi")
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
    for env, wrong in ((gym.make(IDS[0]), action), (gym.make_vec(IDS[0], 2), [1, action])):
        env.reset(seed=0)
        twin = copy.deepcopy(env)
        with pytest.raises(ValueError, match="action"):
            env.step(wrong)
        assert data_equivalence(played(env, 3), played(twin, 3), exact=True)
