"""Exact scores as a table that explains itself."""

from aoci_gym._util.text import Table, percent
from aoci_gym.model import Model
from aoci_gym.oracle import named
from aoci_gym.oracle.evaluation import HORIZON, Evaluation


def score_table(model: Model, scores: dict[str, Evaluation], horizon: int = HORIZON) -> Table:
    rows = [
        [
            name + (" (trapped)" if score.trapped else ""),
            f"{score.average_cost:.4f}",
            f"{score.average_aoci:.3f}",
            f"{score.update_rate:.3f}",
            f"{score.horizon_cost:.4f}",
            percent(score.gap),
        ]
        for name, score in scores.items()
    ]
    notes = [
        f"Cost, AoCI and update rate are long-run averages. Early cost and gap cover the first "
        f"{horizon:,} slots: the gap is what suboptimal actions cost there, as a share of the "
        "optimal cost."
    ]
    if any(score.gap is None for score in scores.values()):
        notes.append("sample-at-change is a genie: it sees the source, so it can beat the oracle.")
    if any(score.trapped for score in scores.values()):
        notes.append(
            "Trapped: the policy can reach states where it never resets the AoCI. Given for ever "
            f"it will, so its long-run AoCI is the cap, {model.max_aoci}. If its gap is small, it "
            "hardly ever gets there, and the early cost is what you would observe."
        )
    headers = ["policy", "cost", "AoCI", "update rate", "early cost", "gap"]
    return Table(named.describe(model), headers, rows, notes)
