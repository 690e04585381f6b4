import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, evaluate, policies, solve, structure
from tests import reference

success_chances = reference.chances(10)


def test_theorem_1_on_a_walk():
    model = Model("walk:4,0.5", 0.8)
    assert structure.return_probability(model)[:5].tolist() == [1, 0, 0.5, 0, 0.5]
    # 0.8·Δ - 0.8 - 12 ≥ 0 at δ = 1, and 0.4·Δ - 1.6 - 12 ≥ 0 at δ = 2.
    assert structure.sufficient_threshold(model)[1:3].tolist() == [16, 34]
    assert structure.condition(model)[1:].all()
    assert not structure.condition(Model("sticky:2,0.9", 0.8))[1]
    assert structure.sufficient_threshold(Model("walk:2,0.5"))[2] == np.inf


@given(
    st.sampled_from(["equiprobable:3", "walk:4,0.2", "walk:6,0.5"]),
    success_chances,
    st.integers(0, 30),
)
def test_the_shortcut_is_sound_in_the_papers_cases(source, p_success, cost):
    model = Model(source, p_success, cost)
    solution = solve(model, "structured")
    aocis = np.arange(1, 101)[:, None]
    forced = (aocis >= structure.sufficient_threshold(model)) & structure.condition(model)
    assert solution.shortcut_states == forced[:, 1:].sum()
    assert solution.shortcut_overruled == 0
    assert solve(model).policy.table[1:, 1:][forced[:, 1:]].all()


def test_the_guard_overrules_a_shortcut_that_is_wrong():
    model = Model("sticky:2,0.05", 0.5, 1, max_aoi=3)
    solution = solve(model, "structured")
    assert solution.shortcut_overruled > 0
    assert solution.policy == solve(model).policy


@given(success_chances, st.integers(0, 60))
def test_the_aoi_optimal_policy_minimises_the_plain_aoi(p_success, cost):
    model = Model("walk:4,0.2", p_success, cost, max_aoci=3, max_aoi=60)

    def plain_cost(policy):
        score = evaluate(model, policy, horizon=1)
        return score.average_aoi + cost * score.update_rate

    least = min(plain_cost(policies.periodic(aoi)) for aoi in range(1, 62))
    assert plain_cost(structure.aoi_optimal_policy(model)) == pytest.approx(least)
