"""A policy's costliest mistakes, in words and for the commands' JSON."""

from typing import Any, NamedTuple

from aoci_gym._util.text import pluralize
from aoci_gym.oracle.diagnosis import Diagnosis
from aoci_gym.oracle.wording import describe_part_of_gap, describe_state, format_number

_N_LISTED = 3
_ACTION_NAMES = ("idling", "updating")


class MistakeReport(NamedTuple):
    """The costliest mistakes, as rows like those of `aoci_gym.mistakes`, and as lines of text."""

    rows: list[dict[str, Any]]
    lines: list[str]


def report_mistakes(diagnosis: Diagnosis) -> MistakeReport:
    """Returns a report of the three states in which the policy loses most."""
    states = diagnosis.costliest_states()
    if not len(states):
        return MistakeReport([], ["It makes no mistake in any state that it visits."])
    rows = [_row(diagnosis, tuple(state)) for state in states[:_N_LISTED].tolist()]
    heading = f"It loses in {pluralize(len(states), 'state')}"
    if len(states) > len(rows):
        heading += ". The costliest"
    sentences = [f"- {_describe_mistake(diagnosis, row)}" for row in rows]
    return MistakeReport(rows, [f"{heading}:", *sentences])


def _row(diagnosis: Diagnosis, state: tuple[int, ...]) -> dict[str, Any]:
    return {
        **dict(zip(diagnosis.model.axes, state, strict=True)),
        "visits": float(diagnosis.visits[state]),
        "p_update": float(diagnosis.p_update[state]),
        "optimal": int(diagnosis.optimal[state]),
        "excess": float(diagnosis.excess[state]),
        "gap": None if diagnosis.gap is None else float(diagnosis.gap[state]),
    }


def _describe_mistake(diagnosis: Diagnosis, row: dict[str, Any]) -> str:
    """Returns such as "idles at AoCI 6, AoI 6, where updating is better: ...", and the loss."""
    model = diagnosis.model
    state = describe_state(model, {axis: row[axis] for axis in model.axes})
    if row["p_update"] == row["optimal"]:  # so it loses only to an oracle that sees more
        advice = f"{_ACTION_NAMES[1 - row['optimal']]} is better for some unobserved contents"
    else:
        advice = f"{_ACTION_NAMES[row['optimal']]} is better"

    total_gap = diagnosis.evaluation.gap
    if total_gap is None:
        loss = (
            f"{format_number(row['excess'])} of the {format_number(diagnosis.excess.sum())} excess"
        )
    else:
        loss = describe_part_of_gap(row["gap"], total_gap)
    return f"{_describe_action(row['p_update'])} at {state}, where {advice}: {loss}"


def _describe_action(p_update: float) -> str:
    if p_update == 0:
        return "idles"
    if p_update == 1:
        return "updates"
    if p_update > 0.5:  # so that a rare mistake does not round to none
        return f"idles with chance {1 - p_update:.3g}"
    return f"updates with chance {p_update:.3g}"
