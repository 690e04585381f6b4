import dataclasses

import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate, policies, solve
from tests.reference import LOPSIDED

FAST_LEARNERS = ["q-learning", "differential-q", "rvi-q", "model-based"]
OUTSIDE_THE_SUITE = [
    Model("sticky:3,0.8", 0.6, 30),
    Model("walk:5,0.3", 0.7, 2, max_aoci=40, max_aoi=10),
    Model("walk:4,0.5", 0.8, 0),
    Model(p_success=0.8, update_cost=1000, max_aoci=20),
    Model(LOPSIDED, 0.8, observe_content=True),
    Model(p_success=0, max_aoci=5, max_aoi=1),
]


@pytest.mark.parametrize("name", FAST_LEARNERS)
def test_learners_reach_the_optimum_of_the_default_scenario(name):
    runs = [agents.train(name, Model(), seed=seed) for seed in range(5)]
    assert np.median([run.gap for run in runs]) < 0.01
    assert runs[0].gap == runs[0].evaluation.gap == evaluate(Model(), runs[0].policy).gap
    assert runs[0].curve[-1][0] == runs[0].steps
    assert agents.train(name, Model(), seed=0) == runs[0] != runs[1]


@pytest.mark.parametrize("model", OUTSIDE_THE_SUITE)
@pytest.mark.parametrize("name", FAST_LEARNERS)
def test_the_settings_work_outside_the_suite(name, model):
    assert agents.train(name, model).gap < 0.06


def test_a_tabular_learners_agent_is_its_q_table():
    model = Model("sticky:3,0.7", max_aoci=12, observe_content=True)
    run = agents.train("q-learning", model, 100_000)
    assert run.agent.shape == (*model.table_shape, 2)
    for observation in [(1, 1, 0), (3, 2, 1), (7, 7, 2), (9, 4, 0)]:
        assert run.agent[observation].argmax() == run.policy(observation)


def test_the_model_based_learners_agent_is_its_fitted_model():
    fitted = agents.train("model-based", Model(max_aoci=12), 5000).agent
    assert fitted.p_success == pytest.approx([0.9], abs=0.03)
    assert fitted.costs.price == 12


def test_runs_are_equal_whatever_their_settings_agent_and_label():
    run = agents.train("q-learning", Model(max_aoci=12), 1000)
    required = [getattr(run, field.name) for field in dataclasses.fields(run)[:-4]]
    assert agents.Run(*required) == run


def test_checkpoints_are_geometric_and_shared_between_budgets():
    def checkpoints(budget):
        return [steps for steps, _ in agents.train("rvi-q", Model(max_aoci=12), budget).curve]

    long = checkpoints(200_000)
    assert (long[0], long[-1]) == (100, 200_000)
    assert np.exp(np.diff(np.log(long))) == pytest.approx(1.5, abs=0.17)
    assert checkpoints(1234) == [*(steps for steps in long if steps < 1234), 1234]
    assert checkpoints(7) == [7]


def test_a_trap_is_recorded_before_the_guard_removes_it():
    model = Model(max_aoci=12)
    runs = [agents.train("q-learning", model, 300, seed) for seed in range(12)]
    greedy_tables = [run.agent[..., 1] >= run.agent[..., 0] for run in runs]
    expected = [evaluate(model, table).trapped for table in greedy_tables]
    assert [run.trapped_before_guard for run in runs] == expected
    assert set(expected) == {True, False}
    assert not any(run.evaluation.trapped for run in runs)


@pytest.mark.parametrize(("threshold", "trapped"), [(6, False), (13, True)])
def test_your_own_agent_gets_no_guard(threshold, trapped):
    run = agents.train(lambda *_: policies.threshold(threshold), Model(max_aoci=12))
    assert run.trapped_before_guard == run.evaluation.trapped == trapped


def test_regret_is_the_sum_over_the_steps_taken():
    model = Model(LOPSIDED, 0.8, observe_content=True)
    q_values = solve(model).q_values
    regrets = []

    def random_agent(env, steps, seed):
        observation, _ = env.reset(seed=seed)
        for step, action in enumerate(np.random.default_rng(seed).integers(2, size=steps), 1):
            regrets.append(q_values[(*observation, action)] - q_values[tuple(observation)].min())
            observation = env.step(action)[0]
            if step % 300 == 0:
                yield solve(model).policy if step == 300 else policies.zero_wait()

    run = agents.train(random_agent, model, steps=600)
    assert run.regret == pytest.approx(sum(regrets))
    assert run.optimal_share == np.mean(np.equal(regrets, 0))
    assert run.curve == [(300, 0), (600, evaluate(model, policies.zero_wait()).gap)]
    assert run.policy(model.states()).all()  # the last policy, although the first was better


def test_of_two_policies_with_no_step_between_them_the_later_one_counts():
    def undecided(env, steps, seed):
        yield policies.zero_wait()
        yield solve(Model()).policy

    assert agents.train(undecided, Model()).curve == [(0, 0)]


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
