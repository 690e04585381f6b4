import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, closed_form, evaluate, policies, solve
from tests import reference

sizes = st.integers(2, 12)
success_chances = reference.chances(10)
costs = st.floats(0, 200)


def case_1(size, p_success, cost):
    return Model(f"equiprobable:{size}", p_success, cost, max_aoci=2000, max_aoi=2)


@given(sizes, success_chances, costs, st.integers(1, 40))
def test_the_closed_form_equals_the_oracle_for_large_caps(size, p_success, cost, threshold):
    model = case_1(size, p_success, cost)
    best = closed_form.optimal_threshold(model)
    assert closed_form.average_cost(model, best) == pytest.approx(solve(model).average_cost)
    assert abs(best - max(1, closed_form.relaxed_threshold(model))) <= 1
    score = evaluate(model, policies.threshold(threshold), horizon=1)
    assert closed_form.average_aoci(model, threshold) == pytest.approx(score.average_aoci)
    assert closed_form.average_update_cost(model, threshold) == pytest.approx(
        score.update_rate * cost
    )


def sorted_pairs(values):
    return st.tuples(values, values).map(sorted)


@given(sorted_pairs(sizes), sorted_pairs(success_chances), sorted_pairs(costs))
def test_corollary_1(size, p_success, cost):
    easy = case_1(max(size), max(p_success), min(cost))
    hard = case_1(min(size), min(p_success), max(cost))
    assert closed_form.optimal_threshold(easy) <= closed_form.optimal_threshold(hard)


def test_corners_of_the_closed_form():
    assert closed_form.optimal_threshold(Model(p_success=0.8)) == 6  # ties with 7
    assert closed_form.optimal_threshold(Model(update_cost=0)) == 1
    with pytest.raises(ValueError, match="p_success=0"):
        closed_form.optimal_threshold(Model(p_success=0))
    for source in ("walk:4,0.2", [[0.3, 0.7], [0.3, 0.7]]):
        with pytest.raises(ValueError, match="constant return probability"):
            closed_form.average_cost(Model(source), 3)
