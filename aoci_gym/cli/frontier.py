"""`aoci frontier`, and `aoci solve --max-update-rate`."""

import math
from pathlib import Path
from typing import Any

import numpy as np

import aoci_gym
from aoci_gym import Model, Policy
from aoci_gym._util.files import make_folder
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import DEFAULT_MODEL, Json, ModelFlags, Names
from aoci_gym.cli.output import emit

_BASELINES = ("optimal", "aoi-optimal", "zero-wait")
_BUDGETS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
_MAX_LISTED = 4
_FEW_STATES, _FINE, _COARSE = 30_000, 1e-9, 1e-4


def frontier(
    *,
    policy: Names = None,
    out: Path = Path("results"),
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Find the exact trade-off between update rate and mean penalty.

    Parameters
    ----------
    policy
        A policy to place beside the baselines, as in aoci evaluate. Repeat it for several.
    out
        The folder for the CSV of corners, the PNG and the PDF.
    """
    from aoci_gym.oracle import named_policies
    from aoci_gym.plots.frontier import frontier_figure
    from aoci_gym.plots.style import write_exhibit
    from aoci_gym.reporting import labels

    model, points = flags.model(), {}
    policies = {
        name: named_policies.policy_by_name(name, model) for name in (*_BASELINES, *(policy or ()))
    }
    curve = aoci_gym.frontier(model)
    make_folder(out)
    for name, each in policies.items():
        score = aoci_gym.evaluate(model, each, horizon=1)
        least = curve.at(min(score.update_rate, 1))
        points[name] = _point(score.update_rate, score.average_penalty) | {"least_penalty": least}
    large = math.prod(model.table_shape) > _FEW_STATES
    outline = curve.outline(_COARSE if large else _FINE)
    corners = [_point(*corner) for corner in outline.tolist()]
    files = write_exhibit(out, "frontier", frontier_figure(model, outline, points), corners)

    felt, last = f"mean {labels.penalty_label(model)}", outline[-1, 0]
    budgets = [*(rate for rate in _BUDGETS if rate < last), last]
    omitted = f" that are more than {_COARSE:.2%} below a chord" * large
    trade_off = Table(
        labels.describe_model(model, "update_cost", "weight"),
        ["update rate", f"least {felt}"],
        [[f"{rate:.4g}", f"{curve.at(rate):.4f}"] for rate in budgets],
        [f"A higher rate gains nothing. The CSV has the corners{omitted}: {len(corners):,}."],
    )
    rows = [[name, *(f"{figure:.4f}" for figure in each.values())] for name, each in points.items()]
    placed = Table("Policies", ["policy", "update rate", felt, "least at that rate"], rows)
    data = {"model": model.keywords(), "corners": corners, "policies": points, "files": files}
    emit(as_json, data, trade_off, placed, *files)


def within_budget(model: Model, budget: float) -> tuple[Policy, dict[str, Any], list[str]]:
    """The best policy, and what `aoci solve` says of it as JSON and in words."""
    from aoci_gym.reporting import labels

    policy = aoci_gym.frontier(model).policy(budget)
    score = aoci_gym.evaluate(model, policy, horizon=1)
    chances = np.unique(policy.table[(policy.table > 0) & (policy.table < 1)]).tolist()
    data = {"max_update_rate": budget, "randomised": bool(chances)}
    data |= {key: getattr(score, key) for key in ("average_penalty", "update_rate", "average_cost")}
    lines = [
        f"Least mean {labels.penalty_label(model)} {score.average_penalty:.7f}, "
        "at an update rate of "
        f"{score.update_rate:.6g}. The update cost plays no part."
    ]
    if chances:
        aocis = np.unique(np.nonzero(policy.table == chances[0])[0]).tolist()
        where = (
            f"an AoCI of {', '.join(map(str, aocis))}"
            if len(aocis) <= _MAX_LISTED
            else "some AoCIs"
        )
        lines.append(
            f"At {where}, some states update with chance {chances[0]:.6g}. Draw that at random "
            "each time: rounding it misses the budget or the penalty."
        )
    return policy, data, lines


def _point(rate: float, penalty: float) -> dict[str, float]:
    return {"update_rate": rate, "average_penalty": penalty}
