"""`aoci trace`."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios
from aoci_gym._util.checks import brief, whole
from aoci_gym._util.text import Table
from aoci_gym.cli.flags import CostFlags, Json, Names, Switch, check_output, numbers, unused_path
from aoci_gym.cli.output import complain, emit, progress

if TYPE_CHECKING:
    from aoci_gym.traces.study import Study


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
                    f"--where must be COLUMN=VALUE, once for each column, not {brief(condition)}"
                )
        edges = self.edges and numbers("--edges", self.edges)
        return asdict(self) | {"missing": self.missing or (), "edges": edges, "where": where}


_DETECTED, _DEFAULT_COSTS = LogFlags(), CostFlags()


def trace(
    log: Path,
    /,
    *,
    fit_share: float = 0.7,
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
    seed
        Seeds the packet losses that the search for policies meets.
    out
        The policy file, with the figure beside it. By default, a new one in results/.
    env
        The scenario whose channel and costs the other flags alter.
    """
    from aoci_gym import traces
    from aoci_gym.plots import style
    from aoci_gym.traces import figures, words
    from aoci_gym.traces.reading import LogWarning
    from aoci_gym.traces.study import FOLDS, study_log

    keywords = scenarios.keywords(env) | flags.given()
    keywords.pop("source", None)
    Model(**keywords)  # a bad flag fails before a long read
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LogWarning)  # they come last, where they are seen
        levels = traces.read(log, fit_share=fit_share, **reading.options())
    out = out or unused_path(Path("results", f"{log.stem}-policy.json"))
    figure = out.with_name(f"{out.stem}-figure.png")
    check_output(out, log)
    with progress("Trying policies", FOLDS + 1) as advance:
        study = study_log(levels, fit_share, keywords, whole("seed", seed, 0), advance)
    study.policy.save(out)
    style.save(figures.study_figure(study, f"{log.name}, {levels.n_levels} levels"), figure)

    policies = {
        name: asdict(each.held_out)
        | {key: getattr(each, key) for key in ("predicted_cost", "validation_cost", "detail")}
        for name, each in study.candidates.items()
    }
    data: dict[str, Any] = {"policies": policies}
    for key in ("recommended", "lower_bound", "fitted_slots", "held_out_slots", "warnings"):
        data[key] = getattr(study, key)
    for key in ("column", "span", "dropped_share", "edges", "labels", "slot_seconds", "notes"):
        data[key] = getattr(levels, key)
    known = levels.readings
    data["range"] = None if known is None else [known.min().item(), known.max().item()]
    data |= {"model": study.model.keywords(), "file": out, "figure": figure}
    cost = study.candidates[study.recommended].held_out.average_cost
    verdict = f"Recommended: {study.recommended}. It costs {cost:.2f} a slot on the held-out part."
    emit(
        as_json,
        data,
        *words.understood(levels),
        *levels.notes,
        "",
        _table(study),
        verdict,
        out,
        figure,
    )
    for warning in study.warnings:
        complain("warning", warning)


def _table(study: "Study") -> Table:
    from aoci_gym.oracle import named

    rows = [
        [
            f"{name} ({each.detail})" if each.detail else name,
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
    return Table(named.describe(study.model, "observe_content"), headers, rows, [note])
