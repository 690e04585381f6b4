"""`aoci solve` and `aoci evaluate`."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import aoci_gym
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import DEFAULT_MODEL, Json, ModelFlags, check_output
from aoci_gym.cli.output import emit

_MAX_LINES = 12


def solve(
    *,
    method: str = "policy-iteration",
    out: Path | None = None,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Find the optimal cost, and the threshold for each AoI.

    Parameters
    ----------
    method
        policy-iteration, structured (the paper's Algorithm 1) or value-iteration.
    out
        Save the optimal policy in this JSON file.
    """
    from aoci_gym.oracle import named
    from aoci_gym.oracle.thresholds import thresholds_by_aoi

    model = flags.model()
    solution = aoci_gym.solve(model, method)
    rows = thresholds_by_aoi(model, solution.policy)
    keys = (
        "average_cost",
        "exact",
        "iterations",
        "residual",
        "shortcut_states",
        "shortcut_overruled",
    )
    data: dict[str, Any] = {"model": model.keywords(), "method": method}
    data |= {key: getattr(solution, key) for key in keys} | {
        "closed_form": None,
        "thresholds": rows,
    }
    lines = [
        f"{'Optimal' if solution.exact else 'Predicted, inexact'} cost {solution.average_cost:.7f} "
        f"({solution.iterations} iterations, residual {solution.residual:.0e})"
    ]
    if method == "structured":
        lines.append(
            f"The shortcut decided {solution.shortcut_states:,} states, "
            f"and was overruled in {solution.shortcut_overruled:,}."
        )
    if threshold := named.closed_form_threshold(model):
        cost = aoci_gym.closed_form.average_cost(model, threshold)
        data["closed_form"] = {"threshold": threshold, "average_cost": cost}
        lines.append(f"Closed form  {cost:.7f} (threshold {threshold}, without caps)")
    if out:
        check_output(out, flags.source)
        solution.policy.save(out)
    table = _threshold_table(named.describe(model), rows)
    emit(as_json, data, table, *lines, *filter(None, [out]))


def evaluate(
    policy: str,
    /,
    *,
    horizon: int = 1000,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Score a saved or named policy exactly.

    Parameters
    ----------
    policy
        A policy file, or optimal, closed-form, zero-wait, sample-at-change, aoi-optimal,
        threshold:N or periodic:N.
    horizon
        The slots that the early cost and the gap cover.
    """
    from aoci_gym.oracle import named
    from aoci_gym.oracle.scores import score_table

    model = flags.model()
    score = aoci_gym.evaluate(model, named.policy(policy, model), horizon)
    data = {"model": model.keywords(), "policy": policy, "horizon": horizon, **asdict(score)}
    emit(as_json, data, score_table(model, {policy: score}, horizon))


def _threshold_table(title: str, rows: list[dict[str, Any]]) -> Table:
    by_aoi = {
        aoi: ", ".join(str(row["true_threshold"] or "never") for row in contents)
        for aoi, contents in groupby(rows, lambda row: row["aoi"])
    }
    lines = []
    for thresholds, run in groupby(by_aoi, by_aoi.__getitem__):
        first, *rest = run
        lines.append([f"{first}-{rest[-1]}" if rest else str(first), thresholds])
    header = "update from AoCI" + (", by content" if "content" in rows[0] else "")
    notes = ["The first AoIs only: --json lists them all."] if len(lines) > _MAX_LINES else []
    return Table(title, ["AoI", header], lines[:_MAX_LINES], notes)
