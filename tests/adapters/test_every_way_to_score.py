"""One table of cases, run through `evaluate`, `simulate` and `network.score`.

Nothing in the problems is random. In each case the agent, if it is played rightly, updates the
first sensor when its AoCI reaches 4, which is in every fourth slot. Any slip gives another rate.
"""

from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

from aoci_gym import evaluate, network, simulate
from aoci_gym.adapters import worker_hook

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from sb3_contrib import MaskablePPO  # noqa: E402
from sb3_contrib.common.wrappers import ActionMasker  # noqa: E402
from stable_baselines3.common import vec_env  # noqa: E402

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
    inexact: str = ""  # the words with which `evaluate` alone refuses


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
    """What is loaded is the same to the bit as if the observations had been normalised too."""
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
    try:
        if refusal or (inexact and scorer == "evaluate"):
            with pytest.raises(ValueError, match=refusal or inexact):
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
