import numpy as np
import pytest
from hypothesis import assume, given

from aoci_gym import Model, closed_form, evaluate, policies, scenarios, simulate, solve, structure
from aoci_gym.exact import methods
from aoci_gym.model import non_paper_keywords
from aoci_gym.oracle.solve import METHODS
from aoci_gym.oracle.values import discounted_policy
from tests import reference
from tests.reference import LOPSIDED

# id: optimal cost, zero-wait cost, zero-wait gap, sample-at-change cost
SUITE = {
    "AoCI-v0": (7.9914530, 14.2222222, 0.780233, 8.2222222),
    "AoCI-Lossy-v0": (14.5691048, 18.6666661, 0.282449, 12.6666661),
    "AoCI-Reliable-v0": (6.2083333, 13.3333333, 1.147841, 10.3333333),
    "AoCI-Walk4-v0": (6.0908944, 13.4393939, 1.206675, 12.4393939),
    "AoCI-Walk6-v0": (6.0900776, 13.4354555, 1.206325, 12.4455565),
    "AoCI-Drift-v0": (7.9823395, 14.4215479, 0.807231, 12.9169607),
    "AoCI-Sticky-v0": (14.7311415, 22.3091515, 0.516300, 11.7377229),
    "AoCI-Costly-v0": (16.3548387, 101.3744737, 5.198742, 95.8802571),
}
# source, p_success, update_cost, max_aoci, max_aoi, optimal cost
EDGE_CASES = [
    ("equiprobable:2", 0.8, 12, 100, 100, 8.5),
    ("walk:2,0.5", 1, 0, 8, 8, 1),
    ("walk:4,0.98", 1, 12, 8, 8, 5.4),
    ("sticky:2,0.1", 1, 12, 8, 8, 6.2834682),
    ("equiprobable:2", 0.8, 1000, 20, 20, 20),
    ("equiprobable:2", 0, 12, 20, 20, 20),
    ("walk:4,0.5", 0.8, 3, 9, 2, 4.1040946),
    ("walk:4,0.5", 0.8, 3, 9, 3, 3.3269169),
    ("walk:4,0.5", 0.8, 3, 6, 11, 3.4711396),
]


def methods_for(model):
    """Returns the names of the methods that cover the model."""
    return [name for name in METHODS if name != "structured" or not non_paper_keywords(model)]


@pytest.mark.parametrize("env_id", scenarios.SUITE)
def test_suite_values(env_id):
    optimal, zero_wait, zero_wait_gap, genie = SUITE[env_id]
    model = scenarios.model(env_id)
    assert solve(model).average_cost == pytest.approx(optimal, abs=1e-7)
    score = evaluate(model, policies.zero_wait())
    assert score.average_cost == pytest.approx(zero_wait, abs=1e-7)
    assert score.gap == pytest.approx(zero_wait_gap, abs=1e-6)
    # The reference lets the source run freely, which a distant AoI cap comes to as well.
    far_cap = scenarios.model(env_id, max_aoi=2000)
    for each, tolerance in ((far_cap, 1e-7), (model, 5e-3)):
        score = evaluate(each, policies.sample_at_change())
        assert score.average_cost == pytest.approx(genie, abs=tolerance)


@pytest.mark.parametrize(
    ("env_id", "thresholds"),
    [
        ("AoCI-v0", [6] * 6),
        ("AoCI-Walk4-v0", [5, 15, 5, 15, 5, 15]),
        ("AoCI-Walk6-v0", [5, 16, 5, 11, 5, 11]),
        ("AoCI-Sticky-v0", [57, 24, 16, 12, 11, 10]),
    ],
)
def test_suite_thresholds(env_id, thresholds):
    assert structure.true_threshold(scenarios.model(env_id))[1:7].tolist() == thresholds


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("source", "p_success", "cost", "max_aoci", "max_aoi", "answer"), EDGE_CASES
)
def test_edge_cases(method, source, p_success, cost, max_aoci, max_aoi, answer):
    model = Model(source, p_success, cost, max_aoci=max_aoci, max_aoi=max_aoi)
    solution = solve(model, method)
    assert solution.average_cost == pytest.approx(answer, abs=1e-7)
    assert evaluate(model, solution.policy).average_cost == pytest.approx(answer, abs=1e-7)


@pytest.mark.filterwarnings("ignore:.*not a Markov state")
@given(reference.any_models())
def test_every_method_meets_the_linear_program_and_the_bellman_equation(model):
    assume(reference.solvable(model))
    _, moves, costs = reference.process(model, model.observe_content)
    optimum = reference.linear_program(moves, costs)
    for method in methods_for(model):
        solution = solve(model, method)
        assert solution.average_cost == pytest.approx(optimum, abs=1e-6)
        values = solution.values[1:, 1:].ravel()
        q_values = costs + (moves @ values).T
        np.testing.assert_allclose(solution.q_values[1:, 1:].reshape(-1, 2), q_values, atol=1e-6)
        chosen = q_values[np.arange(len(values)), solution.policy(model.states())]
        np.testing.assert_allclose(chosen, optimum + values, atol=1e-6)
        np.testing.assert_allclose(chosen, q_values.min(axis=1), atol=1e-6)
        assert values[0] == 0
        assert solution.residual < 1e-6


@given(
    reference.models(observe_content=True, max_cap=400)
    | reference.wide_models(observe_content=True, max_cap=60, max_battery=5)
)
def test_large_caps_settle_with_an_optimal_policy(model):
    assume(model.channel != "bursty:1,1")
    for method in methods_for(model):
        if method == "value-iteration":  # too slow at these caps
            continue
        solution = solve(model, method)
        score = evaluate(model, solution.policy, horizon=10)
        assert score.average_cost == pytest.approx(solution.average_cost, rel=1e-9, abs=1e-9)
        assert score.excess == pytest.approx(0, abs=1e-9)


@pytest.mark.filterwarnings("ignore:.*not a Markov state")
@given(reference.any_models())
def test_exported_matrices_are_the_papers(model):
    states, moves, costs = reference.process(model, model.observe_content)
    matrices, exported_costs = model.transitions()
    np.testing.assert_allclose([matrix.toarray() for matrix in matrices], moves, atol=1e-12)
    np.testing.assert_allclose(exported_costs, costs)
    assert model.states().tolist() == [list(reference.observed(model, state)) for state in states]


@pytest.mark.parametrize("method", METHODS)
def test_a_tie_updates_and_neither_choice_has_a_gap(method):
    model = Model(p_success=0.8)
    assert solve(model, method).policy.table[5:8, 1].tolist() == [0, 1, 1]
    assert [evaluate(model, policies.threshold(aoci)).gap for aoci in (6, 7)] == [0, 0]


def test_a_source_for_which_the_ages_are_not_markov():
    blind = Model(LOPSIDED, 0.8)
    aware = Model(LOPSIDED, 0.8, observe_content=True)
    with pytest.warns(UserWarning, match="observe_content=True"):
        predicted = solve(blind)
    assert not predicted.exact
    assert predicted.average_cost == pytest.approx(8.4765551, abs=1e-7)
    assert solve(aware).exact
    assert solve(aware).average_cost == pytest.approx(9.7098279, abs=1e-7)
    real = evaluate(blind, predicted.policy, horizon=200_000)
    assert real.average_cost == pytest.approx(10.3186562, abs=1e-7)
    assert real.gap == pytest.approx(10.3186562 / 9.7098279 - 1, abs=1e-4)


def test_prohibitive_updates_are_never_made_for_any_content():
    solution = solve(Model(LOPSIDED, 0.8, 1e12, max_aoci=30, observe_content=True))
    assert solution.average_cost == 30
    assert not solution.policy.table.any()


@pytest.mark.parametrize("p_success", [1e-300, 1e-13, 1e-6, 1 - 1e-13])
def test_extreme_channels(p_success):
    model = Model(LOPSIDED, p_success, 2, max_aoci=6, observe_content=True)
    optimum = reference.linear_program(*reference.process(model)[1:])
    assert solve(model).average_cost == pytest.approx(optimum, abs=1e-6)


def test_the_largest_caps_and_source_meet_the_closed_form():
    model = Model("equiprobable:256", max_aoci=2000)
    formula = closed_form.average_cost(model, closed_form.optimal_threshold(model))
    assert solve(model).average_cost == pytest.approx(formula, abs=1e-9)
    genie = evaluate(model, policies.sample_at_change())
    assert genie.average_aoci == pytest.approx(1 / (0.9 * 255 / 256))


def test_the_most_contents_meet_a_simulation():
    weights = np.random.default_rng(0).random((256, 256)) ** 8
    model = Model(weights / weights.sum(axis=1, keepdims=True), max_aoci=12, observe_content=True)
    solution = solve(model)
    low, high = simulate(model, solution.policy, seed=1).interval
    assert low < solution.average_cost < high


@pytest.mark.parametrize(
    ("method", "limit"), [("policy-iteration", "_MAX_POLICIES"), ("value-iteration", "_MAX_SWEEPS")]
)
def test_running_out_of_iterations_raises(monkeypatch, method, limit):
    monkeypatch.setattr(methods, limit, 2)
    with pytest.raises(RuntimeError, match="iteration"):
        solve(scenarios.model("AoCI-Sticky-v0"), method)


def test_the_discounted_optimum_meets_generic_value_iteration():
    model = Model("sticky:2,0.8", 0.7, 6, max_aoci=15)
    _, moves, costs = reference.process(model, content=False)
    q_values = costs
    for _ in range(300):
        q_values = costs + 0.8 * (moves @ q_values.min(axis=1)).T
    policy = discounted_policy(model, 0.8)
    assert policy(model.states()).tolist() == q_values.argmin(axis=1).tolist()
    assert policy != solve(model).policy
