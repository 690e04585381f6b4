"""Agents and networks. Their weights are set by hand, so that the right score is known."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers as gym_wrappers

from aoci_gym import agents, evaluate, policies, simulate
from aoci_gym.wrappers import LadderFeatures, ScaledFeatures, StateIndex
from tests.adapters.helpers import SMALL, covers, small

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from stable_baselines3.common import vec_env  # noqa: E402

from tests.adapters.hand_set import SCALED_FOUR, dqn, normalised, ppo, prefer_update  # noqa: E402

FOUR = evaluate(SMALL, policies.threshold(4))
BOX = gym.spaces.Box(0, 12, (2,))


def test_wrappers_that_were_left_off_are_put_back():
    envs = normalised()
    agent = ppo(envs)
    for subject in (envs, envs.venv, ScaledFeatures(small()), small(), SMALL):
        assert evaluate(subject, agent) == FOUR
    lossy = small(p_success=0.3)
    assert evaluate(lossy, agent) == evaluate(lossy, policies.threshold(4))
    assert agents.train(lambda *_: agent, SMALL).evaluation == FOUR
    assert evaluate(SMALL, ppo(LadderFeatures(small()), 0.5, feature=2)) == FOUR
    twin = gym.make("AoCIBox-v0", **SMALL.keywords())
    for subject in (SMALL, twin, LadderFeatures(small())):
        assert evaluate(subject, ppo(twin, 0.5, feature=2)) == FOUR


def test_gymnasiums_normaliser_is_put_back_once_it_is_frozen():
    env = gym_wrappers.NormalizeObservation(small())
    env.obs_rms.mean = np.array([3.5, 0])
    agent = ppo(env)
    with pytest.raises(ValueError, match="update_running_mean = False"):
        evaluate(small(), agent)
    env.update_running_mean = False
    assert evaluate(small(), agent) == FOUR


def test_moving_statistics_are_played_on_a_copy():
    # Nothing is random here, so the run must agree exactly with a loop of our own.
    env = gym_wrappers.NormalizeObservation(small(source="walk:3,1", p_success=1))
    agent = ppo(env, 1.2)
    run = simulate(env, agent, 90)
    assert env.obs_rms.count < 1

    observation, _ = env.reset()
    actions = []
    for _ in range(90):
        actions.append(agent.predict(observation, deterministic=True)[0])
        observation, *_ = env.step(actions[-1])
    assert 0 < run.update_rate == np.mean(actions) < 1


def test_other_observations_are_refused():
    for subject, trained in [
        (ScaledFeatures(small()), small()),
        (ScaledFeatures(small()), gym_wrappers.TransformObservation(small(), np.float32, BOX)),
        (normalised(), ScaledFeatures(small())),
        [gym_wrappers.TransformObservation(small(), each, None) for each in (np.sign, np.square)],
        (gym.make("AoCI-v0"), ScaledFeatures(small())),
        (StateIndex(gym.make("AoCI-v0", max_aoci=5)), StateIndex(small())),
    ]:
        with pytest.raises(ValueError, match="wrappers and all"):
            evaluate(subject, ppo(trained))


class Shaping(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward + action, *rest


def test_what_was_only_an_aid_to_training_is_not_missed():
    rng = np.random.default_rng(0)
    for aid in (
        Shaping,
        lambda env: gym_wrappers.TransformObservation(env, lambda o: o + rng.normal(), None),
        lambda env: gym_wrappers.StickyAction(env, 0.2),
        lambda env: vec_env.VecNormalize(vec_env.DummyVecEnv([lambda: env]), norm_obs=False),
    ):
        agent = ppo(aid(ScaledFeatures(small())), SCALED_FOUR)
        assert evaluate(ScaledFeatures(small()), agent) == FOUR
    # On other caps, the same features mean other ages.
    wider = evaluate(ScaledFeatures(gym.make("AoCI-v0", max_aoci=144)), agent)
    assert wider == evaluate(gym.make("AoCI-v0", max_aoci=144), policies.threshold(13))


@pytest.mark.parametrize("kind", [sb3.PPO, sb3.DQN])
def test_an_agent_from_disk_is_held_to_what_it_last_saw(kind, tmp_path):
    def stored(env, at=0.0):
        agent = ppo(env, at) if kind is sb3.PPO else dqn(env, at)
        agent.learn(16).save(tmp_path / "agent")
        return kind.load(tmp_path / "agent")

    agent, plain = stored(normalised()), ScaledFeatures(small())
    assert evaluate(normalised(), agent) == FOUR
    with pytest.raises(ValueError, match="VecNormalize, which is missing"):
        evaluate(plain, agent)
    with pytest.raises(ValueError, match="VecNormalize has no statistics"):
        evaluate(vec_env.VecNormalize(normalised().venv), agent)
    agent = stored(plain, SCALED_FOUR)
    assert evaluate(plain, agent) == FOUR
    for subject, trained in [
        (small(), plain),
        (plain, small()),
        (small(), gym_wrappers.NormalizeObservation(small())),
    ]:
        with pytest.raises(ValueError, match="wrappers and all"):
            evaluate(subject, stored(trained))
    as_floats = gym_wrappers.TransformObservation(small(), np.float32, BOX)
    assert evaluate(small(), stored(as_floats, 3.5)) == FOUR


def test_a_stack_of_frames_is_played():
    envs = vec_env.VecFrameStack(normalised(), 2)
    envs.venv.training, statistics = True, envs.venv.obs_rms.mean.copy()
    agent = ppo(envs, feature=2)  # the newer frame
    with pytest.raises(ValueError, match=r"VecFrameStack.*simulate"):
        evaluate(SMALL, agent)
    run = simulate(SMALL, agent, 3000)
    assert covers(run, "average_cost", FOUR.average_cost)
    assert run == simulate(envs, lambda frames: frames[2] > 0, 3000)
    np.testing.assert_equal(envs.venv.obs_rms.mean, statistics)


def test_stochastic_agents_are_scored_exactly():
    env, aoci = gym_wrappers.TransformObservation(small(), np.float32, BOX), np.indices((13, 10))[0]
    logistic = evaluate(SMALL, 1 / (1 + np.exp(3.5 - aoci))).average_cost
    for agent in (ppo(env, 3.5), ppo(env, 3.5).policy, prefer_update(torch.nn.Linear(2, 2), 3.5)):
        assert evaluate(env, agent, deterministic=False).average_cost == pytest.approx(logistic)
        assert covers(simulate(env, agent, deterministic=False), "average_cost", logistic)
    agent = dqn(env, 3.5)
    agent.exploration_rate = 0.2
    exploring = evaluate(SMALL, np.where(aoci >= 4, 0.9, 0.1)).average_cost
    assert evaluate(env, agent, deterministic=False).average_cost == pytest.approx(exploring)


def test_bare_modules():
    network = torch.nn.Sequential(torch.nn.Dropout(0.5), prefer_update(torch.nn.Linear(2, 2), 3.5))
    assert evaluate(SMALL, network) == evaluate(SMALL, network.double()) == FOUR
    assert network.training
    lookup = torch.nn.Embedding.from_pretrained(torch.eye(2)[1 * (SMALL.states()[:, 0] >= 4)])
    assert evaluate(StateIndex(small()), lookup) == FOUR

    class Plain(torch.nn.Module):
        def forward(self, observation):
            return int(observation[0] >= 4)

    assert evaluate(SMALL, Plain()) == FOUR
    with pytest.raises(ValueError, match="one value for each action"):
        evaluate(SMALL, torch.nn.Linear(2, 1))
    with pytest.raises(ValueError, match="LSTM is recurrent"):
        evaluate(SMALL, torch.nn.LSTM(2, 2))


def test_masks(tmp_path):
    contrib = pytest.importorskip("sb3_contrib")
    from sb3_contrib.common.wrappers import ActionMasker

    def agent_under(mask):
        env = ActionMasker(ScaledFeatures(small()), mask)
        return env, ppo(env, 2.0, contrib.MaskablePPO)  # left to itself, it never updates

    env, agent = agent_under(lambda inner: [inner.unwrapped.state[0] < 4, True])
    assert evaluate(env, agent) == evaluate(env.env, agent) == evaluate(SMALL, agent) == FOUR
    assert evaluate(env, agent, deterministic=False).average_aoci < FOUR.average_aoci
    agent.save(tmp_path / "agent")
    loaded = contrib.MaskablePPO.load(tmp_path / "agent")
    assert evaluate(env, loaded) == FOUR
    with pytest.raises(ValueError, match="takes action masks"):
        evaluate(env.env, loaded)
    env, agent = agent_under(lambda _: [env.unwrapped.state[0] < 4, True])
    assert evaluate(env, agent) == FOUR
    assert env.unwrapped.state is None

    # A mask that knows the source makes the agent the genie.
    env, agent = agent_under(lambda inner: [len({*inner.unwrapped.state[2::3]}) == 1, True])
    with pytest.raises(ValueError, match=r"mask is not a function of the state.*simulate"):
        evaluate(env, agent)
    genie = evaluate(SMALL, policies.sample_at_change())
    assert covers(simulate(env, agent, 1500), "update_rate", genie.update_rate)


def test_a_recurrent_agent_acts_as_in_a_loop_of_its_own():
    contrib = pytest.importorskip("sb3_contrib")
    # Nothing is random here, so the two runs must agree exactly.
    env = gym.make("AoCIBox-v0", source="walk:3,1", p_success=1, max_aoci=12)
    sizes = {"lstm_hidden_size": 8, "net_arch": []}
    agent = contrib.RecurrentPPO("MlpLstmPolicy", env, policy_kwargs=sizes, seed=0)
    with torch.no_grad():  # a cell that counts the slots, and an update once it is full enough
        for weights in agent.policy.lstm_actor.parameters():
            weights[:] = 0
        agent.policy.lstm_actor.bias_ih_l0[:] = torch.tensor([9, 9, 0.1, 9]).repeat_interleave(8)
    prefer_update(agent.policy.action_net, 0.5)
    with pytest.raises(ValueError, match=r"RecurrentPPO has a memory.*simulate"):
        evaluate(env, agent)
    observation, memory, costs = env.reset(seed=0)[0], None, []
    for _ in range(90):
        action, memory = agent.predict(observation, memory, deterministic=True)
        observation, reward, *_ = env.step(action)
        costs.append(-reward)
    assert simulate(env, agent, 90).average_cost == pytest.approx(np.mean(costs))
    forgetful = simulate(env, lambda seen: agent.predict(seen, deterministic=True)[0], 90)
    assert forgetful.average_cost != pytest.approx(np.mean(costs))


@pytest.mark.parametrize("method", ["__call__", "predict"])
def test_an_agent_that_holds_a_table_is_scored_by_its_own_answers(method):
    def answer(self, observation, **_):
        return getattr(policies.threshold(4), method)(observation)

    agent = type("Overruling", (), {"policy": policies.zero_wait(), method: answer})()
    assert evaluate(SMALL, agent) == FOUR
    assert covers(simulate(SMALL, agent, steps=30_000), "average_cost", FOUR.average_cost)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCIBox-v0"])
def test_an_agent_is_not_shown_a_charge_for_a_channel_state(env_id):
    bursty = gym.make(env_id, max_aoci=6, channel="bursty:0.1,0.1", p_success=[1, 0])
    battery = gym.make(env_id, max_aoci=6, battery=1, p_harvest=0.5)
    assert bursty.observation_space == battery.observation_space
    with pytest.raises(ValueError, match=r"trained on .*'channel'.* shown .*'charge'"):
        evaluate(battery, ppo(bursty))
