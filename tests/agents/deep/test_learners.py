import pickle
import random

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate, policies, simulate
from aoci_gym.wrappers import LadderFeatures
from tests.reference import LOPSIDED

pytest.importorskip("stable_baselines3")

SMALL = Model("sticky:3,0.7", max_aoci=12, observe_content=True)


@pytest.mark.parametrize(("name", "steps"), [("dqn", 20_000), ("rvi-dqn", 30_000), ("ppo", 40_000)])
def test_a_tuned_learner_finds_the_threshold_without_the_trap_guard(name, steps):
    model = Model(max_aoci=20)
    run = agents.train(name, model, steps)
    assert evaluate(model, run.agent).gap < 0.03
    assert min(evaluate(model, policies.threshold(aoci)).gap for aoci in (1, 4, 12, 21)) > 0.05


def test_the_default_dqn_learns_when_to_wait():
    # Every update is fresh, so one in n slots costs (n + 1)/2 + 1.5/n, which is least at n = 2.
    model = Model("walk:3,1", 1, 1.5, max_aoci=6)
    # SB3 first updates the target network at 10,000 steps, and sees no future before that.
    run = agents.train("dqn-default", model, 13_000)
    assert run.evaluation.average_cost == pytest.approx(2.25)


@pytest.mark.parametrize("name", ["dqn", "rvi-dqn", "ppo", "dqn-default"])
def test_one_seed_gives_one_result_and_leaves_the_global_generator_alone(name):
    model = Model(LOPSIDED, max_aoci=12, observe_content=True)
    state = random.getstate()
    first, second, other = (agents.train(name, model, 2500, seed) for seed in (1, 1, 2))
    assert first == second != other
    assert random.getstate() == state


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_an_agent_is_saved_loaded_scored_and_trained_further(name, tmp_path):
    run = agents.train(name, SMALL, 4000, settings={"width": 8})
    env = LadderFeatures(gym.make("AoCI-v0", **SMALL.keywords()))
    assert run.agent.policy.net_arch == [8, 8]
    assert pickle.loads(pickle.dumps(run)) == run

    run.agent.save(tmp_path / "agent.zip")
    loaded = type(run.agent).load(tmp_path / "agent.zip", env, device="cpu")
    assert evaluate(env, loaded) == evaluate(env, run.agent)
    assert loaded.reward_scale == run.agent.reward_scale
    for observation in [(1, 1, 0), (3, 2, 1), (7, 7, 2)]:
        action, _ = loaded.predict(env.observation(observation), deterministic=True)
        assert action == run.policy(observation)

    before = run.agent.policy.parameters_to_vector()
    run.agent.learn(2100, reset_num_timesteps=False)
    assert not np.array_equal(before, run.agent.policy.parameters_to_vector())


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_an_agent_is_scored_on_the_plain_id_and_the_box_id_live_and_from_disk(name, tmp_path):
    agent = agents.train(name, "AoCI-Bursty-v0", 6000, settings={"width": 8}).agent
    agent.save(tmp_path / "agent.zip")
    loaded = type(agent).load(tmp_path / "agent.zip", device="cpu")

    env = LadderFeatures(gym.make("AoCI-Bursty-v0"))
    states = env.unwrapped.model.states()
    table = np.zeros(env.unwrapped.model.table_shape)
    table[tuple(states.T)], _ = agent.predict(env.observation(states), deterministic=True)
    for env_id in ("AoCI-Bursty-v0", "AoCIBox-Bursty-v0"):
        assert evaluate(env_id, agent) == evaluate(env_id, loaded) == evaluate(env_id, table)
    assert simulate("AoCI-Bursty-v0", agent, steps=200) == simulate(env, agent, steps=200)
    with pytest.raises(ValueError, match="the agent was trained on"):
        evaluate("AoCI-v0", agent)


def test_ppo_keeps_the_eps_of_sb3s_adam():
    ours = agents.train("ppo", Model(max_aoci=5), 100).agent
    theirs = type(ours)("MlpPolicy", "AoCIBox-v0", device="cpu")
    assert ours.policy.optimizer.defaults["eps"] == theirs.policy.optimizer.defaults["eps"]
