"""A large model is swept in many short calls. Here a small one is, a row or a node at a time."""

import numpy as np
import pytest

from aoci_gym import Model, evaluate, policies, solve, values
from aoci_gym.exact import work

MODEL = Model(
    [[0.7, 0.2, 0.1], [0.1, 0.3, 0.6], [0.5, 0.1, 0.4]],
    p_success=[0.9, 0.3],
    update_cost=2,
    max_aoci=9,
    max_aoi=6,
    observe_content=True,
    channel="bursty:0.1,0.3",
    battery=2,
    p_harvest=0.3,
)


def answers():
    solution = solve(MODEL)
    scores = evaluate(MODEL, policies.threshold(5))
    occupancy = values(MODEL, policies.threshold(5), gamma=0.9).occupancy
    return solution.policy.table, solution.q_values, scores.gap, scores.average_cost, occupancy


@pytest.mark.parametrize("work_per_call", [1, 2000])
def test_the_parts_of_a_sweep_add_up_to_the_whole(monkeypatch, work_per_call):
    whole = answers()
    monkeypatch.setattr(work, "_WORK_PER_CALL", work_per_call)
    assert len(work.in_parts(1, 10, work.backward_row(MODEL.process.observed_chain()))) > 2
    for in_parts, expected in zip(answers(), whole, strict=True):
        np.testing.assert_allclose(in_parts, expected, rtol=1e-11, atol=1e-11)
