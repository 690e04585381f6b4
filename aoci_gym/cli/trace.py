"""`aoci trace`."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios
from aoci_gym._util.checks import check_float, check_int, short_repr
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import CostFlags, Json, Names, Switch, check_output, numbers, unused_path
from aoci_gym.cli.output import complain, emit, progress
from aoci_gym.model import require_paper_model

if TYPE_CHECKING:
    from aoci_gym.traces import Trace
    from aoci_gym.traces.recommend.study import Study


@Parameter(name="*", group="Reading the log")
@dataclass(frozen=True)
class LogFlags:
    column: str | None = None
    """The readings' column, by name or by its number from 1."""
    levels: int | None = None
    """How many levels numbers are cut into. By default 8."""
    binning: str = "width"
    """width for levels of equal width, or quantile for equally common ones."""
    edges: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    """The boundaries between levels, such as 18,20,22."""
    categorical: Switch = False
    """Give every distinct number a level of its own."""
    time_column: str | None = None
    """The timestamps' column, several as in date,hour, or none to take each row as a slot."""
    missing: Names = None
    """Another spelling of a missing reading. Repeat it for several."""
    date_order: str | None = None
    """dmy, mdy or ymd."""
    delimiter: str | None = None
    """One character, tab or space."""
    decimal: str | None = None
    """The decimal mark, a point or a comma."""
    encoding: str | None = None
    """Such as cp1251."""
    where: Names = None
    """COLUMN=VALUE keeps the rows of one sensor. Repeat it for several columns."""
    slot: str | None = None
    """Take one reading in each slot of this length, such as 15min."""
    hold: Switch = False
    """Carry each reading forward, for a logger that writes only on change."""
    diff: Switch = False
    """Take the steps between readings, for a running total."""

    def options(self) -> dict[str, Any]:
        """As keywords of `traces.read`."""
        where: dict[str, str] = {}
        for condition in self.where or ():
            column, equals, value = condition.partition("=")
            if not equals or where.setdefault(column.strip(), value) != value:
                raise ValueError(
                    "--where must be COLUMN=VALUE, once for each column, "
                    f"not {short_repr(condition)}"
                )
        edges = self.edges and numbers("--edges", self.edges)
        return asdict(self) | {"missing": self.missing or (), "edges": edges, "where": where}


_DETECTED, _DEFAULT_COSTS = LogFlags(), CostFlags()


def trace(
    log: Path,
    /,
    *,
    fit_share: float = 0.7,
    reading_cost: float | None = None,
    seed: int = 0,
    out: Path | None = None,
    reading: LogFlags = _DETECTED,
    env: Annotated[str, Parameter(group="Model")] = "AoCI-v0",
    flags: CostFlags = _DEFAULT_COSTS,
    as_json: Json = False,
) -> None:
    """Recommend an update policy for a sensor log, and score it on held-out data.

    Parameters
    ----------
    log
        CSV or other delimited text, JSON Lines or .xlsx. It may be gzipped.
    fit_share
        The first share of the log, which is all that the recommendation sees.
    reading_cost
        The cost of a reading that is not sent, in the unit of --update-cost. With it, on-change
        pays for its readings and may be recommended.
    seed
        Seeds the packet losses that the search for policies meets.
    out
        The policy file, with the figure beside it. By default, a new one in results/.
    env
        The scenario whose channel and costs the other flags alter.
    """
    from aoci_gym import traces
    from aoci_gym.plots import style
    from aoci_gym.traces.reading.read import LogWarning
    from aoci_gym.traces.recommend import descriptions, figures
    from aoci_gym.traces.recommend.study import FOLDS, study_log

    keywords = scenarios.keywords(env) | flags.given()
    keywords.pop("source", None)
    # A bad flag fails before a long read.
    require_paper_model(Model(**keywords), "aoci trace", "pass an --env without them")
    if reading_cost is not None:
        check_float("--reading-cost", reading_cost, 0, 10**12)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LogWarning)  # they come last, where they are seen
        levels = traces.read(log, fit_share=fit_share, **reading.options())
    out = out or unused_path(Path("results", f"{log.stem}-policy.json"))
    figure = out.with_name(f"{out.stem}-figure.png")
    check_output(out, log)
    with progress("Trying policies", FOLDS + 1) as advance:
        study = study_log(
            levels, fit_share, keywords, reading_cost, check_int("seed", seed, 0), advance
        )
    study.save(out, levels)
    title = f"{log.name}, {levels.n_levels} levels"
    style.save(figures.study_figure(study, levels, title, seed), figure)

    data = _data(study, levels) | {"file": out, "figure": figure}
    cost = study.candidates[study.recommended].held_out.average_cost
    verdict = [
        f"Recommended: {study.recommended}. It costs {cost:.2f} a slot on the held-out part.",
        f"The rule: {data['rule']}.",
        *_free_readings(study.free_saving(), cost),
    ]
    summary = [*descriptions.summary_lines(levels), *levels.notes, ""]
    emit(as_json, data, *summary, _table(study), *verdict, out, figure)
    for warning in study.warnings:
        complain("warning", warning)


def _data(study: "Study", trace: "Trace") -> dict[str, Any]:
    policies = {
        name: asdict(each.held_out)
        | {key: getattr(each, key) for key in ("predicted_cost", "validation_cost")}
        | {"detail": each.rule.detail}
        | ({"hold_off": each.rule.hold_off} if each.rule.on_change else {})
        for name, each in study.candidates.items()
    }
    rule = study.candidates[study.recommended].rule.in_words(study.model, trace)
    data: dict[str, Any] = {"policies": policies, "recommended": study.recommended, "rule": rule}
    data |= {"reading_cost": study.reading_cost, "on_change_saving": study.free_saving()}
    for key in ("lower_bound", "fitted_slots", "held_out_slots", "warnings"):
        data[key] = getattr(study, key)
    for key in ("column", "span", "dropped_share", "edges", "labels", "slot_seconds", "notes"):
        data[key] = getattr(trace, key)
    known = trace.readings
    data["range"] = None if known is None else [known.min().item(), known.max().item()]
    return data | {"model": study.model.keywords()}


def _free_readings(saving: float | None, cost: float) -> list[str]:
    if saving is None:
        return []
    amount = f"{saving:.2f} a slot ({saving / cost:.0%})" if saving >= 0.005 else "nothing"
    return [
        f"* If readings were free, on-change would save {amount}. "
        "To let it compete, pass --reading-cost."
    ]


def _table(study: "Study") -> Table:
    from aoci_gym.reporting import labels

    rows = [
        [
            name
            + "*" * (name == study.favoured)
            + f" ({each.rule.detail})" * bool(each.rule.detail),
            *(
                f"{figure:.2f}"
                for figure in (
                    each.predicted_cost,
                    each.validation_cost,
                    each.held_out.average_cost,
                )
            ),
            f"{each.held_out.update_rate:.3f}",
        ]
        for name, each in study.candidates.items()
    ]
    rows.append(["hindsight bound", "", "", f"{study.lower_bound:.2f}", ""])
    note = (
        f"Cost per slot. Predicted is the fitted chain's opinion. Validated is cross-validation on "
        f"the first {study.fitted_slots:,} slots, and decides the recommendation. Held out is the "
        f"replay of the last {study.held_out_slots:,}: the figure to trust."
    )
    headers = ["policy", "predicted", "validated", "held out", "update rate"]
    return Table(labels.describe_model(study.model, "observe_content"), headers, rows, [note])
