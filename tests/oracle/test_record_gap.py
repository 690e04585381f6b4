import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode

import aoci_gym
from aoci_gym import RecordGap, VectorRecordGap, evaluate, policies, scenarios, values
from aoci_gym.envs.single import AoCIEnv
from tests.adapters.helpers import SMALL, small

SMALL_CAPS = {"max_aoci": 12, "max_aoi": 9}
UNEVEN = [[0.95, 0.05, 0], [0.1, 0.2, 0.7], [0, 0.6, 0.4]]
THETA = aoci_gym.solve(SMALL).average_cost


def losses_of(model):
    """What each action loses, by the observation, from the solver of values."""
    q = values(model).q
    return q.max(axis=-1, keepdims=True) - q


LOSSES = losses_of(SMALL)


def play(env, choose, steps, seed=0):
    """Returns the info of each step."""
    observation, _ = env.reset(seed=seed)
    infos = []
    for _ in range(steps):
        observation, _, _, truncated, info = env.step(choose(observation))
        infos.append(info)
        if truncated:
            observation, _ = env.reset()
    return infos


def vector_env(kind, mode=AutoresetMode.NEXT_STEP, **keywords):
    if kind == "vector_entry_point":
        return gym.make_vec("AoCI-v0", 3, kind, autoreset_mode=mode, **SMALL_CAPS, **keywords)
    return gym.make_vec("AoCI-v0", 3, kind, {"autoreset_mode": mode}, **SMALL_CAPS, **keywords)


@pytest.mark.parametrize("env_id", scenarios.SUITE + scenarios.HARD)
def test_every_scenario_and_twin_counts_the_loss_of_each_slot(env_id):
    keywords = {"max_aoci": 20, "max_episode_steps": 200}
    model = scenarios.model(env_id, max_aoci=20)
    losses, theta = losses_of(model), aoci_gym.solve(model).average_cost
    actions = (np.random.default_rng(0).random((200, 2)) < 0.2).astype(int)
    for make, recorder, played in (
        (lambda name: gym.make(name, **keywords), RecordGap, actions[:, 0]),
        (lambda name: gym.make_vec(name, 2, **keywords), VectorRecordGap, actions),
    ):
        env, twin = recorder(make(env_id)), recorder(make(env_id.replace("AoCI", "AoCIBox")))
        observation, _ = env.reset(seed=1)
        twin.reset(seed=1)
        regret = 0
        for action in played:
            regret += losses[(*observation.T, action)]
            observation, *_, info = env.step(action)
            twin.step(action)
        assert info["excess"] == pytest.approx(regret / 200)
        assert info["gap"] == pytest.approx(regret / 200 / theta)
        assert list(env.gaps) == list(twin.gaps) == np.ravel(info["gap"]).tolist()
        assert (env.regret, env.steps) == (pytest.approx(np.sum(regret)), played.size)


@pytest.mark.parametrize("keywords", [{}, {"source": UNEVEN, "max_aoci": 30}], ids=["paper", "not"])
def test_the_mean_is_the_gap_of_evaluate_whether_or_not_the_ages_are_markov(keywords):
    single = RecordGap(gym.make("AoCI-v0", **keywords))
    play(single, lambda ages: ages[0] >= 4, 40_000)
    batch = VectorRecordGap(gym.make_vec("AoCI-v0", 500, **keywords), buffer_length=500)
    ages, _ = batch.reset(seed=0)
    for _ in range(1000):
        ages, *_ = batch.step(ages[:, 0] >= 4)
    exact = evaluate(single, policies.threshold(4)).gap
    for gaps in (single.gaps, batch.gaps):
        margin = 4 * np.std(gaps) / np.sqrt(len(gaps))
        assert abs(np.mean(gaps) - exact) < margin < 0.1 * exact


def test_only_the_last_step_shows_the_oracle_and_the_trajectory_is_the_same():
    env = RecordGap(small(max_episode_steps=5), buffer_length=2)
    infos = play(env, lambda _: 1, 17)
    assert [step for step, info in enumerate(infos, 1) if "gap" in info] == [5, 10, 15]
    assert list(env.gaps) == [infos[9]["gap"], infos[14]["gap"]]
    assert type(infos[4]["gap"]) is type(infos[4]["excess"]) is type(env.regret) is float
    rest = [{key: info[key] for key in info.keys() - {"gap", "excess"}} for info in infos]
    assert rest == play(small(max_episode_steps=5), lambda _: 1, 17)


def test_an_abandoned_episode_counts_in_the_totals_alone():
    env = RecordGap(small(max_episode_steps=3))
    play(env, lambda _: 1, 2)
    wasted = env.regret
    assert play(env, lambda _: 0, 3)[-1]["gap"] == 0 < wasted == env.regret
    assert env.steps == 5


def test_the_totals_serve_a_run_with_no_time_limit():
    env = RecordGap(small(max_episode_steps=-1))
    play(env, lambda _: 0, 1500)
    ages = [(min(slot, 12), min(slot, 9), 0) for slot in range(1, 1501)]
    assert env.regret == pytest.approx(sum(LOSSES[each] for each in ages))
    assert (env.steps, list(env.gaps)) == (1500, [])
    again = RecordGap(env)
    again.step(0)
    assert (again.steps, env.steps) == (1, 1501)


class InvertedAndRepeated(gym.Wrapper):
    def step(self, action):
        self.env.step(1 - action)
        return self.env.step(1 - action)


def test_what_counts_is_what_the_simulator_plays():
    above = RecordGap(InvertedAndRepeated(small(max_episode_steps=20)))
    plain = RecordGap(small(max_episode_steps=20))
    play(above, lambda _: 0, 30)
    play(plain, lambda _: 1, 60)
    assert above.gaps == plain.gaps
    assert (above.regret, above.steps) == (plain.regret, 60)


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("kind", ["vector_entry_point", "sync", "async"])
def test_every_vector_environment_in_every_autoreset_mode(kind, mode):
    envs = VectorRecordGap(vector_env(kind, mode, max_episode_steps=7))
    rng = np.random.default_rng(0)
    ages, _ = envs.reset(seed=0)
    episodes, gaps, losses = [[], [], []], [], []
    only_resets = np.zeros(3, dtype=bool)
    for step in range(40):
        if step == 3:
            ages, _ = envs.reset(options={"reset_mask": np.array([False, True, False])})
            episodes[1] = []
        actions = rng.integers(2, size=3)
        for index in np.flatnonzero(~only_resets):
            losses.append(LOSSES[(*ages[index], actions[index])])
            episodes[index].append(losses[-1])
        ages, _, _, truncated, info = envs.step(actions)
        assert ("gap" in info) == truncated.any()
        for index in np.flatnonzero(truncated):
            gaps.append(np.mean(episodes[index]) / THETA)
            episodes[index] = []
            for holder in (info, info.get("final_info", info)):
                assert holder["gap"][index] == pytest.approx(gaps[-1])
                assert holder["_gap"].tolist() == holder["_excess"].tolist() == truncated.tolist()
        if mode is AutoresetMode.NEXT_STEP:
            only_resets = truncated
        elif mode is AutoresetMode.DISABLED and truncated.any():
            ages, _ = envs.reset(options={"reset_mask": truncated})
    envs.close()
    assert list(envs.gaps) == pytest.approx(gaps)
    assert (envs.regret, envs.steps) == (pytest.approx(sum(losses)), len(losses))


def test_the_single_wrapper_in_workers():
    envs = vector_env("async", max_episode_steps=4, wrappers=[RecordGap])
    envs.reset(seed=0)
    *_, info = [envs.step([0, 1, 1]) for _ in range(4)][-1]
    assert info["excess"] == pytest.approx(np.array(envs.get_attr("regret")) / 4)
    assert info["gap"][0] == 0 < info["gap"][1]
    assert evaluate(envs, lambda ages: ages[0] >= 4) == evaluate(SMALL, policies.threshold(4))
    envs.close()


def test_a_refused_action_is_not_counted():
    single, batch = RecordGap(small()), VectorRecordGap(vector_env("vector_entry_point"))
    for env, action in ((single, 2), (batch, np.array([1, 1, 2]))):
        env.reset(seed=0)
        with pytest.raises(ValueError, match="must be 0"):
            env.step(action)
        assert (env.regret, env.steps) == (0, 0)


def test_there_is_no_gap_where_the_optimum_costs_nothing():
    free = {"source": "walk:3,1", "p_success": 1, "update_cost": 0, "penalty": "deadline:3"}
    info = play(RecordGap(small(max_episode_steps=9, **free)), lambda _: 0, 9)[-1]
    assert info["gap"] is None
    assert info["excess"] == pytest.approx(evaluate(small(**free), lambda _: 0, 9).excess)


def test_scoring_leaves_the_totals_alone():
    env = RecordGap(gym.wrappers.FrameStackObservation(small(), 2))
    aoci_gym.simulate(env, lambda frames: frames[-1][0] >= 4, 3000)
    assert (env.steps, list(env.gaps)) == (0, [])


def test_it_survives_a_spec_a_pickle_and_a_copy():
    env = RecordGap(small(max_episode_steps=5), buffer_length=3)
    remade = gym.make(EnvSpec.from_json(env.spec.to_json()))
    for each in (remade, pickle.loads(pickle.dumps(env)), copy.deepcopy(env), env):
        play(each, lambda _: 1, 20)
        assert (each.steps, list(each.gaps)) == (20, list(remade.gaps))
        assert len(each.gaps) == 3


class OwnStep(AoCIEnv):
    def step(self, action):
        return super().step(action)


class Holder(gym.Env):
    def __init__(self):
        self.inner = small()


class Locked(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.lock = threading.Lock()

    def step(self, action):
        return self.env.step(action)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (lambda: RecordGap(OwnStep()), "own step.*directly on the result of gym.make"),
        (lambda: RecordGap(Holder()), "hides it.*directly on the result of gym.make"),
        (lambda: RecordGap("AoCI-v0"), "not 'AoCI-v0'.*gym.make"),
        (lambda: RecordGap(gym.make("AoCINetwork-v0")), "network of sensors"),
        (lambda: RecordGap(gym.make("AoCITrace-v0")), "no exact model"),
        (lambda: RecordGap(vector_env("sync")), "use aoci_gym.VectorRecordGap"),
        (lambda: RecordGap(small(), buffer_length=0), "buffer_length"),
        (lambda: VectorRecordGap(small()), "RecordGap directly"),
        (
            lambda: VectorRecordGap(gym.wrappers.vector.DictInfoToList(vector_env("sync"))),
            "beneath DictInfoToList",
        ),
        (
            lambda: VectorRecordGap(gym.vector.SyncVectorEnv([small, lambda: small(weight=2)])),
            "different models",
        ),
    ],
)
def test_what_cannot_be_counted_is_refused(wrap, message):
    with pytest.raises((TypeError, ValueError), match=message):
        wrap()


def test_a_wrapper_that_cannot_be_copied():
    here = RecordGap(Locked(small()))
    play(here, lambda _: 1, 3)
    assert here.steps == 3
    envs = vector_env("async", wrappers=[Locked])
    with pytest.raises(ValueError, match=r"gym.make, in each worker"):
        VectorRecordGap(envs)
    envs.close()


def test_a_change_of_environment_beneath_it_is_refused():
    curriculum = gym.Wrapper(small())
    env = RecordGap(curriculum)
    curriculum.env = small(p_success=0.3)
    with pytest.raises(ValueError, match="another environment"):
        env.reset()


def test_sb3s_vector_environments_are_pointed_to_its_maker():
    sb3 = pytest.importorskip("aoci_gym.sb3")
    for recorder in (RecordGap, VectorRecordGap):
        with pytest.raises(TypeError, match="make_vec_env"):
            recorder(sb3.AoCIVecEnv(SMALL))
    with pytest.raises(ValueError, match="cannot run RecordGap: use SB3's make_vec_env"):
        sb3.AoCIVecEnv(RecordGap(small()))
