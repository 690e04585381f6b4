"""One table of cases, run through `evaluate`, `simulate` and `network.score`.

Nothing in the problems is random. In each case the agent, if it is played rightly, updates the
first sensor when its AoCI reaches 4, which is in every fourth slot. Any slip gives another rate.
"""

import threading
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from aoci_gym import evaluate, network, simulate
from aoci_gym.adapters.wrapper_study import worker_hook

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from sb3_contrib import MaskablePPO  # noqa: E402
from sb3_contrib.common.wrappers import ActionMasker  # noqa: E402
from stable_baselines3.common import vec_env  # noqa: E402
from stable_baselines3.common.monitor import Monitor  # noqa: E402

from tests.adapters.hand_set import dqn, ppo, prefer_update  # noqa: E402

SENSOR = {"source": "walk:3,1", "p_success": 1, "max_aoci": 12}
STEPS = 120
FOURTH_RUNG = 2  # the feature of a Box twin that is 1 from an AoCI of 4


class Problem:
    """Makes the environments of one sensor, or of a network of two."""

    def __init__(self, is_network, folder):
        self.is_network = is_network
        self.folder = folder

    def raw(self, box="", max_episode_steps=None, **keywords):
        sensor = SENSOR | keywords
        if self.is_network:
            return gym.make(f"AoCINetwork{box}-v0", max_episode_steps, sensors=[sensor] * 2)
        return gym.make(f"AoCI{box}-v0", max_episode_steps, **sensor)

    def box(self, **keywords):
        return self.raw("Box", **keywords)

    def floats(self):
        env = self.raw()
        space = gym.spaces.Box(-100, 100, env.observation_space.shape)
        return wrappers.TransformObservation(env, np.float32, space)

    def first_aoci(self, env):
        core = env.unwrapped
        return core.states[0][0] if self.is_network else core.state[0]

    def from_disk(self, agent, **keywords):
        agent.learn(16).save(self.folder / "agent")
        return type(agent).load(self.folder / "agent", **keywords)


class Case(NamedTuple):
    env: object
    agent: object
    refusal: str = ""  # the words with which all three refuse
    inexact: str = ""  # the words with which `evaluate` refuses instead


CASES = {}


def case(function):
    CASES[function.__name__] = function
    return function


def from_four(observation):
    return int(observation[0] >= 4)


def mapped(env, function):
    return wrappers.TransformObservation(env, function, None)


def centred(problem):
    """Frozen statistics, under which the first entry is positive from an AoCI of 4."""
    envs = vec_env.VecNormalize(vec_env.DummyVecEnv([problem.floats]), training=False)
    envs.obs_rms.mean[0] = 3.5
    return envs


def rewards_only(problem):
    return vec_env.VecNormalize(vec_env.DummyVecEnv([problem.floats]), norm_obs=False)


def add_cases_named_like_a_librarys(name):
    def doubling_step(self, action):
        observation, *rest = self.env.step(action)
        return 2 * observation, *rest

    def flipping_step(self, action):
        return self.env.step(int(action == 0))

    def changes_observations(problem):
        env = type(name, (gym.Wrapper,), {"step": doubling_step})(problem.raw())
        return Case(env, lambda seen: int(seen[0] >= 8), inexact=f"under {name}")

    def changes_actions(problem):
        env = type(name, (gym.Wrapper,), {"step": flipping_step})(problem.raw())
        return Case(env, lambda seen: 1 - from_four(seen), inexact=f"under {name}")

    def maps_observations(problem):
        methods = {"observation": lambda self, seen: 2 * seen}
        env = type(name, (gym.ObservationWrapper,), methods)(problem.raw())
        return Case(env, lambda seen: int(seen[0] >= 8))

    for function in (changes_observations, changes_actions, maps_observations):
        CASES[f"own_{name}_{function.__name__}"] = function


for _name in ("Wrapper", "RewardWrapper", "Monitor", "NormalizeObservation", "VecNormalize"):
    add_cases_named_like_a_librarys(_name)


@case
def own_noise_named_like_our_map(problem):
    class ScaledFeatures(gym.ObservationWrapper):
        def observation(self, observation):
            return observation + self.np_random.random() / 2

    return Case(ScaledFeatures(problem.raw()), from_four, inexact="not a function of the state")


@case
def wrapper_that_changes_only_reset(problem):
    class Starting(gym.Wrapper):
        def reset(self, **keywords):
            observation, info = self.env.reset(**keywords)
            return 0 * observation, info

    return Case(Starting(problem.raw()), from_four, inexact="under Starting")


@case
def step_replaced_on_the_object(problem):
    env = gym.Wrapper(problem.raw())
    env.step = lambda action: env.env.step(0)
    return Case(env, from_four, refusal="replaced on the object")


@case
def wrapper_that_passes_everything_through(problem):
    class Passing(gym.Wrapper):
        def step(self, action):
            return self.env.step(action)

    return Case(Passing(problem.raw()), from_four)


@case
def wrapper_that_reads_the_state(problem):
    class Reading(gym.ObservationWrapper):
        def observation(self, observation):
            return np.full_like(observation, problem.first_aoci(self))

    return Case(Reading(problem.raw()), from_four, inexact="under Reading")


def reading_by_closure(problem):
    env = problem.raw()
    return mapped(env, lambda seen: np.full_like(seen, problem.first_aoci(env)))


@case
def function_that_reads_the_original(problem):
    return Case(reading_by_closure(problem), from_four, inexact="under TransformObservation")


@case
def function_that_reads_the_original_in_a_worker(problem):
    envs = gym.vector.AsyncVectorEnv([lambda: reading_by_closure(problem)], context="fork")
    return Case(envs, from_four, inexact="under TransformObservation")


@case
def wrappers_left_off_come_back_from_workers(problem):
    envs = vec_env.SubprocVecEnv([lambda: mapped(problem.floats(), lambda seen: seen / 2)], "fork")
    return Case(problem.raw(), ppo(envs, 1.75))


@case
def frame_stack(problem):
    env = wrappers.FrameStackObservation(problem.raw(), 2)
    return Case(env, lambda frames: int(frames[0][0] + frames[1][0] == 7), inexact="FrameStack")


@case
def frame_stack_of_a_batch(problem):
    envs = vec_env.VecFrameStack(vec_env.DummyVecEnv([problem.floats] * 2), 2)
    newer_frame = envs.observation_space.shape[0] // 2
    return Case(problem.raw(), ppo(envs, 3.5, feature=newer_frame), inexact="VecFrameStack")


def other_actions(problem):
    """Four actions, of which the first updates and the others idle."""
    choices = [1, 0, 0, 0]
    return wrappers.TransformAction(problem.floats(), choices.__getitem__, gym.spaces.Discrete(4))


def below_four(env):
    agent = ppo(env, -3.5)
    agent.policy.action_net.weight.data *= -1
    return agent


@case
def action_wrapper_left_off(problem):
    return Case(problem.floats(), below_four(other_actions(problem)), inexact="TransformAction")


@case
def action_wrapper_from_disk(problem):
    env = other_actions(problem)
    return Case(env, problem.from_disk(below_four(env)), inexact="TransformAction")


@case
def action_wrapper_missing_from_disk(problem):
    agent = problem.from_disk(below_four(other_actions(problem)))
    return Case(problem.floats(), agent, refusal=r"chooses from Discrete\(4\)")


def masked(problem):
    def mask(env):
        return [problem.first_aoci(env) < 4, True, False][: env.action_space.n]

    return ActionMasker(problem.floats(), mask)


@case
def masks(problem):
    env = masked(problem)
    return Case(env, problem.from_disk(ppo(env, 99, MaskablePPO)))  # unmasked, it never updates


@case
def masks_left_off(problem):
    return Case(problem.raw(), ppo(masked(problem), 99, MaskablePPO))


@case
def masks_missing_from_disk(problem):
    agent = problem.from_disk(ppo(masked(problem), 99, MaskablePPO))
    return Case(problem.floats(), agent, refusal="takes action masks")


def signed(problem):
    return mapped(problem.box(), lambda seen: 2 * seen - 1)


def flipped(problem):
    return mapped(problem.box(), lambda seen: 1 - seen)


@case
def map_from_disk(problem):
    return Case(signed(problem), problem.from_disk(ppo(signed(problem), feature=FOURTH_RUNG)))


@case
def map_missing_from_disk(problem):
    agent = problem.from_disk(ppo(signed(problem), feature=FOURTH_RUNG))
    return Case(problem.box(), agent, refusal="never shows")


@case
def map_that_keeps_the_range_missing_from_disk(problem):
    return Case(problem.box(), problem.from_disk(ppo(flipped(problem))), refusal="never shows")


@case
def other_map_from_disk(problem):
    return Case(flipped(problem), problem.from_disk(ppo(signed(problem))), refusal="never shows")


@case
def map_missing_when_dqn_is_loaded_with_an_env(problem):
    agent = problem.from_disk(dqn(flipped(problem)), env=problem.box())
    return Case(problem.box(), agent, refusal="never shows")


@case
def map_that_mixes_all_entries_from_disk(problem):
    env = mapped(problem.floats(), lambda seen: seen + seen.sum() / 1000)
    return Case(env, problem.from_disk(ppo(env, 3.5)))


@case
def other_map_beneath_noise(problem):
    agent = ppo(wrappers.StickyAction(signed(problem), 0.1))
    return Case(flipped(problem), agent, refusal="would be shown other numbers")


@case
def box_agent_from_disk_on_the_plain_id(problem):
    return Case(problem.raw(), problem.from_disk(ppo(problem.box(), 0.5, feature=FOURTH_RUNG)))


@case
def statistics_from_disk(problem):
    return Case(centred(problem), problem.from_disk(ppo(centred(problem))))


@case
def statistics_missing(problem):
    agent = problem.from_disk(ppo(centred(problem)))
    return Case(problem.floats(), agent, refusal="VecNormalize, which is missing")


@case
def statistics_blank(problem):
    blank = vec_env.VecNormalize(vec_env.DummyVecEnv([problem.floats]))
    return Case(blank, problem.from_disk(ppo(centred(problem))), refusal="has no statistics")


@case
def statistics_that_training_never_had(problem):
    agent = problem.from_disk(ppo(problem.floats()))
    return Case(centred(problem), agent, refusal="trained without VecNormalize")


@case
def only_rewards_normalised(problem):
    return Case(problem.floats(), problem.from_disk(ppo(rewards_only(problem), 3.5)))


@case
def only_rewards_normalised_and_loaded_with_that_env(problem):
    envs = rewards_only(problem)
    return Case(problem.floats(), problem.from_disk(ppo(envs, 3.5), env=envs))


@case
def only_rewards_normalised_and_loaded_with_a_plain_env(problem):
    """Nothing that is loaded says whether the observations were normalised too."""
    agent = problem.from_disk(ppo(rewards_only(problem), 3.5), env=problem.floats())
    return Case(problem.floats(), agent, refusal="load it without env=")


@case
def charge_shown_for_a_channel_state(problem):
    bursty = problem.box(channel="bursty:0.1,0.1", p_success=[1, 0])
    battery = problem.box(battery=1, p_harvest=0.5)
    return Case(battery, ppo(bursty), refusal=r"trained on .*'channel'.* shown .*'charge'")


@case
def bare_module_with_dropout(problem):
    env = problem.raw()
    layer = torch.nn.Linear(len(env.observation_space), env.action_space.n)
    return Case(env, torch.nn.Sequential(torch.nn.Dropout(0.5), prefer_update(layer, 3.5)))


@case
def module_with_dropout_that_returns_an_action(problem):
    class Choosing(torch.nn.Dropout):
        def forward(self, observation):
            return from_four(super().forward(torch.tensor(observation).float()))

    return Case(problem.raw(), Choosing(0.5))


@case
def predict_of_batches_only(problem):
    class Batched:
        def predict(self, observations, deterministic):
            return (observations[:, 0] >= 4).astype(int), None

    return Case(problem.raw(), Batched())


@case
def memory_that_restarts_at_the_time_limit(problem):
    class Once:
        """Updates in the fourth slot of an episode, and never again."""

        def predict(self, observations, state=0, deterministic=False):
            return np.full(np.shape(observations)[:-1], int(state == 3)), state + 1

    return Case(problem.raw(max_episode_steps=4), Once(), inexact="Once has a memory")


def noisy(env, function):
    rng = np.random.default_rng(0)
    return mapped(env, lambda seen: function(seen) + rng.normal(0, 0.02, seen.shape))


@case
def noise_left_off(problem):
    return Case(problem.floats(), ppo(noisy(problem.floats(), lambda seen: seen), 3.5))


@case
def map_and_noise_in_one_wrapper_left_off(problem):
    agent = ppo(noisy(problem.floats(), lambda seen: seen / 2), 1.75)
    return Case(problem.floats(), agent, inexact="under TransformObservation")


@case
def map_that_draws_for_the_reward_left_off(problem):
    class Halving(gym.Wrapper):
        def step(self, action):
            observation, reward, *rest = self.env.step(action)
            return observation / 2, reward + self.np_random.random(), *rest

    return Case(problem.floats(), ppo(Halving(problem.floats()), 1.75), inexact="under Halving")


@case
def swapped_actions_and_noise_in_one_wrapper_left_off(problem):
    class Swapping(gym.ActionWrapper):
        def action(self, action):
            self.np_random.random()
            return int(action == 0)

    return Case(problem.floats(), below_four(Swapping(problem.floats())), inexact="under Swapping")


class Locked(gym.Wrapper):
    """Multiplies the observations, and cannot be copied."""

    def __init__(self, env, factor):
        super().__init__(env)
        self.factor = factor
        self.lock = threading.Lock()

    def step(self, action):
        observation, *rest = self.env.step(action)
        return self.factor * observation, *rest


@case
def uncopyable_map_left_off(problem):
    agent = ppo(Locked(problem.floats(), 0.01), 0.035).learn(16)
    return Case(problem.floats(), agent, refusal="never shows.*Locked")


@case
def uncopyable_wrapper_left_off_with_no_observations_to_go_by(problem):
    return Case(problem.floats(), ppo(Locked(problem.floats(), 0.01), 0.035), refusal="Locked")


@case
def uncopyable_wrapper_that_changed_nothing_left_off(problem):
    return Case(problem.floats(), ppo(Locked(problem.floats(), 1), 3.5).learn(16))


@case
def uncopyable_reward_wrapper(problem):
    class Doubling(gym.RewardWrapper):
        def reward(self, reward):
            return 2 * reward

    env = Doubling(problem.raw())
    env.lock = threading.Lock()
    return Case(mapped(env, lambda seen: 2 * seen), lambda seen: int(seen[0] >= 8))


@case
def subclass_of_monitor_with_a_file(problem):
    class Logging(Monitor):
        pass

    env = wrappers.FrameStackObservation(Logging(problem.raw(), str(problem.folder)), 1)
    return Case(env, lambda frames: from_four(frames[0]), inexact="FrameStack")


@case
def uncopyable_masks(problem):
    env = masked(problem)
    env.lock = threading.Lock()
    return Case(env, ppo(env, 99, MaskablePPO), refusal="'lock' cannot be copied")


@case
def memory_of_its_own_that_episode_start_wipes(problem):
    class Timer:
        def predict(self, observations, episode_start, deterministic):
            self.clock = 1 if episode_start.all() else self.clock + 1
            return np.full(np.shape(observations)[:-1], int(self.clock == 4)), None

    return Case(problem.raw(max_episode_steps=4), Timer(), inexact="samples or has a memory")


@case
def predict_that_returns_only_the_action(problem):
    class Bare:
        def predict(self, observations, deterministic):
            return (observations[..., 0] >= 4).astype(int)

    return Case(problem.raw(), Bare())


def batch_of(env):
    return vec_env.DummyVecEnv([lambda: env])


def stacked(env):
    return vec_env.VecFrameStack(batch_of(env), 2)


def frozen(envs):
    """Normalises with the mean 3.5."""
    envs = vec_env.VecNormalize(envs, training=False)
    statistics = envs.obs_rms["ages"] if isinstance(envs.obs_rms, dict) else envs.obs_rms
    statistics.mean[:] = 3.5
    return envs


@case
def other_map_beneath_a_normaliser(problem):
    agent = ppo(frozen(batch_of(signed(problem))))
    return Case(frozen(batch_of(flipped(problem))), agent, refusal="would be shown other numbers")


@case
def other_map_beneath_a_frame_stack(problem):
    agent = ppo(stacked(signed(problem)))
    return Case(
        stacked(flipped(problem)),
        agent,
        refusal="would be shown other numbers",
        inexact="VecFrameStack",
    )


@case
def map_missing_beneath_a_frame_stack(problem):
    agent = ppo(stacked(signed(problem)))
    return Case(
        stacked(problem.box()),
        agent,
        refusal="would be shown other numbers",
        inexact="VecFrameStack",
    )


@case
def wrapper_above_a_frame_stack_left_off(problem):
    def frames():
        return wrappers.FrameStackObservation(problem.floats(), 1)

    swapped = wrappers.TransformAction(frames(), lambda action: int(action == 0), None)
    return Case(frames(), below_four(swapped), inexact="FrameStack")


@case
def further_map_beneath_a_normaliser(problem):
    """It adds to the training's wrappers, which is taken to be meant."""
    agent = ppo(frozen(batch_of(problem.floats())), 4)
    return Case(frozen(batch_of(mapped(problem.floats(), lambda seen: 2 * seen))), agent)


@case
def statistics_missing_above_a_frame_stack(problem):
    agent = problem.from_disk(ppo(frozen(stacked(problem.floats()))))
    return Case(stacked(problem.floats()), agent, refusal="VecNormalize", inexact="VecFrameStack")


@case
def statistics_missing_beneath_a_frame_stack(problem):
    agent = problem.from_disk(ppo(vec_env.VecFrameStack(centred(problem), 2)))
    return Case(stacked(problem.floats()), agent, refusal="VecNormalize", inexact="VecFrameStack")


@case
def statistics_of_dqn_missing_above_a_frame_stack(problem):
    agent = problem.from_disk(dqn(frozen(stacked(problem.floats()))))
    return Case(stacked(problem.floats()), agent, refusal="VecNormalize", inexact="VecFrameStack")


@case
def other_map_beneath_a_normalised_frame_stack_from_disk(problem):
    agent = problem.from_disk(ppo(frozen(stacked(signed(problem)))))
    envs = frozen(stacked(flipped(problem)))
    return Case(envs, agent, refusal="never shows", inexact="VecFrameStack")


@case
def normalised_frame_stack_from_disk(problem):
    envs = frozen(stacked(problem.floats()))
    newer_frame = envs.observation_space.shape[0] // 2
    return Case(envs, problem.from_disk(ppo(envs, feature=newer_frame)), inexact="VecFrameStack")


@case
def statistics_missing_above_another_memory(problem):
    def timed():
        return wrappers.TimeAwareObservation(problem.floats())

    agent = problem.from_disk(ppo(frozen(batch_of(timed()))))
    return Case(timed(), agent, refusal="VecNormalize", inexact="TimeAware")


@case
def only_rewards_normalised_above_a_frame_stack(problem):
    envs = vec_env.VecNormalize(stacked(problem.floats()), norm_obs=False)
    newer_frame = envs.observation_space.shape[0] // 2
    agent = problem.from_disk(ppo(envs, 3.5, feature=newer_frame))
    return Case(stacked(problem.floats()), agent, inexact="VecFrameStack")


def in_a_dict(problem):
    env = problem.floats()
    space = gym.spaces.Dict(ages=env.observation_space)
    return wrappers.TransformObservation(env, lambda seen: {"ages": seen}, space)


@case
def statistics_of_a_dict_from_disk(problem):
    envs = frozen(batch_of(in_a_dict(problem)))
    return Case(envs, problem.from_disk(ppo(envs)))


@case
def statistics_of_a_dict_missing(problem):
    agent = problem.from_disk(ppo(frozen(batch_of(in_a_dict(problem)))))
    return Case(in_a_dict(problem), agent, refusal="VecNormalize, which is missing")


@case
def statistics_blank_but_for_resets(problem):
    blank = vec_env.VecNormalize(vec_env.DummyVecEnv([problem.floats] * 3))
    blank.reset()
    blank.reset()
    return Case(blank, problem.from_disk(ppo(centred(problem))), refusal="has no statistics")


@case
def statistics_given_after_loading_with_a_plain_env(problem):
    return Case(centred(problem), problem.from_disk(ppo(centred(problem)), env=problem.floats()))


@case
def map_given_after_loading_dqn_with_a_plain_env(problem):
    agent = problem.from_disk(dqn(signed(problem), feature=FOURTH_RUNG), env=problem.box())
    return Case(signed(problem), agent)


@case
def statistics_that_training_never_had_after_loading_with_an_env(problem):
    agent = problem.from_disk(ppo(problem.floats()), env=problem.floats())
    return Case(centred(problem), agent, refusal="trained without VecNormalize")


@case
def other_map_than_it_was_loaded_with(problem):
    agent = problem.from_disk(ppo(signed(problem)), env=signed(problem))
    return Case(flipped(problem), agent, refusal="would be shown other numbers")


@case
def only_rewards_normalised_and_loaded_without_a_reset(problem):
    agent = ppo(rewards_only(problem), 3.5)
    return Case(problem.floats(), problem.from_disk(agent, env=problem.floats(), force_reset=False))


@case
def statistics_missing_and_loaded_without_a_reset(problem):
    agent = problem.from_disk(ppo(centred(problem)), env=problem.floats(), force_reset=False)
    return Case(problem.floats(), agent, refusal="VecNormalize, which is missing")


def subclassed(env, **methods):
    core = env.unwrapped
    core.__class__ = type("Mine", (type(core),), methods)
    return env


def halving_core(problem):
    base = type(problem.box().unwrapped)

    def step(self, action):
        observation, *rest = base.step(self, action)
        return observation / 2 + 0.1, *rest

    return subclassed(problem.box(), step=step)


@case
def subclass_with_its_own_step(problem):
    return Case(halving_core(problem), from_four, refusal="Mine has its own step")


@case
def subclass_with_its_own_step_in_training(problem):
    return Case(problem.box(), ppo(halving_core(problem)).learn(16), refusal="never shows.*Mine")


@case
def subclass_that_only_adds_a_method(problem):
    return Case(subclassed(problem.raw(), describe=lambda self: "mine"), from_four)


class Counting(gym.Wrapper):
    slots = 0

    def step(self, action):
        self.slots += 1
        return self.env.step(action)


@case
def function_that_reads_another_wrapper(problem):
    counting = Counting(problem.raw())
    env = mapped(counting, lambda seen: np.full_like(seen, counting.slots % 4 + 1))
    return Case(env, from_four, refusal="reads 'slots' of the original Counting")


@case
def function_that_reads_another_wrapper_by_name(problem):
    env = mapped(Counting(problem.raw()), lambda seen: seen + env.get_wrapper_attr("slots"))
    return Case(env, from_four, refusal="reads 'slots' of the original Counting")


@case
def function_that_reads_only_the_space_of_another_wrapper(problem):
    counting = Counting(problem.raw())
    return Case(mapped(counting, lambda seen: seen % counting.observation_space.nvec), from_four)


@case
def wrapper_that_reads_the_spec(problem):
    class Scaling(gym.ObservationWrapper):
        def observation(self, observation):
            return observation * len(self.unwrapped.spec.id)

    env = Scaling(problem.raw())
    return Case(env, lambda seen: from_four(seen / len(env.spec.id)))


@case
def normaliser_of_a_large_batch(problem):
    envs = vec_env.VecMonitor(frozen(vec_env.DummyVecEnv([problem.floats] * 5)))
    return Case(envs, ppo(envs))


def update_rate(scorer, env, agent):
    if scorer == "evaluate":
        return evaluate(env, agent).update_rate
    if scorer == "simulate":
        return simulate(env, agent, STEPS).update_rate
    return network.score(env, agent, STEPS).update_rate[0]


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
@pytest.mark.parametrize("scorer", ["evaluate", "simulate", "score"])
@pytest.mark.parametrize("name", CASES)
def test_the_right_number_or_a_refusal_that_names_the_cause(name, scorer, tmp_path):
    env, agent, refusal, inexact = CASES[name](Problem(scorer == "score", tmp_path))
    if inexact and scorer == "evaluate":
        refusal = inexact
    try:
        if refusal:
            with pytest.raises(ValueError, match=refusal):
                update_rate(scorer, env, agent)
        else:
            assert update_rate(scorer, env, agent) == pytest.approx(0.25)
    finally:
        env.close()
        if getattr(agent, "env", None) is not None:
            agent.env.close()


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
@pytest.mark.parametrize("scorer", ["evaluate", "simulate", "score"])
def test_wrappers_that_a_worker_cannot_find_are_an_error(scorer, monkeypatch, tmp_path):
    monkeypatch.setattr(worker_hook, "_outermost_caller", lambda core: core)
    problem = Problem(scorer == "score", tmp_path)
    envs = gym.vector.AsyncVectorEnv([lambda: flipped(problem)], context="fork")
    try:
        with pytest.raises(ValueError, match=r"cannot be fetched.*TransformObservation"):
            update_rate(scorer, envs, from_four)
    finally:
        envs.close()
