import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from aoci_gym import Model, agents, evaluate, solve
from aoci_gym.agents.experience import Experience
from aoci_gym.agents.trap_guard import apply_trap_guard
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.wrappers import LadderFeatures
from tests.agents.random_play import random_transitions

# From its hub this source is sure to be back after two slots. From a spoke it is not.
STAR = [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
LINKS = [
    {"p_success": 1},
    {"p_success": 0.6},
    {"channel": "bursty:0.3,0.2", "p_success": [1, 0]},
    {"channel": "bursty:1,0.5", "p_success": [1, 0]},  # never good twice running
]


def random_experience(model, steps):
    experience = Experience.empty(model.axes, model.table_shape)
    experience.record(random_transitions(model, steps))
    return experience


@settings(max_examples=150, derandomize=True)
@given(
    source=st.sampled_from(["walk:2,1", "walk:3,1", "sticky:2,0.7", STAR]),
    link=st.sampled_from(LINKS),
    supply=st.sampled_from([{}, {"battery": 1, "p_harvest": 0.2}, {"battery": 2, "p_harvest": 1}]),
    penalty=st.sampled_from(["aoci", "aoi", "deadline:1"]),
    caps=st.tuples(st.integers(2, 7), st.integers(1, 7)),
    content=st.booleans(),
    steps=st.sampled_from([1, 10, 200]),
    density=st.sampled_from([0, 0.1, 0.4]),
)
def test_no_table_is_trapped_under_the_guard(
    source, link, supply, penalty, caps, content, steps, density
):
    # Under a low cap, the last channel can keep in step with a periodic source, and none escapes.
    max_aoci, max_aoi = caps
    assume(link is not LINKS[-1] or max_aoi > 4)
    keywords = {"max_aoci": max_aoci, "max_aoi": max_aoi, "observe_content": content}
    model = Model(source, update_cost=0, penalty=penalty, **keywords, **link, **supply)
    table = np.random.default_rng(steps).random(model.table_shape) < density
    guarded = apply_trap_guard(table, random_experience(model, steps))
    assert not evaluate(model, guarded, 1).trapped
    assert (guarded >= table).all()


@pytest.mark.parametrize("source", ["walk:2,1", STAR])
def test_updating_only_when_a_repeat_is_sure_is_corrected_in_the_capped_row_alone(source):
    model = Model(source, 1, 1, max_aoci=6)
    table = np.zeros(model.table_shape, dtype=bool)
    table[:, 2::2] = True
    guarded = apply_trap_guard(table, random_experience(model, 500))
    assert evaluate(model, table).trapped
    assert not evaluate(model, guarded).trapped
    assert (guarded[:-1] == table[:-1]).all()


def test_a_sound_policy_is_left_alone():
    model = Model("sticky:2,0.9", 0.8, 5, max_aoci=12)
    optimal = solve(model).policy.table
    assert not optimal[-1, 1]
    assert (
        apply_trap_guard(optimal, random_experience(model, 3000))[1:, 1:] == optimal[1:, 1:]
    ).all()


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
    model = Model(max_aoci=12)
    # With no foresight, an update is all cost.
    myopic = {"gamma": 0, "reward_spread": 1, "learning_rate": 0.01}
    run = agents.train(name, model, 10_000, settings=myopic)
    assert evaluate(LadderFeatures(AoCIEnv(**model.keywords())), run.agent).trapped
    assert not run.evaluation.trapped


@pytest.mark.parametrize("name", ["q-learning", "model-based"])
@pytest.mark.parametrize(
    "keywords",
    [
        {"battery": 1, "p_harvest": 0.02, "update_cost": 40},
        {"channel": "bursty:0.3,0.05", "p_success": [0.9, 0], "update_cost": 40},
        {"penalty": "deadline:6", "update_cost": 1.5},
        {"penalty": "deadline:6", "update_cost": 6},
        {"penalty": "deadline:20", "update_cost": 1},  # θ is 0
        {"penalty": "aoi", "source": "sticky:2,0.95", "update_cost": 100},
        {"penalty": "aoi", "update_cost": 300},
        {"penalty": [1] * 19 + [50], "observe_content": True},
    ],
)
def test_beyond_the_papers_model_a_learner_is_trapped_only_if_the_optimum_is(name, keywords):
    model = Model(max_aoci=20, **keywords)
    score = agents.train(name, model, 200_000 if name == "q-learning" else 3000).evaluation
    assert score.trapped == evaluate(model, solve(model).policy).trapped
    assert score.excess <= 0.1 * solve(model).average_cost
