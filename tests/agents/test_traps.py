import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aoci_gym import Model, agents, evaluate, solve
from aoci_gym.agents.traps import Experience, untrapped
from aoci_gym.envs.single import AoCIEnv
from tests.agents.wandering import wander

# From its hub this source is sure to be back after two slots. From a spoke it is not.
STAR = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]


def experience(model, steps):
    seen = Experience.blank(model.table_shape)
    seen.note(*wander(model, steps))
    return seen


@settings(max_examples=100)
@given(
    source=st.sampled_from(["walk:2,1", "walk:3,1", "walk:4,0.5", "sticky:2,0.7", STAR]),
    p_success=st.sampled_from([1, 0.6]),
    caps=st.tuples(st.integers(2, 9), st.integers(1, 9)),
    content=st.booleans(),
    steps=st.sampled_from([1, 10, 200]),
    density=st.sampled_from([0, 0.1, 0.4]),
)
def test_no_table_is_trapped_under_the_rule(source, p_success, caps, content, steps, density):
    model = Model(source, p_success, 0, 1, *caps, observe_content=content)
    table = np.random.default_rng(steps).random(model.table_shape) < density
    mended = untrapped(table, experience(model, steps))
    assert not evaluate(model, mended, 1).trapped
    assert (mended >= table).all()


@pytest.mark.parametrize("source", ["walk:2,1", STAR])
def test_updating_only_in_vain_is_mended_in_the_capped_row_alone(source):
    model = Model(source, 1, 1, max_aoci=6)
    table = np.zeros(model.table_shape, dtype=bool)
    table[:, 2::2] = True
    mended = untrapped(table, experience(model, 500))
    assert evaluate(model, table).trapped
    assert not evaluate(model, mended).trapped
    assert (mended[:-1] == table[:-1]).all()


def test_a_sound_policy_is_left_alone():
    model = Model("sticky:2,0.9", 0.8, 5, max_aoci=12)
    optimal = solve(model).policy.table
    assert not optimal[-1, 1]
    assert (untrapped(optimal, experience(model, 3000))[1:, 1:] == optimal[1:, 1:]).all()


@pytest.mark.parametrize("name", ["q-learning", "model-based"])
@pytest.mark.parametrize(
    ("cap", "update_cost"), [(20, 60), (20, 120), (20, 10**4), (100, 1000), (300, 10**6)]
)
def test_a_learner_is_trapped_only_if_the_optimum_is(name, cap, update_cost):
    model = Model(update_cost=update_cost, max_aoci=cap)
    run = agents.train(name, model, 200_000 if name == "q-learning" else 3000)
    assert run.evaluation.trapped == evaluate(model, solve(model).policy).trapped
    assert not run.evaluation.trapped or run.gap == 0


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_a_network_that_learned_to_idle_is_not_trapped(name):
    pytest.importorskip("stable_baselines3")
    from aoci_gym.wrappers import LadderFeatures

    # With no foresight, an update is all cost.
    model, myopic = Model(max_aoci=12), {"gamma": 0, "reward_spread": 1, "learning_rate": 0.01}
    run = agents.train(name, model, 4000, settings=myopic)
    assert evaluate(LadderFeatures(AoCIEnv(**model.keywords())), run.agent).trapped
    assert not run.evaluation.trapped
