"""What `aoci solve` reports."""

from typing import Any, NamedTuple

from aoci_gym import closed_form
from aoci_gym.model import Model
from aoci_gym.oracle.named_policies import closed_form_threshold
from aoci_gym.oracle.solve import solve
from aoci_gym.policies import Policy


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
