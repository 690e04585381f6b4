"""What `aoci trace` reports of a study: its JSON data, its table and its recommendation."""

from dataclasses import asdict
from typing import Any

from aoci_gym._util.option_names import option_name
from aoci_gym._util.text import Table
from aoci_gym.reporting import labels
from aoci_gym.traces.recommend.rules import LEAST_GAIN
from aoci_gym.traces.recommend.study import LEAST_SHOWN_SAVING, CandidateRule, LogStudy


def as_data(study: LogStudy) -> dict[str, Any]:
    """Returns the study for the command's JSON."""
    trace = study.trace
    readings = trace.readings
    return {
        "policies": {name: _candidate_data(each) for name, each in study.candidates.items()},
        "recommended": study.recommended,
        "best_validated": study.best_validated,
        "cheaper_simpler_rule": study.cheaper_simpler_rule(),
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
        "row_counts": trace.row_counts,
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
    """Returns the recommendation, its rule in words, its rivals, and the footnote to the star."""
    cost = study.best.held_out.average_cost
    lines = [
        f"Recommended: {study.recommended}. It costs {cost:.2f} a slot on the held-out part.",
        f"The rule: {study.best.rule.describe(study.model, study.trace)}.",
    ]
    if study.best_validated != study.recommended:
        lines.append(
            f"{study.best_validated} validated better, but by less than one standard error of the "
            f"folds or {LEAST_GAIN:.0%} of the cost, so the simpler rule is preferred."
        )
    simpler = study.cheaper_simpler_rule()
    if simpler is not None:
        lines.append(
            f"The simpler rule {simpler} did better on the held-out part, at "
            f"{study.candidates[simpler].held_out.average_cost:.2f} a slot."
        )
    saving = study.on_change_saving()
    if saving is not None:
        if saving < LEAST_SHOWN_SAVING:
            amount = "nothing"
        else:
            amount = f"{saving:.2f} a slot ({saving / cost:.0%})"
        lines.append(
            f"* If readings were free, on-change would save {amount}. "
            f"To let it compete, pass {option_name('reading_cost')}."
        )
    return lines


def _candidate_data(candidate: CandidateRule) -> dict[str, Any]:
    data = asdict(candidate.held_out) | {
        "predicted_cost": candidate.predicted_cost,
        "validation_cost": candidate.validation_cost,
        "fold_costs": candidate.fold_costs,
        "detail": candidate.rule.detail,
    }
    if candidate.rule.is_on_change:
        data["hold_off"] = candidate.rule.hold_off
    return data
