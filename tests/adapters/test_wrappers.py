import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as gym_wrappers

from aoci_gym import agents, evaluate, policies, simulate, solve
from aoci_gym.wrappers import ScaledFeatures, StateIndex
from tests.adapters.helpers import covers, small

sb3 = pytest.importorskip("stable_baselines3")
from stable_baselines3.common import vec_env  # noqa: E402
from stable_baselines3.common.env_util import make_vec_env  # noqa: E402


@pytest.mark.parametrize("content", [False, True])
def test_evaluate_sees_through_our_wrappers(content):
    expected = evaluate(small(observe_content=content), policies.threshold(4))
    scaled = gym_wrappers.RecordEpisodeStatistics(ScaledFeatures(small(observe_content=content)))
    assert evaluate(scaled, lambda features: features[0] > np.log(3.5) / np.log(12)) == expected
    indexed = gym.make(StateIndex(small(observe_content=content)).spec)
    states = indexed.unwrapped.model.states()
    assert evaluate(indexed, lambda index: states[index, 0] >= 4) == expected
    assert [indexed.observation(state) for state in states] == list(
        range(indexed.observation_space.n)
    )
    assert all(scaled.env.observation(state) in scaled.observation_space for state in states)


def test_wrappers_apply_innermost_first():
    doubled = gym_wrappers.TransformObservation(small(), lambda seen: 2 * seen, None)
    shifted = gym_wrappers.TransformObservation(doubled, lambda seen: seen + 1, None)
    assert evaluate(shifted, lambda seen: seen[0] >= 9) == evaluate(small(), policies.threshold(4))


class Remembering(gym.ObservationWrapper):
    last = 0

    def observation(self, observation):
        both, self.last = observation + self.last, observation
        return both


def test_a_wrapper_may_reuse_its_buffer():
    buffer = np.zeros(2)
    env = gym_wrappers.TransformObservation(small(), lambda seen: np.add(seen, 0, buffer), None)
    assert evaluate(env, lambda seen: seen[0] >= 4) == evaluate(small(), policies.threshold(4))


class Noisy(gym.ObservationWrapper):
    rng = np.random.default_rng(0)

    def observation(self, observation):
        return observation + self.rng.normal()


@pytest.mark.parametrize(
    ("name", "wrap"),
    [
        ("FrameStackObservation", lambda env: gym_wrappers.FrameStackObservation(env, 2)),
        ("TimeAwareObservation", gym_wrappers.TimeAwareObservation),
        ("DelayObservation", lambda env: gym_wrappers.DelayObservation(env, 1)),
        (
            "NormalizeObservation",
            lambda env: gym_wrappers.NormalizeObservation(ScaledFeatures(env)),
        ),
        ("TransformAction", lambda env: gym_wrappers.TransformAction(env, lambda a: 1 - a, None)),
        ("Noisy", Noisy),
        ("Remembering", Remembering),
        (
            "VecFrameStack",
            lambda env: vec_env.VecFrameStack(
                vec_env.DummyVecEnv([lambda: ScaledFeatures(env)]), 2
            ),
        ),
    ],
)
def test_other_wrappers_are_refused_by_name(name, wrap):
    env = wrap(small())
    with pytest.raises(ValueError, match=name):
        evaluate(env, lambda observation: 1)
    assert solve(env).average_cost == solve(small()).average_cost


class Blanking(gym.ObservationWrapper):
    def __init__(self, env, chance):
        super().__init__(env)
        self.chance = chance

    def observation(self, observation):
        return np.ones(2, int) if self.np_random.random() < self.chance else observation


class Peeking(gym.ObservationWrapper):
    def observation(self, observation):
        state = self.unwrapped.state
        return np.append(observation, state[2] != state[5])


@pytest.mark.parametrize("chance", [0.2, 0.001])
def test_rare_noise_is_refused(chance):
    with pytest.raises(ValueError, match=r"Blanking.*not a function of the state.*simulate"):
        evaluate(Blanking(small(), chance), lambda seen: seen[0] >= 4)


def test_noise_is_played_on_a_copy():
    env, untouched = (Blanking(small(), 0.2) for _ in range(2))
    env.reset(seed=0), untouched.reset(seed=0)
    # A blank says "idle", so the policy updates with the chance 0.8 where it would.
    exact = evaluate(small(), 0.8 * (np.indices((13, 10))[0] >= 4))
    for policy in (lambda seen: seen[0] >= 4, policies.threshold(4)):
        run = simulate(env, policy, 9000)
        assert covers(run, "update_rate", exact.update_rate)
        assert run.intervals["update_rate"][1] < evaluate(small(), policy).update_rate
    for _ in range(20):
        np.testing.assert_equal(env.step(1), untouched.step(1))


def test_a_table_is_played_under_a_delay():
    # Nothing is random here. The update comes a slot late, and is then repeated.
    env = gym_wrappers.DelayObservation(small(source="walk:3,1", p_success=1), 1)
    assert simulate(env, policies.threshold(4), 600).update_rate == pytest.approx(2 / 6, abs=0.005)


def test_a_wrapper_that_reads_the_source_is_played():
    env = Peeking(small())
    with pytest.raises(ValueError, match="Peeking"):
        evaluate(env, lambda seen: seen[2])
    genie = evaluate(small(), policies.sample_at_change())
    assert covers(simulate(env, lambda seen: seen[2], 6000), "average_cost", genie.average_cost)


def test_changed_actions_are_played():
    env = gym_wrappers.TransformAction(ScaledFeatures(small()), lambda action: 1 - action, None)
    assert simulate(env, policies.zero_wait(), 300).update_rate == 0


class Diary(gym.Wrapper):
    def __init__(self, env):
        super().__init__(env)
        self.steps = []

    def step(self, action):
        self.steps.append(self.env.step(action))
        return self.steps[-1]


def test_a_wrapper_that_only_records_is_accepted_and_records_nothing():
    env = Diary(small())
    assert evaluate(env, lambda seen: seen[0] >= 4) == evaluate(small(), policies.threshold(4))
    assert env.steps == []


class FarClip(gym.Wrapper):
    def step(self, action):
        observation, *rest = self.env.step(action)
        return np.minimum(observation, 1990), *rest


def test_wrappers_that_play_could_overlook():
    with pytest.raises(ValueError, match="FarClip: it changes the observations"):
        evaluate(FarClip(gym.make("AoCI-v0", max_aoci=2000, max_aoi=2)), lambda seen: 1)
    pictures = gym_wrappers.AddRenderObservation(small(render_mode="rgb_array"))
    for call in (evaluate, simulate):
        with pytest.raises(ValueError, match="AddRenderObservation shows pictures"):
            call(pictures, lambda seen: 1)


@pytest.mark.parametrize("mode", ["vector_entry_point", "sync"])
def test_wrappers_of_vector_environments(mode):
    vector, expected = gym_wrappers.vector, evaluate(small(), policies.threshold(4))
    envs = gym.make_vec("AoCI-v0", 3, mode, max_aoci=12, max_aoi=9)
    recorded = vector.RecordEpisodeStatistics(envs)
    assert evaluate(recorded, lambda seen: seen[0] >= 4) == expected
    assert simulate(recorded, lambda seen: seen[0] >= 4) == simulate(small(), policies.threshold(4))
    assert agents.train(lambda *_: policies.threshold(4), recorded).evaluation == expected
    doubled = vector.TransformObservation(recorded, lambda seen: 2 * seen)
    assert evaluate(doubled, lambda seen: seen[0] >= 8) == expected
    moving = vector.NormalizeObservation(envs)
    with pytest.raises(ValueError, match="NormalizeObservation"):
        evaluate(moving, lambda seen: seen[0] > 0)
    assert 0 < simulate(moving, lambda seen: seen[0] > 0, 300).update_rate < 1
    assert moving.obs_rms.count < 1


def test_copies_must_be_alike():
    def scaled(factor):
        return lambda: gym_wrappers.TransformObservation(small(), lambda o: o // factor, None)

    def policy(seen):
        return seen[0] >= 4

    lossy = gym.vector.SyncVectorEnv([small, lambda: small(p_success=0.3)])
    for call in (solve, lambda envs: evaluate(envs, policy), lambda envs: simulate(envs, policy)):
        with pytest.raises(ValueError, match="different models"):
            call(lossy)
    for makers in ([small, scaled(2)], [scaled(2), scaled(3)], [small, lambda: Noisy(small())]):
        with pytest.raises(ValueError, match="differ in their wrappers"):
            simulate(gym.vector.SyncVectorEnv(makers), policy)
    alike = [small, lambda: Diary(small()), lambda: small(source=[[0.5, 0.5]] * 2)]
    assert evaluate(gym.vector.SyncVectorEnv(alike), policy) == evaluate(small(), policy)


def test_a_network_is_sent_to_its_own_module():
    network = gym.Env()
    network.network = "sensors"
    for subject in ("AoCINetworkBox-v0", gym_wrappers.TimeLimit(network, 5)):
        with pytest.raises(ValueError, match=r"aoci_gym\.network"):
            solve(subject)


def test_a_box_id_shows_features():
    def policy(features):
        return features[4] == 1  # the rung from 5 to 6

    for subject in ("AoCIBox-v0", gym.make("AoCIBox-v0"), gym.make_vec("AoCIBox-v0", 2)):
        assert evaluate(subject, policy).gap == evaluate(subject, solve(subject)).gap == 0

    def learn(env, steps, seed):
        assert env.reset()[0] in gym.make("AoCIBox-v0").observation_space
        return policy

    assert agents.train(learn, "AoCIBox-v0").gap == 0


@pytest.mark.parametrize(
    "wrap", [lambda env: env, ScaledFeatures, StateIndex, gym_wrappers.FlattenObservation]
)
def test_an_sb3_agent_scores_as_its_own_predictions(wrap):
    env = wrap(small())
    agent = sb3.DQN("MlpPolicy", env, seed=0, learning_starts=50).learn(300)
    table = np.zeros((13, 10))
    for state in env.unwrapped.model.states():  # (1, 1) and the caps among them
        seen = getattr(env, "observation", lambda state: state)(state)
        table[tuple(state)] = agent.predict(seen, deterministic=True)[0]
    assert evaluate(env, agent) == evaluate(agent.get_env(), agent) == evaluate(small(), table)


def test_vec_normalize_is_applied_with_its_present_statistics():
    envs = vec_env.VecNormalize(make_vec_env("AoCI-v0", 2, wrapper_class=ScaledFeatures))
    envs.obs_rms.mean[0] = np.log(5.5) / np.log(100)
    assert evaluate(envs, lambda seen: seen[0] > 0).gap == 0


@pytest.mark.parametrize("method", ["spawn", "forkserver"])
def test_worker_processes(method):
    here = gym.make_vec("aoci_gym:AoCI-v0", 2, "sync")
    asynchronous = gym.make_vec("aoci_gym:AoCI-v0", 2, "async", {"context": method})
    subprocesses = make_vec_env(
        "aoci_gym:AoCI-v0",
        2,
        3,
        vec_env_cls=vec_env.SubprocVecEnv,
        vec_env_kwargs={"start_method": method},
    )
    try:
        here.reset(seed=3), asynchronous.reset(seed=3), subprocesses.reset()
        for _ in range(30):
            steps = [
                envs.step(np.array([1, 1]))[0].tolist()
                for envs in (here, asynchronous, subprocesses)
            ]
            assert steps[0] == steps[1] == steps[2]
        assert solve(subprocesses).policy == solve(asynchronous).policy == solve(here).policy
        for envs in (subprocesses, asynchronous):
            assert evaluate(envs, lambda seen: seen[0] >= 6).gap == 0
    finally:
        asynchronous.close(), subprocesses.close()
