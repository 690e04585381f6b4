"""`aoci solve` and `aoci evaluate`."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

import aoci_gym
from aoci_gym import Model, Policy
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import DEFAULT_MODEL, Json, ModelFlags, check_output
from aoci_gym.cli.frontier import within_budget
from aoci_gym.cli.output import emit
from aoci_gym.policies.tables import thresholds_of

_USUAL_METHOD = "policy-iteration"
_REPORTED = (
    "average_cost",
    "exact",
    "iterations",
    "residual",
    "shortcut_states",
    "shortcut_overruled",
)
_MAX_LINES, _MAX_CONTEXTS = 12, 40
_AOIS_SHOWN = (1, 2, 3, 4, 5, 10, 20)


def solve(
    *,
    method: str = _USUAL_METHOD,
    max_update_rate: float | None = None,
    out: Path | None = None,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: Json = False,
) -> None:
    """Find the optimal cost, and the threshold for each AoI.

    Parameters
    ----------
    method
        policy-iteration, structured (the paper's Algorithm 1) or value-iteration.
    max_update_rate
        Find the least mean penalty for a sensor that may send in this share of the slots, instead.
    out
        Save the optimal policy in this JSON file.
    """
    from aoci_gym.reporting.thresholds import thresholds_by_aoi

    model = flags.model()
    if out:
        check_output(out, *flags.files())
    if max_update_rate is None:
        policy, found, lines = _optimum(model, method)
    elif method == _USUAL_METHOD:
        policy, found, lines = within_budget(model, max_update_rate)
    else:
        raise ValueError(f"--max-update-rate uses {_USUAL_METHOD}: leave out --method {method}")
    rows = thresholds_by_aoi(model, policy)
    if out:
        policy.save(out)
    data = {"model": model.keywords(), "method": method, **found, "thresholds": rows}
    emit(as_json, data, _threshold_table(model, policy), *lines, *filter(None, [out]))


def _optimum(model: Model, method: str) -> tuple[Policy, dict[str, Any], list[str]]:
    """The optimal policy, and what is said of it as JSON and in words."""
    from aoci_gym.oracle import named_policies

    solution = aoci_gym.solve(model, method)
    data = {key: getattr(solution, key) for key in _REPORTED} | {"closed_form": None}
    lines = [
        f"{'Optimal' if solution.exact else 'Predicted, inexact'} cost {solution.average_cost:.7f} "
        f"({solution.iterations} iterations, residual {solution.residual:.0e})"
    ]
    if method == "structured":
        lines.append(
            f"The shortcut decided {solution.shortcut_states:,} states, "
            f"and was overruled in {solution.shortcut_overruled:,}."
        )
    if threshold := named_policies.closed_form_threshold(model):
        cost = aoci_gym.closed_form.average_cost(model, threshold)
        data["closed_form"] = {"threshold": threshold, "average_cost": cost}
        lines.append(f"Closed form  {cost:.7f} (threshold {threshold}, without caps)")
    return solution.policy, data, lines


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
    from aoci_gym.oracle import named_policies
    from aoci_gym.reporting.score_table import score_table

    model = flags.model()
    score = aoci_gym.evaluate(model, named_policies.policy_by_name(policy, model), horizon)
    data = {"model": model.keywords(), "policy": policy, "horizon": horizon, **asdict(score)}
    emit(as_json, data, score_table(model, {policy: score}, horizon))


def _threshold_table(model: Model, policy: Policy) -> Table:
    """A line for each run of AoIs with the same thresholds, or with modes, for each context."""
    from aoci_gym.reporting import labels, thresholds

    least = thresholds_of(policy.table)[1:]
    cells = [[_age(each) for each in row] for row in least.reshape(len(least), -1)]
    if model.process.n_modes > 1:
        shown = {f"AoI {aoi}": cells[aoi - 1] for aoi in _AOIS_SHOWN if aoi <= model.max_aoi}
        headers = [*model.axes[2:], *shown]
        contexts = zip(np.ndindex(least.shape[1:]), *shown.values(), strict=True)
        lines = [[*map(str, context), *rest] for context, *rest in contexts]
        notes, most = ["The AoCI from which to update. --json lists every case."], _MAX_CONTEXTS
    else:
        headers = ["AoI", "update from AoCI" + ", by content" * model.observe_content]
        lines, most = [], _MAX_LINES
        for same, run in groupby(range(1, len(cells) + 1), lambda aoi: cells[aoi - 1]):
            first, *rest = run
            lines.append([f"{first}-{rest[-1]}" if rest else str(first), ", ".join(same)])
        notes = ["The first AoIs only: --json lists them all."] * (len(lines) > most)
    if not thresholds.is_thresholds(policy):
        notes.append("The policy also idles at some greater AoCIs: --out saves it whole.")
    return Table(labels.describe_model(model), headers, lines[:most], notes)


def _age(age: float) -> str:
    return "never" if age == np.inf else f"{age:g}"
