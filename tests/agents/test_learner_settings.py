import dataclasses
import pickle

import pytest

from aoci_gym import Model, agents, evaluate, policies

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
    defaults = agents.settings(name)
    steps = 3000 if name == "model-based" else 20_000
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
        (lambda env, steps, seed: None, {"gamma": 0.9}, "has no settings.*'gamma'"),
        (lambda env, steps, seed, alpha=1: None, {"alpah": 2}, "Did you mean 'alpha'"),
        (lambda env, steps, seed, alpha=1: None, {"seed": 2}, "setting 'seed'.*from: alpha"),
        (lambda env, steps, seed, **rest: None, {1: 2}, "must be a dict"),
    ],
)
def test_absurd_settings_are_refused(name, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        agents.train(name, Model(), settings=settings)


def test_your_functions_keyword_arguments_are_its_settings():
    received = {}

    def mine(env, steps, seed, age=3, *, gamma=0.5, family=policies.threshold, **others):
        received.update(others)
        return family(age)

    run = agents.train(mine, SMALL, settings={"tag": "v1.0", "gamma": 0.5, "age": 5})
    assert run.gap == evaluate(SMALL, policies.threshold(5)).gap
    assert received == {"tag": "v1.0"}
    assert run.label == "mine age=5 tag=v1.0"
    assert run.settings == {"age": 5, "gamma": 0.5, "tag": "v1.0"}
    assert run.discount_gap is None  # what its gamma means is unknown

    run = agents.train(mine, SMALL, settings={"family": policies.periodic})
    assert run.gap == evaluate(SMALL, policies.periodic(3)).gap
