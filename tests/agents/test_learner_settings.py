import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate
from aoci_gym.wrappers import LadderFeatures

SMALL = Model("sticky:3,0.7", max_aoci=12, observe_content=True)


@pytest.mark.parametrize("name", agents.NAMES)
def test_every_setting_is_described(name):
    defaults = agents.settings(name)
    for each in dataclasses.fields(defaults):
        assert f"{each.name} = {getattr(defaults, each.name):g}\n" in str(defaults)
        assert each.metadata["meaning"] in str(defaults)
    assert dict(defaults) == dataclasses.asdict(defaults)


@pytest.mark.parametrize("name", ["q-learning", "differential-q", "rvi-q", "model-based"])
def test_every_setting_has_an_effect_and_shows_in_the_label(name):
    defaults, steps = agents.settings(name), 3000 if name == "model-based" else 20_000
    usual = agents.train(name, SMALL, steps, settings=defaults)
    assert (usual.label, usual.settings) == (name, defaults)
    for key, value in defaults.items():
        other = 0.5 if key == "interval_share" else value / 5
        run = agents.train(name, SMALL, steps, settings={key: other})
        assert pickle.dumps(run.agent) != pickle.dumps(usual.agent), key
        assert run.settings == {**defaults, key: other}
        assert run.label == f"{name} {key}={other}".removesuffix(".0")


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("q-learning", {"gama": 0.9}, "Did you mean 'gamma'.*alpha, alpha_half_life"),
        ("rvi-q", {"gamma": 0.9}, "unknown rvi-q setting 'gamma'.*reference"),
        ("q-learning", {"gamma": 1.5}, "gamma.*from 0 to 1, not 1.5"),
        ("q-learning", {"alpha": float("nan")}, "alpha.*not nan"),
        ("q-learning", {"alpha": "0.1"}, "alpha.*not '0.1'"),
        ("q-learning", {"alpha": True}, "alpha.*not True"),
        ("q-learning", ["gamma"], "must be a dict"),
        ("dqn", {"width": 10**400}, "width.*4,096"),
        ("dqn", {"batch_size": 2.5}, "batch_size must be a whole number"),
        ("ppo", {"n_envs": 1024, "n_steps": 10**5}, "n_envs × n_steps"),
        ("json:loads", {"gamma": 0.9}, "your own agent"),
    ],
)
def test_absurd_settings_are_refused(name, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        agents.train(name, Model(), settings=settings)


def test_the_agent_is_the_table_or_the_fitted_model():
    run = agents.train("q-learning", SMALL, 100_000)
    assert run.agent.shape == (*SMALL.table_shape, 2)
    for observation in [(1, 1, 0), (3, 2, 1), (7, 7, 2), (9, 4, 0)]:
        assert run.agent[observation].argmax() == run.policy(observation)
    assert agents.Run(*[getattr(run, each.name) for each in dataclasses.fields(run)[:8]]) == run

    fitted = agents.train("model-based", Model(max_aoci=12), 5000).agent
    assert (fitted.p_success, fitted.costs.price) == (pytest.approx([0.9], abs=0.03), 12)


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_a_deep_agent_is_saved_loaded_scored_and_trained_on(name, tmp_path):
    pytest.importorskip("stable_baselines3")
    run = agents.train(name, SMALL, 4000, settings={"width": 8})
    env = LadderFeatures(gym.make("AoCI-v0", **SMALL.keywords()))
    assert run.agent.policy.net_arch == [8, 8]
    assert pickle.loads(pickle.dumps(run)) == run

    run.agent.save(tmp_path / "agent.zip")
    loaded = type(run.agent).load(tmp_path / "agent.zip", env, device="cpu")
    assert evaluate(env, loaded) == evaluate(env, run.agent)
    assert loaded.reward_scale == run.agent.reward_scale
    for observation in [(1, 1, 0), (3, 2, 1), (7, 7, 2)]:
        assert loaded.predict(env.observation(observation), deterministic=True)[0] == run.policy(
            observation
        )

    before = run.agent.policy.parameters_to_vector()
    run.agent.learn(2100, reset_num_timesteps=False)
    assert not np.array_equal(before, run.agent.policy.parameters_to_vector())
