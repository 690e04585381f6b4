"""Exact scores as a table, with notes that explain it."""

from aoci_gym._util.text import Table, percent
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import HORIZON, Evaluation
from aoci_gym.oracle.wording import TRAP_MEANING
from aoci_gym.reporting import labels


def score_table(model: Model, scores: dict[str, Evaluation], horizon: int = HORIZON) -> Table:
    """Returns a table with a row for each named score.

    Its last column is the gap. If the optimal cost is 0 there are no gaps, and it is the excess.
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
        notes.append("sample-at-change is a genie: it sees the source, so it can beat the oracle.")
    for name, score in scores.items():
        if score.trap_note:
            notes.append(f"{name}: {score.trap_note}")
    if any(score.trapped for score in scores.values()):
        notes.append(f"{TRAP_MEANING} The early cost is then what you would observe.")
    headers = ["policy", "cost", penalty, "update rate", "early cost", last_column]
    rows = [_row(name, score, show_excess=show_excess) for name, score in scores.items()]
    return Table(labels.describe_model(model), headers, rows, notes)


def _row(name: str, score: Evaluation, *, show_excess: bool) -> list[str]:
    return [
        f"{name} (trapped)" if score.trapped else name,
        f"{score.average_cost:.4f}",
        f"{score.average_penalty:.3f}",
        f"{score.update_rate:.3f}",
        f"{score.horizon_cost:.4f}",
        f"{score.excess:.4f}" if show_excess and score.excess is not None else percent(score.gap),
    ]
