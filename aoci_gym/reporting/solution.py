"""What `aoci solve` reports, with a budget and without."""

from typing import Any, NamedTuple

import numpy as np

from aoci_gym import closed_form
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.frontier import frontier
from aoci_gym.oracle.named_policies import closed_form_threshold
from aoci_gym.oracle.solve import solve
from aoci_gym.policies import Policy
from aoci_gym.reporting import labels

_MAX_AOCIS_LISTED = 4


class SolutionReport(NamedTuple):
    """An optimal policy, with what is known of it as JSON data and as sentences."""

    policy: Policy
    data: dict[str, Any]
    lines: list[str]


def report_solution(model: Model, method: str) -> SolutionReport:
    """Solves the model, and returns a report that has the closed form too, where that applies."""
    solution = solve(model, method)
    data: dict[str, Any] = {
        "average_cost": solution.average_cost,
        "exact": solution.exact,
        "iterations": solution.iterations,
        "residual": solution.residual,
        "shortcut_states": solution.shortcut_states,
        "shortcut_overruled": solution.shortcut_overruled,
        "closed_form": None,
    }
    kind = "Optimal" if solution.exact else "Predicted, inexact"
    lines = [
        f"{kind} cost {solution.average_cost:.7f} "
        f"({solution.iterations} iterations, residual {solution.residual:.0e})"
    ]
    if method == "structured":
        lines.append(
            f"The shortcut decided {solution.shortcut_states:,} states, "
            f"and was overruled in {solution.shortcut_overruled:,}."
        )
    threshold = closed_form_threshold(model)
    if threshold is not None:
        cost = closed_form.average_cost(model, threshold)
        data["closed_form"] = {"threshold": threshold, "average_cost": cost}
        lines.append(f"Closed form  {cost:.7f} (threshold {threshold}, without caps)")
    return SolutionReport(solution.policy, data, lines)


def report_budget(model: Model, max_update_rate: float) -> SolutionReport:
    """Returns a report of the policy with the least mean penalty within a budget of updates."""
    policy = frontier(model).policy(max_update_rate)
    score = evaluate(model, policy, horizon=1)
    random_chances = policy.table[(policy.table > 0) & (policy.table < 1)]
    is_randomised = random_chances.size > 0
    data = {
        "max_update_rate": max_update_rate,
        "randomised": is_randomised,
        "average_penalty": score.average_penalty,
        "update_rate": score.update_rate,
        "average_cost": score.average_cost,
    }
    lines = [
        f"Least mean {labels.penalty_label(model)} {score.average_penalty:.7f}, "
        f"at an update rate of {score.update_rate:.6g}. The update cost plays no part."
    ]
    if is_randomised:
        lines.append(_describe_randomisation(policy.table, random_chances.min()))
    return SolutionReport(policy, data, lines)


def _describe_randomisation(table: np.ndarray, chance: float) -> str:
    """Returns sentences that say where a table updates with this chance."""
    aocis = np.unique(np.nonzero(table == chance)[0]).tolist()
    if len(aocis) <= _MAX_AOCIS_LISTED:
        where = f"an AoCI of {', '.join(map(str, aocis))}"
    else:
        where = "some AoCIs"
    return (
        f"At {where}, some states update with chance {chance:.6g}. Draw that at random "
        "each time: rounding it misses the budget or the penalty."
    )
