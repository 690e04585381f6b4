"""Exact scores as a table, with notes that explain it."""

from aoci_gym._util.text import Table, percent
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import HORIZON, Evaluation
from aoci_gym.oracle.wording import TRAP_MEANING, explain_trap
from aoci_gym.reporting import labels

_GENIE_NOTE = "sample-at-change is a genie: it sees the source, so it can beat the oracle."


def score_table(
    model: Model,
    scores: dict[str, Evaluation],
    horizon: int = HORIZON,
    *,
    steps: dict[str, int] | None = None,
) -> Table:
    """Returns a table with a row for each named score.

    Its last column is the gap. If the optimal cost is 0 there are no gaps, and it is the excess.
    With `steps`, a column says how long each of those was trained.
    """
    show_excess = any(score.gap is None and score.excess is not None for score in scores.values())
    penalty = labels.penalty_label(model)
    if show_excess:
        last_column = "excess"
        unit = "in a slot. The optimal cost is 0."
    else:
        last_column = "gap"
        unit = "as a share of the optimal cost."

    notes = [
        f"Cost, {penalty} and update rate are long-run averages. Early cost and {last_column} "
        f"cover the first {horizon:,} slots: the {last_column} is what suboptimal actions cost "
        f"there, {unit}"
    ]
    if any(score.excess is None for score in scores.values()):
        notes.append(_GENIE_NOTE)
    for name, score in scores.items():
        if score.trap_note:
            notes.append(f"{name}: {score.trap_note}")
    if any(score.trapped for score in scores.values()):
        notes.append(f"{TRAP_MEANING} The early cost is then what you would observe.")
    headers = ["policy", "cost", penalty, "update rate", "early cost", last_column]
    rows = [_row(name, score, show_excess=show_excess) for name, score in scores.items()]
    if steps:
        headers.insert(1, "steps")
        for row, name in zip(rows, scores, strict=True):
            row.insert(1, f"{steps[name]:,}" if name in steps else "")
    return Table(labels.describe_model(model), headers, rows, notes)


def budget_table(model: Model, name: str, score: Evaluation, budget: float) -> Table:
    """Returns a table of one policy's scores under a budget, in which no price plays a part."""
    penalty = labels.penalty_label(model)
    headers = ["policy", "budget gap", "within budget", "budget", "update rate", penalty]
    row = [
        _row_label(name, score),
        percent(score.budget_gap),
        "yes" if score.within_budget else "no",
        f"{budget:.4g}",
        f"{score.update_rate:.4g}",
        f"{score.average_penalty:.4f}",
    ]
    notes = [
        f"Update rate and {penalty} are long-run averages. The budget gap is the share by which "
        f"the {penalty} is above the least possible within the budget, or at the policy's own "
        "rate if that is higher."
    ]
    if score.excess is None:
        notes.append(_GENIE_NOTE)
    elif score.budget_gap is None:
        notes.append("There is none here, since that least is 0.")
    if score.trapped:
        notes += explain_trap(score.trap_note)
    return Table(labels.describe_model(model, "update_cost", "weight"), headers, [row], notes)


def _row_label(name: str, score: Evaluation) -> str:
    return f"{name} (trapped)" if score.trapped else name


def _row(name: str, score: Evaluation, *, show_excess: bool) -> list[str]:
    return [
        _row_label(name, score),
        f"{score.average_cost:.4f}",
        f"{score.average_penalty:.3f}",
        f"{score.update_rate:.3f}",
        f"{score.horizon_cost:.4f}",
        f"{score.excess:.4f}" if show_excess and score.excess is not None else percent(score.gap),
    ]
