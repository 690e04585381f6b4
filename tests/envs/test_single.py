import copy
import pickle
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from scipy.stats import binom

from aoci_gym import Model, evaluate, policies, scenarios, traces
from tests import reference
from tests.reference import LOPSIDED

IDS = [*scenarios.SUITE, *scenarios.HARD, "AoCITrace-v0"]
BAD_ACTIONS = [2, -1, 0.5, float("nan"), None, "1", [0, 1], np.array([2]), 256]


def play(env, actions):
    return [(o.tolist(), *rest) for o, *rest in map(env.step, actions)]


@pytest.mark.parametrize("content", [False, True])
@pytest.mark.parametrize("env_id", IDS)
def test_both_checkers_pass_with_no_warning(env_id, content):
    sb3 = pytest.importorskip("stable_baselines3.common.env_checker")
    env = gym.make(env_id, observe_content=content)
    check_env(env.unwrapped)
    sb3.check_env(env)
    assert tuple(env.observation_space.nvec) == env.unwrapped.model.table_shape


def test_a_fresh_process_steps_without_heavy_libraries():
    program = (
        "import sys, aoci_gym, gymnasium as gym\n"
        "for name in ('aoci_gym:AoCI-v0', *(name for name in gym.registry if 'AoCI' in name)):\n"
        "    env = gym.make(name, render_mode='rgb_array'); env.reset(); env.step(1)\n"
        "print(sorted({'numba', 'scipy', 'matplotlib', 'torch', 'pandas'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "[]\n"


def single_transitions(keywords, steps=120_000):
    env, rng = gym.make("AoCI-v0", max_episode_steps=-1, **keywords), np.random.default_rng(0)
    actions = (rng.random(steps) < 0.3).astype(int)
    first = env.reset(seed=0)[0]
    observations, rewards, *_ = zip(*map(env.step, actions), strict=True)
    return np.array([first, *observations[:-1]]), actions, np.array(rewards), np.array(observations)


def vector_transitions(keywords, steps=300):
    envs, rng = gym.make_vec("AoCI-v0", 2000, **keywords), np.random.default_rng(0)
    actions = (rng.random((steps, 2000)) < 0.3).astype(int)
    first = envs.reset(seed=0)[0]
    observations, rewards, *_ = zip(*map(envs.step, actions), strict=True)
    return map(np.concatenate, ([first, *observations[:-1]], actions, rewards, observations))


@pytest.mark.parametrize("transitions", [single_transitions, vector_transitions])
@pytest.mark.parametrize(
    "keywords",
    [
        {"source": "walk:4,0.2", "max_aoci": 5, "max_aoi": 2},
        {"source": "walk:4,0.5", "max_aoci": 3, "max_aoi": 5, "weight": 0.5},
        {"source": "sticky:3,0.8", "max_aoci": 4, "max_aoi": 1},
        {"source": LOPSIDED, "max_aoci": 4, "max_aoi": 3, "observe_content": True},
        {"source": LOPSIDED, "max_aoci": 2, "observe_content": True, "penalty": "power:2"}
        | {"channel": "bursty:0.3,0.4", "p_success": [0.9, 0.2], "battery": 2, "p_harvest": 0.4},
    ],
)
def test_frequencies_and_costs_follow_the_model_at_the_caps_too(transitions, keywords):
    visits = follow_the_law(Model(**{"p_success": 0.7} | keywords), transitions)
    assert visits[:, -1].min() > 100  # the corner


@settings(max_examples=settings.default.max_examples // 3)
@given(reference.wide_models(observe_content=True, max_cap=3))
def test_every_mix_of_keywords_follows_the_model(model):
    follow_the_law(model, vector_transitions, 30)
    follow_the_law(model, single_transitions, 4000)


def follow_the_law(model, transitions, *steps):
    _, moves, costs = reference.process(model, model.observe_content)
    before, actions, rewards, after = transitions(model.keywords(), *steps)
    first = np.array([1, 1, 0, 0, 0][: before.shape[1]])
    here, there = (
        np.ravel_multi_index((each - first).T, model.table_shape - first)
        for each in (before, after)
    )
    np.testing.assert_allclose(rewards, -costs[here, actions], rtol=1e-14)
    counts = np.zeros(moves.shape)
    np.add.at(counts, (actions, here, there), 1)
    visits = counts.sum(axis=2, keepdims=True)
    assert not counts[moves == 0].any()
    unsure = (moves > 0) & (moves < 1 - 1e-12) & (visits > 0)
    low, high = binom.interval(
        1 - 1e-8, np.broadcast_to(visits, moves.shape)[unsure], moves[unsure]
    )
    assert ((low <= counts[unsure]) & (counts[unsure] <= high)).all()
    return visits


def test_an_update_on_an_empty_battery_is_an_idle_slot():
    env = gym.make("AoCI-Field-v0", p_harvest=1e-9, render_mode="ansi")
    assert env.reset(seed=0)[0][-1] == 4
    env.reset(options={"state": (7, 3, 2, 1, 1)})
    assert env.render().split()[-4:] == ["channel", "1", "charge", "1"]
    (first, paid, *_, sent), (_, unpaid, *_, unsent) = env.step(1), env.step(1)
    assert (paid, sent["sent"], unpaid, unsent["sent"]) == (-9, True, -first[0], False)
    with pytest.raises(ValueError, match=r"starting charge.*0 to 4, not 5"):
        env.reset(options={"state": (7, 3, 2, 1, 5)})


def test_the_first_channel_state_is_stationary():
    observations, _ = gym.make_vec("AoCI-Bursty-v0", 50_000).reset(seed=0)
    assert observations[:, 2].mean() == pytest.approx(0.05 / 0.25, abs=0.006)


def test_the_ages_follow_the_papers_definition():
    env = gym.make(
        "AoCI-v0", source="sticky:3,0.6", p_success=0.6, max_aoci=2000, observe_content=True
    )
    observation, info = env.reset(seed=2)
    packets = [(-1, observation[2])]  # (generation time, content) of each delivered update
    for time, action in enumerate(np.random.default_rng(0).integers(2, size=900)):
        latest = packets[-1][1]
        differing = [index for index, (_, content) in enumerate(packets) if content != latest]
        assert observation[0] == time - packets[max(differing, default=-1) + 1][0]
        assert observation[1] == time - packets[-1][0]
        stale = info["stale"]
        observation, _, terminated, _, info = env.step(action)
        if info["delivered"]:
            packets.append((time, observation[2]))
        assert info["changed"] == (observation[2] != latest) == (info["delivered"] and stale)
        assert not terminated
    assert len(packets) > 200


@pytest.mark.parametrize("genie", [False, True])
def test_a_plain_loop_meets_evaluate(genie):
    env = gym.make("AoCI-Drift-v0", max_episode_steps=-1)
    policy = (
        policies.sample_at_change()
        if genie
        else (lambda observation, info=None: observation[0] > 4)
    )
    (observation, info), costs = env.reset(seed=0), []
    for _ in range(100_000):
        observation, reward, _, _, info = env.step(policy(observation, info))
        costs.append(-reward)
    assert np.mean(costs) == pytest.approx(evaluate(env, policy).average_cost, rel=0.01)


def test_the_time_limit_truncates_and_idling_stays_in_the_space():
    env = gym.make("AoCI-v0", max_aoi=40)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)
    assert env.reset(seed=0)[0].tolist() == [1, 1]
    steps = [env.step(0) for _ in range(1000)]
    assert [step[3] for step in steps] == [False] * 999 + [True]
    assert all(step[0] in env.observation_space and step[0].dtype == np.int64 for step in steps)
    assert [step[0].tolist() for step in steps] == [
        [min(t, 100), min(t, 40)] for t in range(2, 1002)
    ]


def test_the_first_content_is_stationary():
    source = [[0.9, 0.1], [0.4, 0.6]]
    envs = gym.make_vec("AoCI-v0", 50_000, source=source, observe_content=True)
    observations, info = envs.reset(seed=0)
    assert observations[:, 2].mean() == pytest.approx(0.2, abs=0.006)
    assert info["stale"].mean() == pytest.approx(0.8 * 0.1 + 0.2 * 0.4, abs=0.006)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCITrace-v0"])
class TestHabits:
    def test_every_spelling_of_an_action_steps_alike(self, env_id):
        outcomes = []
        for one in (1, True, np.int64(1), np.array(1), np.array([1]), np.True_, 1.0):
            env = gym.make(env_id)
            env.reset(seed=0)
            outcomes.append(play(env, [one, one * 0] * 15))
        assert all(each == outcomes[0] for each in outcomes)

    @pytest.mark.parametrize("action", BAD_ACTIONS, ids=repr)
    def test_a_bad_action_changes_nothing(self, env_id, action):
        env, twin = gym.make(env_id), gym.make(env_id)
        env.reset(seed=0), twin.reset(seed=0)
        with pytest.raises(ValueError, match=r"0 .*or 1"):
            env.step(action)
        assert play(env, [1] * 1000) == play(twin, [1] * 1000)

    def test_what_was_returned_never_changes(self, env_id):
        env = gym.make(env_id)
        kept = [env.reset(seed=0), env.step(1)]
        snapshot = copy.deepcopy(kept)
        play(env, [1, 0, 0] * 9), env.reset()
        np.testing.assert_equal(kept, snapshot)

    @pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
    def test_a_copy_at_step_17_continues_alike(self, env_id, clone):
        env = gym.make(env_id, render_mode="rgb_array", p_success=0.5)
        env.reset(seed=0)
        play(env, [1] * 17), env.render()
        twin = clone(env)
        assert play(twin, [1] * 990) == play(env, [1] * 990)

    def test_reseeding_discards_buffered_numbers(self, env_id):
        env = gym.make(env_id, p_success=0.5)
        runs = [(env.reset(seed=seed)[1], play(env, [1] * 40)) for seed in (5, 5, 6)]
        assert runs[0] == runs[1] != runs[2]

    def test_exploring_starts(self, env_id):
        env = gym.make(env_id, observe_content=True)
        assert env.reset(options={"state": (7, 3)})[0].tolist()[:2] == [7, 3]
        assert env.reset(options={"state": np.array([7, 3, 1])})[0].tolist() == [7, 3, 1]
        for options in ({"state": (0, 1)}, {"state": (1, 101)}, {"state": 3}, {"start": (1, 1)}):
            with pytest.raises(ValueError, match=r"not [013]|'start'"):
                env.reset(options=options)
        assert play(env, [0])[0][:2] == ([8, 4, 1], -7)


def test_an_exploring_start_has_the_source_as_far_on_as_its_aoi():
    envs = gym.make_vec("AoCI-Sticky-v0", 50_000)
    _, info = envs.reset(seed=0, options={"state": (9, 4)})
    assert info["stale"].mean() == pytest.approx((1 - 0.8**4) / 2, abs=0.007)


@pytest.mark.parametrize(
    ("env_id", "keywords"),
    [
        ("AoCI-Costly-v0", {"source": np.array(LOPSIDED), "max_aoci": np.int64(9), "weight": 2}),
        ("AoCI-v0", {"max_aoci": 4, "penalty": range(4)}),
        ("AoCITrace-v0", {"log": np.arange(50.0) % 7, "levels": 3, "p_success": 0.4}),
        ("AoCITrace-v0", {"log": traces.read(np.arange(50) % 7)}),
    ],
)
def test_the_spec_keeps_parameters_through_json(env_id, keywords):
    env = gym.make(env_id, **keywords)
    assert env.unwrapped.model != gym.make(env_id).unwrapped.model
    for spec in (env.spec, EnvSpec.from_json(env.spec.to_json())):
        assert gym.make(spec).unwrapped.model == env.unwrapped.model
