"""The compiled loop follows the recurrence in its module's docstring."""

from collections import Counter

import numpy as np
import pytest

from aoci_gym import Model, agents
from aoci_gym.agents.tabular.exploration import GREEDY, exploration_table
from aoci_gym.agents.tabular.learner import tile_indices
from aoci_gym.process.law import law_in_lists
from aoci_gym.process.slot import USUAL_START, first_state, play_slot_with_rng


def plain_q_learning(model, settings, steps, seed):
    """Returns Q[aoci, aoi, action], learned in plain Python from the same random numbers."""
    law = law_in_lists(model.process)
    rng = np.random.default_rng(seed)
    exploration = exploration_table(settings)
    tile_of = tile_indices(model.table_shape)
    state_values = np.zeros((*model.table_shape, 2))
    tile_values = np.zeros((tile_of.max() + 1, 2))
    visits = Counter()  # of each (ages, action) and each (tile, action)
    tiles_initialised = 1
    mean_reward = 0.0
    slots_to_hold = 0
    for step in range(steps):
        if step % 1000 == 0:
            state = first_state(law, USUAL_START, rng)
        if slots_to_hold == 0:
            choice, slots_to_hold = exploration[int(rng.random() * len(exploration))]
        slots_to_hold -= 1
        ages = state[:2]
        tile = tile_of[ages]
        q = state_values[ages] + tile_values[tile]
        action = int(q[1] >= q[0]) if choice == GREEDY else int(choice)
        state, cost, *_ = play_slot_with_rng(law, state, action, rng)

        alpha = settings.alpha / (1 + visits[ages, action] / settings.alpha_half_life)
        tile_alpha = settings.tile_alpha / (1 + visits[tile, action] / settings.tile_half_life)
        visits.update([(ages, action), (tile, action)])
        next_ages = state[:2]
        next_tile = tile_of[next_ages]
        if visits[next_ages, 0] == visits[next_ages, 1] == 0:
            state_values[next_ages] = state_values[ages][action]
            if visits[next_tile, 0] == visits[next_tile, 1] == 0:
                tile_values[next_tile] = tile_values[tile, action]
                tiles_initialised += 1

        if "reference" in settings:
            mean_reward = settings.reference * tile_values.sum() / (2 * tiles_initialised)
        next_value = (state_values[next_ages] + tile_values[next_tile]).max()
        td_error = -cost - mean_reward + settings.get("gamma", 1) * next_value - q[action]
        td_error *= 1 - step / steps
        state_values[ages][action] += alpha * td_error
        state_values[ages][1 - action] += settings.spill * alpha * td_error
        tile_values[tile, action] += tile_alpha * td_error
        mean_reward += settings.get("eta", 0) * alpha * td_error
    return state_values + tile_values[tile_of]


@pytest.mark.parametrize("name", ["q-learning", "differential-q", "rvi-q"])
def test_the_table_is_that_of_a_plain_loop(name):
    model = Model("walk:4,0.2", 0.8, max_aoci=30)
    run = agents.train(name, model, steps=3500, seed=4)
    assert run.agent == pytest.approx(plain_q_learning(model, run.settings, 3500, seed=4))
