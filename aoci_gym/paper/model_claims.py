"""The paper's lemmas and theorems on the value function and the policy, checked on given models.

As in the paper, Δ is the AoCI, δ the AoI, p_r(δ) the return probability, V the optimal relative
value, and V_k the k-th iterate of value iteration.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from aoci_gym import closed_form, policies, structure
from aoci_gym.exact import bellman
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.named_policies import closed_form_threshold
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.paper.claims import TOLERANCE, Claim, verdict

_ITERATIONS = 300  # of plain value iteration, for the conditions that range over every V_k
_LARGE_CAP = 2000
_SMALL_CAP = 8


def check_models(models: Sequence[Model]) -> list[Claim]:
    """Returns a verdict on every lemma and theorem that applies to some of these models."""
    claims = [*_lemmas_1_and_2(models), _lemma_3(models), _theorem_1(models)]
    # The paper's Case 1 has a constant return probability.
    case_1 = [model for model in models if closed_form_threshold(model)]
    if case_1:
        claims += [_lemma_4(case_1), _theorem_2(case_1), _lemma_5(case_1), _theorem_3(case_1)]
    return claims


def _lemmas_1_and_2(models: Sequence[Model]) -> list[Claim]:
    step, evidence = _least_step_in_aoci(models)
    return [
        Claim("Lemma 1", "V does not fall with Δ", verdict(step >= -TOLERANCE), evidence),
        Claim("Lemma 2", "V rises at least as fast as Δ", verdict(step >= 1 - TOLERANCE), evidence),
    ]


def _lemma_3(models: Sequence[Model]) -> Claim:
    excesses = [_lemma_3_excess(model) for model in models]
    excess = max(excesses)
    if excess == -np.inf:
        evidence = "Its condition is met nowhere."
    else:
        where = _describe_one_of(models, excesses.index(excess))
        evidence = f"Where the condition is met, left minus right is at most {excess:.3f} {where}."
    if excess > TOLERANCE:
        evidence += (
            " The proof also needs the condition at (δ₁ + 1, δ₂ + 1), which the lemma omits."
        )
    return Claim(
        "Lemma 3",
        "V(Δ, δ₁) - V(Δ, δ₂) ≤ δ₂ - δ₁ under a condition on p_r(δ₁) - p_r(δ₂)",
        verdict(excess <= TOLERANCE),
        evidence,
    )


def _lemma_3_excess(model: Model) -> float:
    """Returns the greatest V(Δ, δ₁) - V(Δ, δ₂) - (δ₂ - δ₁) under the condition, or -infinity.

    Only pairs δ₁ < δ₂ that meet the condition at every Δ count, which favours the lemma.
    """
    values = _optimal_values(model)
    rise = _greatest_rise(model)
    returns = structure.return_probability(model)[1:]
    excess = -np.inf
    for first in range(model.max_aoi):
        distances = np.arange(model.max_aoi) - first  # δ₂ - δ₁, for each δ₂
        is_met = (distances > 0) & ((returns[first] - returns) * rise <= distances)
        excesses = values[:, [first]] - values[:, is_met] - distances[is_met]
        excess = max(excess, excesses.max(initial=-np.inf))
    return excess


def _theorem_1(models: Sequence[Model]) -> Claim:
    n_covered = 0
    n_idle = 0
    n_idle_below_cap = 0
    for model in models:
        is_covered = _covered_by_theorem_1(model)
        is_idle = is_covered & (_optimal_table(model) == 0)
        n_covered += is_covered.sum()
        n_idle += is_idle.sum()
        n_idle_below_cap += is_idle[:-1].sum()
    return Claim(
        "Theorem 1",
        "Under its condition, updating is optimal from the sufficient threshold on",
        verdict(n_idle_below_cap == 0, holds_at_caps=n_idle == 0),
        f"Of {n_covered:,} states that it covers in {len(models)} model(s), "
        f"the optimum idles in {n_idle:,}.",
    )


def _covered_by_theorem_1(model: Model) -> np.ndarray:
    """Returns whether Theorem 1 says to update, indexed by [Δ - 1, δ - 1]."""
    aocis = np.arange(1, model.max_aoci + 1)
    aois = np.arange(1, model.max_aoi + 1)
    returns = structure.return_probability(model)
    is_met = (returns[1] - returns.take(aois + 1, mode="clip")) * _greatest_rise(model) <= aois
    return is_met & (aocis[:, None] >= structure.sufficient_threshold(model)[aois])


def _lemma_4(models: Sequence[Model]) -> Claim:
    step, evidence = _least_step_in_aoci(models)
    spread = max(np.ptp(_optimal_values(model), axis=1).max() for model in models)
    return Claim(
        "Lemma 4",
        "With constant p_r, V depends on Δ alone and does not fall with it",
        verdict(step >= -TOLERANCE and spread <= TOLERANCE),
        f"{evidence} It varies with δ by at most {spread:.0e}.",
    )


def _theorem_2(models: Sequence[Model]) -> Claim:
    reversals = sum((np.diff(_optimal_table(model), axis=0) < 0).sum() for model in models)
    return Claim(
        "Theorem 2",
        "With constant p_r, the optimal policy is a threshold on Δ",
        verdict(reversals == 0),
        f"In {len(models)} model(s), {reversals} states idle just above one that updates.",
    )


def _lemma_5(models: Sequence[Model]) -> Claim:
    def error(model: Model) -> float:
        return max(
            abs(closed_form.average_cost(model, threshold) - _threshold_cost(model, threshold))
            for threshold in (1, closed_form.optimal_threshold(model))
        )

    return _check_at_two_caps("Lemma 5", "A threshold costs J₁ + J₂", models, error)


def _theorem_3(models: Sequence[Model]) -> Claim:
    def error(model: Model) -> float:
        cost = _threshold_cost(model, closed_form.optimal_threshold(model))
        return abs(cost - solve_quietly(model).average_cost)

    return _check_at_two_caps("Theorem 3", "The best threshold is Ω' rounded", models, error)


def _check_at_two_caps(
    name: str, statement: str, models: Sequence[Model], error: Callable[[Model], float]
) -> Claim:
    """Returns the verdict on a formula that ignores the caps, at a large cap and at a small one."""

    def greatest_error(cap: int) -> float:
        return max(error(replace(model, max_aoci=cap, max_aoi=1)) for model in models)

    at_large_cap = greatest_error(_LARGE_CAP)
    at_small_cap = greatest_error(_SMALL_CAP)
    return Claim(
        name,
        statement,
        verdict(at_large_cap <= TOLERANCE, holds_at_caps=at_small_cap <= TOLERANCE),
        f"The cost is off by at most {at_large_cap:.0e} with an AoCI cap of {_LARGE_CAP:,}, "
        f"and {at_small_cap:.2f} with {_SMALL_CAP}.",
    )


def _least_step_in_aoci(models: Sequence[Model]) -> tuple[float, str]:
    """Returns the least V(Δ + 1, δ) - V(Δ, δ) of any model, and a sentence that gives it."""
    steps = [np.diff(_optimal_values(model), axis=0).min(initial=np.inf) for model in models]
    step = min(steps)
    where = _describe_one_of(models, steps.index(step))
    return step, f"The least step of V in Δ is {step:.4f} {where}."


def _greatest_rise(model: Model) -> float:
    """Returns the greatest V_k(Δ + 1, 1) - V_k(1, 1), over every Δ, every k and the limit V."""
    chain = model.process.chain(content=False)
    values = bellman.new_values(chain)
    q_values = np.zeros((*chain.shape, 2))
    step_size = 1.0
    # Both V and V_k are 0 at (1, 1), so a value is its own rise.
    rise = _optimal_values(model)[:, 0].max()
    for _ in range(_ITERATIONS):
        bellman.back_up(chain, values, q_values)
        bellman.value_iteration_step(q_values, step_size, values)
        rise = max(rise, values[0, 1:, 1].max())
    return rise


def _optimal_values(model: Model) -> np.ndarray:
    """Returns V, indexed by [Δ - 1, δ - 1]."""
    return solve_quietly(model).values[1:, 1:]


def _optimal_table(model: Model) -> np.ndarray:
    """Returns the optimal action, indexed by [Δ - 1, δ - 1]."""
    return solve_quietly(model).policy.table[1:, 1:]


def _threshold_cost(model: Model, threshold: int) -> float:
    return evaluate(model, policies.threshold(threshold)).average_cost


def _describe_one_of(models: Sequence[Model], index: int) -> str:
    """Returns, in brackets, one model's parameters and how many models were checked."""
    model = models[index]
    source = model.source if isinstance(model.source, str) else "the matrix"
    count = f"; {len(models)} models" if len(models) > 1 else ""
    return f"({source}, p_s {model.p_success:g}, C_u {model.update_cost:g}{count})"
