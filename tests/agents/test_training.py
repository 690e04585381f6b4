import random

import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate, policies, solve
from tests.reference import LOPSIDED

FAST = ["q-learning", "differential-q", "rvi-q", "model-based"]
OUTSIDE_THE_SUITE = [
    Model("sticky:3,0.8", 0.6, 30),
    Model("walk:5,0.3", 0.7, 2, max_aoci=40, max_aoi=10),
    Model("walk:4,0.5", 0.8, 0),
    Model(p_success=0.8, update_cost=1000, max_aoci=20),
    Model(LOPSIDED, 0.8, observe_content=True),
    Model(p_success=0, max_aoci=5, max_aoi=1),
]


@pytest.mark.parametrize("name", FAST)
def test_learners_reach_the_optimum_of_the_default_scenario(name):
    runs = [agents.train(name, Model(), seed=seed) for seed in range(5)]
    assert np.median([run.gap for run in runs]) < 0.01
    assert runs[0].gap == runs[0].evaluation.gap == evaluate(Model(), runs[0].policy).gap
    assert runs[0].curve[-1][0] == runs[0].steps
    assert agents.train(name, Model(), seed=0) == runs[0] != runs[1]


@pytest.mark.parametrize("model", OUTSIDE_THE_SUITE)
@pytest.mark.parametrize("name", FAST)
def test_the_settings_work_outside_the_suite(name, model):
    assert agents.train(name, model).gap < 0.06


@pytest.mark.parametrize("name", ["dqn", "ppo", "dqn-default"])
def test_one_seed_gives_one_deep_result_and_spares_global_state(name):
    pytest.importorskip("stable_baselines3")
    model, state = Model(LOPSIDED, max_aoci=12, observe_content=True), random.getstate()
    first, second, other = (agents.train(name, model, 2500, seed) for seed in (1, 1, 2))
    assert first == second != other
    assert random.getstate() == state


def test_regret_is_the_sum_over_the_steps_taken():
    model = Model(LOPSIDED, 0.8, observe_content=True)
    q_values, regrets = solve(model).q_values, []

    def wanderer(env, steps, seed):
        observation, _ = env.reset(seed=seed)
        for step, action in enumerate(np.random.default_rng(seed).integers(2, size=steps), 1):
            regrets.append(q_values[(*observation, action)] - q_values[tuple(observation)].min())
            observation = env.step(action)[0]
            if step % 300 == 0:
                yield solve(model).policy if step == 300 else policies.zero_wait()

    run = agents.train(wanderer, model, steps=600)
    assert run.regret == pytest.approx(sum(regrets))
    assert run.optimal_share == np.mean(np.equal(regrets, 0))
    assert run.curve == [(300, 0), (600, evaluate(model, policies.zero_wait()).gap)]
    assert run.policy(model.states()).all()  # the last policy, although the first was better


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"name": "qlearning"}, "Did you mean 'q-learning'"),
        ({"name": "no_such_module:train"}, "cannot import 'no_such_module'"),
        ({"name": "json:train"}, "no function 'train'"),
        ({"name": "rvi-q", "steps": 0}, "steps.*not 0"),
        ({"name": "rvi-q", "seed": -1}, "seed.*not -1"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        agents.train(model=Model(), **arguments)
