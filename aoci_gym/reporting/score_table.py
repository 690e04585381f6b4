"""Exact scores as a table that explains itself."""

from aoci_gym._util.text import Table, percent
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import HORIZON, Evaluation
from aoci_gym.reporting import labels


def score_table(model: Model, scores: dict[str, Evaluation], horizon: int = HORIZON) -> Table:
    age = labels.penalty_label(model)
    # θ is 0 if there are excesses but no gaps.
    absolute = any(score.gap is None and score.excess is not None for score in scores.values())
    distance = "excess" if absolute else "gap"
    rows = [
        [
            name + (" (trapped)" if score.trapped else ""),
            f"{score.average_cost:.4f}",
            f"{score.average_penalty:.3f}",
            f"{score.update_rate:.3f}",
            f"{score.horizon_cost:.4f}",
            f"{score.excess:.4f}" if absolute and score.excess is not None else percent(score.gap),
        ]
        for name, score in scores.items()
    ]
    notes = [
        f"Cost, {age} and update rate are long-run averages. Early cost and {distance} cover the "
        f"first {horizon:,} slots: the {distance} is what suboptimal actions cost there, "
        + ("in a slot. The optimal cost is 0." if absolute else "as a share of the optimal cost.")
    ]
    if any(score.excess is None for score in scores.values()):
        notes.append("sample-at-change is a genie: it sees the source, so it can beat the oracle.")
    if any(score.trapped for score in scores.values()):
        notes.append(
            "Trapped: the policy can reach states where it never resets the AoCI. Given for ever "
            f"it will, so its long-run AoCI is the cap, {model.max_aoci}. If its gap is small, it "
            "hardly ever gets there, and the early cost is what you would observe."
        )
    headers = ["policy", "cost", age, "update rate", "early cost", distance]
    return Table(labels.describe_model(model), headers, rows, notes)
