"""What `aoci trace` reports of a study: its JSON data, its table and its recommendation."""

from dataclasses import asdict
from typing import Any

from aoci_gym._util.text import Table
from aoci_gym.reporting import labels
from aoci_gym.traces.recommend.study import CandidateRule, LogStudy

_LEAST_SHOWN_SAVING = 0.005  # a smaller one would print as 0.00


def as_data(study: LogStudy) -> dict[str, Any]:
    """Returns the study for the command's JSON."""
    trace = study.trace
    readings = trace.readings
    return {
        "policies": {name: _candidate_data(each) for name, each in study.candidates.items()},
        "recommended": study.recommended,
        "rule": study.best.rule.describe(study.model, trace),
        "reading_cost": study.reading_cost,
        "on_change_saving": study.on_change_saving(),
        "lower_bound": study.lower_bound,
        "fitted_slots": study.fitted_slots,
        "held_out_slots": study.held_out_slots,
        "warnings": study.warnings,
        "column": trace.column,
        "span": trace.span,
        "dropped_share": trace.dropped_share,
        "edges": trace.edges,
        "labels": trace.labels,
        "slot_seconds": trace.slot_seconds,
        "notes": trace.notes,
        "range": None if readings is None else [readings.min().item(), readings.max().item()],
        "model": study.model.keywords(),
    }


def cost_table(study: LogStudy) -> Table:
    """Returns a table with a row for each candidate, and one for the hindsight bound."""
    rows = []
    for name, candidate in study.candidates.items():
        label = f"{name}*" if study.has_free_readings(name) else name
        if candidate.rule.detail:
            label += f" ({candidate.rule.detail})"
        rows.append(
            [
                label,
                f"{candidate.predicted_cost:.2f}",
                f"{candidate.validation_cost:.2f}",
                f"{candidate.held_out.average_cost:.2f}",
                f"{candidate.held_out.update_rate:.3f}",
            ]
        )
    rows.append(["hindsight bound", "", "", f"{study.lower_bound:.2f}", ""])
    note = (
        "Cost per slot. Predicted is the fitted chain's opinion. Validated is cross-validation on "
        f"the first {study.fitted_slots:,} slots, and decides the recommendation. Held out is the "
        f"replay of the last {study.held_out_slots:,}: the figure to trust."
    )
    headers = ["policy", "predicted", "validated", "held out", "update rate"]
    return Table(labels.describe_model(study.model, "observe_content"), headers, rows, [note])


def recommendation_lines(study: LogStudy) -> list[str]:
    """Returns the recommendation, its rule in words, and the footnote to the table's star."""
    cost = study.best.held_out.average_cost
    lines = [
        f"Recommended: {study.recommended}. It costs {cost:.2f} a slot on the held-out part.",
        f"The rule: {study.best.rule.describe(study.model, study.trace)}.",
    ]
    saving = study.on_change_saving()
    if saving is not None:
        if saving < _LEAST_SHOWN_SAVING:
            amount = "nothing"
        else:
            amount = f"{saving:.2f} a slot ({saving / cost:.0%})"
        lines.append(
            f"* If readings were free, on-change would save {amount}. "
            "To let it compete, pass --reading-cost."
        )
    return lines


def _candidate_data(candidate: CandidateRule) -> dict[str, Any]:
    data = asdict(candidate.held_out) | {
        "predicted_cost": candidate.predicted_cost,
        "validation_cost": candidate.validation_cost,
        "detail": candidate.rule.detail,
    }
    if candidate.rule.is_on_change:
        data["hold_off"] = candidate.rule.hold_off
    return data
