"""The paper's claims about all models, each checked on a grid or refuted by an example."""

from itertools import product

import numpy as np
from scipy.sparse.csgraph import connected_components

from aoci_gym import closed_form
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.paper.claims import TOLERANCE, Claim, verdict


def check_general_claims() -> list[Claim]:
    return [_corollary_1(), _unichain(), _markov_state()]


def _corollary_1() -> Claim:
    # Each list runs in the direction in which the threshold should not fall.
    update_costs = np.linspace(0, 50, 11)
    success_chances = np.linspace(1, 0.1, 10)
    source_sizes = range(10, 1, -1)
    thresholds = [
        closed_form.optimal_threshold(Model(f"equiprobable:{size}", p_success, cost, max_aoi=1))
        for cost, p_success, size in product(update_costs, success_chances, source_sizes)
    ]
    grid = np.reshape(thresholds, (len(update_costs), len(success_chances), len(source_sizes)))
    n_falls = sum((np.diff(grid, axis=axis) < 0).sum() for axis in range(grid.ndim))
    return Claim(
        "Corollary 1",
        "The threshold does not fall with C_u, nor rise with p_s or M",
        verdict(n_falls == 0),
        f"{n_falls} steps go the wrong way on a grid of {grid.size} models.",
    )


def _unichain() -> Claim:
    model = Model("walk:4,0.98", p_success=1, max_aoci=8)
    (idle, update), _ = model.transitions()
    _, aois = model.states().T
    transitions = np.where(aois[:, None] == 1, update.toarray(), idle.toarray())
    n_classes = _count_recurrent_classes(transitions)
    return Claim(
        "Section III-A",
        "The MDP is always unichain",
        verdict(n_classes == 1),
        f"With walk:4,0.98, p_s 1 and caps 8, updating only at δ = 1 has {n_classes} recurrent "
        "classes. Algorithm 1's linear system is singular for such a policy.",
    )


def _count_recurrent_classes(transitions: np.ndarray) -> int:
    """Returns the number of strongly connected components that no transition leaves."""
    n_components, component_of = connected_components(transitions > 0, connection="strong")
    origins, targets = np.nonzero(transitions)
    leaves = component_of[origins] != component_of[targets]
    return n_components - len(set(component_of[origins[leaves]]))


def _markov_state() -> Claim:
    source = [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]]
    model = Model(source, p_success=0.8)
    solution = solve_quietly(model)
    true_cost = evaluate(model, solution.policy).average_cost
    best_cost = solve_quietly(Model(source, p_success=0.8, observe_content=True)).average_cost
    return Claim(
        "Section II",
        "A uniform stationary distribution makes (Δ, δ) a Markov state",
        verdict(abs(true_cost - solution.average_cost) <= TOLERANCE),
        f"For the doubly stochastic {source} and p_s 0.8, the MDP predicts "
        f"{solution.average_cost:.4f}, its policy costs {true_cost:.4f}, "
        f"and the best {best_cost:.4f}.",
    )
