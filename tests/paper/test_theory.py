import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, closed_form, evaluate, policies, solve, structure
from aoci_gym.exact import theorem
from aoci_gym.paper import claims, curve_claims, experiments
from aoci_gym.sweeps.sweep import Sweep
from tests import reference

sizes, channels, costs = st.integers(2, 12), reference.chances(10), st.floats(0, 200)


def case_1(size, p_success, cost):
    return Model(f"equiprobable:{size}", p_success, cost, max_aoci=2000, max_aoi=2)


@given(sizes, channels, costs, st.integers(1, 40))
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


@given(*(st.tuples(each, each).map(sorted) for each in (sizes, channels, costs)))
def test_corollary_1(size, p_success, cost):
    easy, hard = case_1(size[1], p_success[1], cost[0]), case_1(size[0], p_success[0], cost[1])
    assert closed_form.optimal_threshold(easy) <= closed_form.optimal_threshold(hard)


def test_corners_of_the_closed_form():
    assert closed_form.optimal_threshold(Model(p_success=0.8)) == 6  # ties with 7
    assert closed_form.optimal_threshold(Model(update_cost=0)) == 1
    with pytest.raises(ValueError, match="p_success=0"):
        closed_form.optimal_threshold(Model(p_success=0))
    for source in ("walk:4,0.2", [[0.3, 0.7], [0.3, 0.7]]):
        with pytest.raises(ValueError, match="constant return probability"):
            closed_form.average_cost(Model(source), 3)


def test_theorem_1_on_a_walk():
    model = Model("walk:4,0.5", 0.8)
    assert structure.return_probability(model)[:5].tolist() == [1, 0, 0.5, 0, 0.5]
    # 0.8·Δ - 0.8 - 12 ≥ 0 at δ = 1, and 0.4·Δ - 1.6 - 12 ≥ 0 at δ = 2.
    assert structure.sufficient_threshold(model)[1:3].tolist() == [16, 34]
    assert structure.condition(model)[1:].all()
    assert not structure.condition(Model("sticky:2,0.9", 0.8))[1]
    assert structure.sufficient_threshold(Model("walk:2,0.5"))[2] == np.inf


@given(
    st.sampled_from(["equiprobable:3", "walk:4,0.2", "walk:6,0.5"]), channels, st.integers(0, 30)
)
def test_the_shortcut_is_sound_in_the_papers_cases(source, p_success, cost):
    model = Model(source, p_success, cost)
    solution, aocis = solve(model, "structured"), np.arange(1, 101)[:, None]
    forced = (aocis >= structure.sufficient_threshold(model)) & structure.condition(model)
    assert solution.shortcut_states == forced[:, 1:].sum()
    assert solution.shortcut_overruled == 0
    assert solve(model).policy.table[1:, 1:][forced[:, 1:]].all()


def test_the_guard_overrules_a_shortcut_that_is_wrong():
    model = Model("sticky:2,0.05", 0.5, 1, max_aoi=3)
    solution = solve(model, "structured")
    assert solution.shortcut_overruled > 0
    assert solution.policy == solve(model).policy


@given(channels, st.integers(0, 60))
def test_the_aoi_optimal_policy_minimises_the_plain_aoi(p_success, cost):
    model = Model("walk:4,0.2", p_success, cost, max_aoci=3, max_aoi=60)

    def plain_cost(policy):
        score = evaluate(model, policy, horizon=1)
        return score.average_aoi + cost * score.update_rate

    least = min(plain_cost(policies.periodic(aoi)) for aoi in range(1, 62))
    assert plain_cost(structure.aoi_optimal_policy(model)) == pytest.approx(least)


@pytest.mark.parametrize(
    ("figure", "value", "expected"),
    [
        ("case1-p-success", 0.5, (10.9, 16, 10)),
        ("case1-p-success", 0.8, (8.5, 14.5, 8.5)),
        ("case1-p-success", 1, (7.5714, 14, 8)),
        ("case1-values", 3, (6.5769, 13.5, 9.5)),
        ("case1-values", 4, (6.2083, 13.3333, 10.3333)),
        ("case2-p-success", 0.2, (13.9289, 18.4934, 16.1077)),
        ("case2-p-success", 1, (5.4, 13, 13)),
        ("case2-weight", 0, (2.4215, 2.4215, 2.4215)),
        ("case2-weight", 0.1, (3.6215, 3.6215, 3.4711)),
    ],
)
def test_points_on_the_papers_curves(figure, value, expected):
    whole = experiments.COMPARISONS[figure]
    assert value in whole.values
    rows = Sweep(whole.parameter, [value], whole.fixed, whole.policies[:3]).run()
    assert [row["average_cost"] for row in rows] == pytest.approx(expected, abs=6e-5)
    for row in rows:
        error = abs(row["simulated_average_cost"] - row["average_cost"])
        assert error <= 2 * row["margin_average_cost"] + 1e-3


def test_the_paper_command_remakes_the_published_numbers(aoci):
    result = aoci("paper --out out --json")
    verdicts = {claim["name"]: claim["verdict"] for claim in result["claims"]}
    failed = [claim["name"] for claim in result["claims"] if claim["verdict"] == "fails"]
    assert failed == ["Lemma 3", "Section III-A", "Section II"]
    assert verdicts["Lemma 5"] == verdicts["Theorem 3"] == "holds away from the caps"
    figures = sorted(Path("out").glob("*.png"))
    assert len(figures) == 9
    for figure in figures:
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        published = Path(__file__).parents[2] / "baselines/paper" / f"{figure.stem}.csv"
        assert _numbers(figure.with_suffix(".csv")) == pytest.approx(_numbers(published), abs=1e-7)


def _numbers(path):
    rows = csv.DictReader(path.read_text().splitlines())
    exact = ("average_", "optimal_", "true_", "sufficient_", "aoi")
    return [float(row[key] or -1) for row in rows for key in row if key.startswith(exact)]


def test_lemma_3_fails_on_generic_value_iteration_too():
    model = Model("walk:6,0.5", 0.3, max_aoci=40, max_aoi=8)
    _, moves, slot_costs = reference.process(model, content=False)
    values = np.zeros(len(slot_costs))
    for _ in range(600):
        values = (values + (slot_costs + (moves @ values).T).min(axis=1)) / 2
    top = values.reshape(40, 8)[-1]
    # p_r(1) = p_r(3) = 0, so the condition holds whatever V_k is.
    assert top[0] - top[2] > 3 - 1


def test_claims_notice_a_falsehood(monkeypatch):
    rows = {
        name: Sweep(s.parameter, s.values, s.fixed, steps=0).run()
        for name, s in experiments.COMPARISONS.items()
    }
    swap = {"optimal": "zero-wait", "zero-wait": "optimal"}
    for row in (row for each in rows.values() for row in each):
        row["policy"] = swap.get(row["policy"], row["policy"])
    assert sum(claim.verdict == "fails" for claim in curve_claims.about_curves(rows)) == 7
    monkeypatch.setattr(theorem, "sufficient_threshold", lambda chain: np.ones(chain.same.shape))
    assert {each.name: each.verdict for each in claims.about_models([Model()])}[
        "Theorem 1"
    ] == "fails"
