"""The textbook learner is Watkins' rule and nothing more."""

import numpy as np
import pytest

from aoci_gym import Model, agents
from aoci_gym.process.law import law_in_lists
from aoci_gym.process.slot import USUAL_START, first_state, play_slot_with_rng


def watkins_q_learning(model, steps, seed, gamma, epsilon, alpha_decay):
    """Returns Q[aoci, aoi, action], learned in plain Python from the same random numbers."""
    law = law_in_lists(model.process)
    rng = np.random.default_rng(seed)
    q = np.zeros((*model.table_shape, 2))
    visits = np.zeros_like(q)
    for step in range(steps):
        if step % 1000 == 0:
            state = first_state(law, USUAL_START, rng)
        ages = state[:2]
        explores = rng.random() < epsilon
        action = int(rng.random() < 0.5 if explores else q[ages][1] >= q[ages][0])
        state, cost, *_ = play_slot_with_rng(law, state, action, rng)
        visits[ages][action] += 1
        alpha = 1 / visits[ages][action] ** alpha_decay
        q[ages][action] = (1 - alpha) * q[ages][action] + alpha * (
            gamma * q[state[:2]].max() - cost
        )
    return q


def test_the_table_is_that_of_a_plain_loop_and_the_policy_is_its_greedy_one():
    model = Model("walk:4,0.2", 0.8, max_aoci=30)
    run = agents.train("q-learning-textbook", model, steps=3500, seed=4)
    assert run.agent == pytest.approx(watkins_q_learning(model, 3500, 4, **run.settings))

    states = model.states()
    idle_values, update_values = run.agent[tuple(states.T)].T
    assert np.array_equal(run.policy(states), update_values >= idle_values)
