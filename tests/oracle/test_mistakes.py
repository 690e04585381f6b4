import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from aoci_gym import Model, evaluate, mistakes, policies, solve
from tests import reference
from tests.oracle.dense import LEVELS, DenseProcess


@given(
    model=reference.any_models(max_cap=6),
    levels=LEVELS,
    seed=st.integers(0, 1000),
    horizon=st.integers(1, 25),
)
def test_each_row_meets_generic_matrix_algebra_and_they_sum_to_the_score(
    model, levels, seed, horizon
):
    assume(reference.solvable(model))
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    rows = mistakes(model, table, horizon)
    assert list(rows) == [*model.axes, "visits", "p_update", "optimal", "excess", "gap"]
    assert rows["excess"].is_monotonic_decreasing
    assert (rows["excess"] > 0).all()

    dense = DenseProcess(model)
    visits = dense.visits(table, horizon)
    best = solve(Model(**model.keywords() | {"observe_content": True}))
    q_values = best.q_values[1:, 1:].reshape(-1, 2)
    advantages = q_values - q_values.min(axis=1, keepdims=True)
    idle_loss, update_loss = (dense.by_observation(visits * each) for each in advantages.T)
    index = tuple(rows[axis].to_numpy() for axis in model.axes)
    excess = np.zeros(model.table_shape)
    excess[index] = rows["excess"]
    assert excess == pytest.approx((1 - table) * idle_loss + table * update_loss, abs=1e-9)
    assert rows["visits"].to_numpy() == pytest.approx(dense.by_observation(visits)[index])
    assert np.array_equal(rows["p_update"], table[index])
    optimal_loss = np.where(rows["optimal"], update_loss[index], idle_loss[index])
    assert optimal_loss == pytest.approx(np.minimum(idle_loss, update_loss)[index], abs=1e-9)

    score = evaluate(model, table, horizon)
    assert rows["excess"].sum() == pytest.approx(score.excess)
    if score.gap is None:
        assert rows["gap"].isna().all()
    else:
        assert rows["gap"].sum() == pytest.approx(score.gap)


def test_an_optimal_policy_has_no_rows():
    assert mistakes("AoCI-v0", solve("AoCI-v0")).empty


def test_where_the_optimal_cost_is_zero_there_is_an_excess_and_no_gap():
    model = Model("walk:4,1", p_success=1, update_cost=0, penalty="deadline:3", max_aoci=8)
    rows = mistakes(model, policies.threshold(5))
    assert rows["excess"].sum() == pytest.approx(0.4, abs=0.01)  # AoCIs 4 and 5, of every five
    assert rows["gap"].isna().all()


def test_the_content_counts_in_the_visits_where_it_is_observed_and_does_not_matter():
    plain = mistakes(Model(), policies.threshold(7))
    by_content = mistakes(Model(observe_content=True), policies.threshold(7))
    assert by_content["visits"].tolist() == pytest.approx([plain["visits"][0] / 2] * 2)


def test_a_function_may_return_its_chance():
    rows = mistakes(Model(max_aoci=9), lambda observation: 0.3, deterministic=False)
    assert set(rows["p_update"]) == {0.3}
    assert set(rows["optimal"]) == {0, 1}


def test_the_genie_and_a_bad_horizon_are_refused():
    with pytest.raises(ValueError, match="sample-at-change sees the source"):
        mistakes("AoCI-v0", policies.sample_at_change())
    with pytest.raises(ValueError, match="horizon"):
        mistakes("AoCI-v0", policies.zero_wait(), 0)
