"""The paper's lemmas and theorems, each put to the test on given models."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from aoci_gym import closed_form, policies, structure
from aoci_gym._util.text import Table
from aoci_gym.exact import bellman
from aoci_gym.model import Model
from aoci_gym.oracle import named_policies
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.solve import solve_quietly

HOLDS, FAILS, AWAY_FROM_CAPS = "holds", "fails", "holds away from the caps"
TOLERANCE = 1e-6
_SWEEPS = 300  # of plain value iteration, for the conditions that range over every V_k


class Claim(NamedTuple):
    name: str
    statement: str
    verdict: str
    evidence: str


def verdict(true: bool | np.bool_) -> str:
    return HOLDS if true else FAILS


def table(claims: Sequence[Claim]) -> Table:
    return Table("The paper's claims", ["claim", "statement", "verdict", "evidence"], claims, (), 4)


def papers_models() -> list[Model]:
    """Cases 1 and 2 at the default caps, over the range of the paper's figures."""
    sources = ("equiprobable:2", "equiprobable:4", "walk:4,0.2", "walk:4,0.5", "walk:6,0.5")
    return [Model(*each) for each in product(sources, (0.3, 0.5, 0.8, 1), (0, 12, 24))]


def about_models(models: Sequence[Model]) -> list[Claim]:
    """Every result on the value function and the policy that applies to some of these models."""
    claims = [*_value_lemmas(models), _theorem_1(models)]
    constant = [model for model in models if named_policies.closed_form_threshold(model)]
    return claims + (_case_1(constant) if constant else [])


def in_general() -> list[Claim]:
    return [_corollary_1(), _unichain(), _markov_state()]


def _worst(models: Sequence[Model], measure: Callable[[Model], float]) -> tuple[float, str]:
    """The largest measure, and where it was found."""
    value, index = max((measure(model), -index) for index, model in enumerate(models))
    model = models[-index]
    source = model.source if isinstance(model.source, str) else "the matrix"
    scope = f"; {len(models)} models" if len(models) > 1 else ""
    return value, f"({source}, p_s {model.p_success:g}, C_u {model.update_cost:g}{scope})"


def _values(model: Model) -> np.ndarray:
    return solve_quietly(model).values[1:, 1:]


def _least_slope(models: Sequence[Model]) -> tuple[float, str]:
    fall, where = _worst(models, lambda model: -np.diff(_values(model), axis=0).min(initial=np.inf))
    return -fall, f"The least step of V in Δ is {-fall:.4f} {where}."


def _value_lemmas(models: Sequence[Model]) -> list[Claim]:
    slope, evidence = _least_slope(models)
    excess, where = _worst(models, _lemma_3_excess)
    found = f"Where the condition is met, left minus right is at most {excess:.3f} {where}."
    if excess > TOLERANCE:
        found += " The proof also needs the condition at (δ₁ + 1, δ₂ + 1), which the lemma omits."
    return [
        Claim("Lemma 1", "V does not fall with Δ", verdict(slope >= -TOLERANCE), evidence),
        Claim(
            "Lemma 2", "V rises at least as fast as Δ", verdict(slope >= 1 - TOLERANCE), evidence
        ),
        Claim(
            "Lemma 3",
            "V(Δ, δ₁) - V(Δ, δ₂) ≤ δ₂ - δ₁ under a condition on p_r(δ₁) - p_r(δ₂)",
            verdict(excess <= TOLERANCE),
            found if excess > -np.inf else "Its condition is met nowhere.",
        ),
    ]


def _rises(model: Model) -> np.ndarray:
    """For each Δ, the greatest V_k(Δ + 1, 1) - V_k(1, 1) over value iteration and its limit."""
    chain = model.process.chain(content=False)
    values, q_values = bellman.new_values(chain), np.zeros((*chain.shape, 2))
    rises = _values(model)[:, 0]
    for _ in range(_SWEEPS):
        bellman.back_up(chain, values, 1.0, 0.0, q_values, False)
        bellman.relax(q_values, 1.0, values)
        rises = np.maximum(rises, values[0, 1:, 1])
    return np.append(rises[1:], rises[-1])


def _lemma_3_excess(model: Model) -> float:
    """Only pairs that meet the condition at every Δ count, which favours the lemma."""
    values, rise = _values(model), _rises(model).max()
    returns, aois = structure.return_probability(model)[1:], np.arange(model.max_aoi)
    worst = -np.inf
    for low in aois:
        met = (aois > low) & ((returns[low] - returns) * rise <= aois - low)
        excess = values[:, low, None] - values[:, met] - (aois[met] - low)
        worst = max(worst, excess.max(initial=-np.inf))
    return worst


def _theorem_1(models: Sequence[Model]) -> Claim:
    covered = wrong = wrong_below_cap = 0
    for model in models:
        returns, aois = structure.return_probability(model), np.arange(model.max_aoi + 1)
        met = (returns[1] - returns.take(aois + 1, mode="clip")) * _rises(model).max() <= aois
        forced = met & (
            np.arange(model.max_aoci + 1)[:, None] >= structure.sufficient_threshold(model)
        )
        idles = (forced & (solve_quietly(model).policy.table == 0))[1:, 1:]
        covered += forced[1:, 1:].sum()
        wrong, wrong_below_cap = wrong + idles.sum(), wrong_below_cap + idles[:-1].sum()
    return Claim(
        "Theorem 1",
        "Under its condition, updating is optimal from the sufficient threshold on",
        FAILS if wrong_below_cap else AWAY_FROM_CAPS if wrong else HOLDS,
        f"Of {covered:,} states that it covers in {len(models)} model(s), "
        f"the optimum idles in {wrong:,}.",
    )


def _case_1(models: Sequence[Model]) -> list[Claim]:
    slope, evidence = _least_slope(models)
    spread, _ = _worst(models, lambda model: np.ptp(_values(model), axis=1).max())
    tables = [solve_quietly(model).policy.table[1:, 1:] for model in models]
    reversals = sum((np.diff(table, axis=0) < 0).sum() for table in tables)

    def formula_error(model: Model) -> float:
        return max(
            abs(
                closed_form.average_cost(model, aoci)
                - evaluate(model, policies.threshold(aoci)).average_cost
            )
            for aoci in (1, closed_form.optimal_threshold(model))
        )

    def threshold_loss(model: Model) -> float:
        policy = policies.threshold(closed_form.optimal_threshold(model))
        return abs(evaluate(model, policy).average_cost - solve_quietly(model).average_cost)

    return [
        Claim(
            "Lemma 4",
            "With constant p_r, V depends on Δ alone and does not fall with it",
            verdict(slope >= -TOLERANCE and spread <= TOLERANCE),
            f"{evidence} It varies with δ by at most {spread:.0e}.",
        ),
        Claim(
            "Theorem 2",
            "With constant p_r, the optimal policy is a threshold on Δ",
            verdict(reversals == 0),
            f"In {len(models)} model(s), {reversals} states idle just above one that updates.",
        ),
        _asymptotic("Lemma 5", "A threshold costs J₁ + J₂", models, formula_error),
        _asymptotic("Theorem 3", "The best threshold is Ω' rounded", models, threshold_loss),
    ]


def _asymptotic(
    name: str, statement: str, models: Sequence[Model], error: Callable[[Model], float]
) -> Claim:
    def at_cap(cap: int) -> float:
        return max(error(replace(model, max_aoci=cap, max_aoi=1)) for model in models)

    far, near = at_cap(2000), at_cap(8)
    return Claim(
        name,
        statement,
        FAILS if far > TOLERANCE else AWAY_FROM_CAPS if near > TOLERANCE else HOLDS,
        f"The cost is off by at most {far:.0e} with an AoCI cap of 2,000, and {near:.2f} with 8.",
    )


def _corollary_1() -> Claim:
    axes = (np.linspace(0, 50, 11), np.linspace(1, 0.1, 10), range(10, 1, -1))
    grid = [Model(f"equiprobable:{size}", p, cost, max_aoi=1) for cost, p, size in product(*axes)]
    thresholds = np.reshape(
        [closed_form.optimal_threshold(m) for m in grid], [len(a) for a in axes]
    )
    wrong = sum((np.diff(thresholds, axis=axis) < 0).sum() for axis in range(3))
    return Claim(
        "Corollary 1",
        "The threshold does not fall with C_u, nor rise with p_s or M",
        verdict(wrong == 0),
        f"{wrong} steps go the wrong way on a grid of {len(grid)} models.",
    )


def _unichain() -> Claim:
    model = Model("walk:4,0.98", 1, max_aoci=8)
    (idle, update), _ = model.transitions()
    moves = np.where(model.states()[:, 1:] == 1, update.toarray(), idle.toarray())
    count, labels = connected_components(moves > 0, connection="strong")
    here, there = labels[np.array(np.nonzero(moves))]
    classes = count - len(set(here[here != there]))
    return Claim(
        "Section III-A",
        "The MDP is always unichain",
        verdict(classes == 1),
        f"With walk:4,0.98, p_s 1 and caps 8, updating only at δ = 1 has {classes} recurrent "
        "classes. Algorithm 1's linear system is singular for such a policy.",
    )


def _markov_state() -> Claim:
    source = [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]]
    model = Model(source, 0.8)
    predicted = solve_quietly(model)
    real = evaluate(model, predicted.policy).average_cost
    best = solve_quietly(Model(source, 0.8, observe_content=True)).average_cost
    return Claim(
        "Section II",
        "A uniform stationary distribution makes (Δ, δ) a Markov state",
        verdict(abs(real - predicted.average_cost) <= TOLERANCE),
        f"For the doubly stochastic {source} and p_s 0.8, the MDP predicts "
        f"{predicted.average_cost:.4f}, its policy costs {real:.4f}, and the best {best:.4f}.",
    )
