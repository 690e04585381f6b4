from dataclasses import replace

import numpy as np

from aoci_gym import Model
from aoci_gym.exact import theorem
from aoci_gym.paper import experiments
from aoci_gym.paper.curve_claims import check_curves
from aoci_gym.paper.model_claims import check_models
from tests import reference


def test_lemma_3_fails_on_generic_value_iteration_too():
    model = Model("walk:6,0.5", 0.3, max_aoci=40, max_aoi=8)
    _, moves, slot_costs = reference.process(model, content=False)
    values = np.zeros(len(slot_costs))
    for _ in range(600):
        values = (values + (slot_costs + (moves @ values).T).min(axis=1)) / 2
    at_the_cap = values.reshape(40, 8)[-1]
    # p_r(1) = p_r(3) = 0, so the condition holds whatever V_k is.
    assert at_the_cap[0] - at_the_cap[2] > 3 - 1


def test_the_claims_on_the_curves_fail_if_two_curves_are_swapped():
    swapped = {"optimal": "zero-wait", "zero-wait": "optimal"}
    results = {}
    for name, sweep in experiments.COMPARISONS.items():
        results[name] = replace(sweep, steps=0).run()
        for row in results[name]:
            row["policy"] = swapped.get(row["policy"], row["policy"])
    assert sum(claim.verdict == "fails" for claim in check_curves(results)) == 7


def test_theorem_1_fails_with_a_false_threshold(monkeypatch):
    monkeypatch.setattr(theorem, "sufficient_threshold", lambda chain: np.ones(chain.same.shape))
    verdicts = {claim.name: claim.verdict for claim in check_models([Model()])}
    assert verdicts["Theorem 1"] == "fails"
