"""What `aoci solve --max-update-rate` reports."""

import numpy as np

from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.frontier import frontier
from aoci_gym.reporting import labels
from aoci_gym.reporting.solution import SolutionReport

_MAX_AOCIS_LISTED = 4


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
