"""`aoci trace`."""

import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios
from aoci_gym._util.checks import check_float, check_int, short_repr
from aoci_gym._util.option_names import options_as_flags
from aoci_gym.cli.flags import (
    CostFlags,
    JsonFlag,
    RepeatedFlag,
    Switch,
    check_output,
    parse_numbers,
    unused_path,
)
from aoci_gym.cli.output import print_notice, print_result, progress_bar
from aoci_gym.model import require_paper_model

_MAX_READING_COST = 10**12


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
    missing: RepeatedFlag = None
    """Another spelling of a missing reading. Repeat it for several."""
    date_order: str | None = None
    """dmy, mdy or ymd."""
    delimiter: str | None = None
    """One character, tab or space."""
    decimal: str | None = None
    """The decimal mark, a point or a comma."""
    encoding: str | None = None
    """Such as cp1251."""
    where: RepeatedFlag = None
    """COLUMN=VALUE keeps the rows of one sensor. Repeat it for several columns."""
    slot: str | None = None
    """Take one reading in each slot of this length, such as 15min."""
    hold: Switch = False
    """Carry each reading forward, for a logger that writes only on change."""
    diff: Switch = False
    """Take the steps between readings, for a running total."""

    def read_options(self) -> dict[str, Any]:
        """Returns the flags as keywords of `traces.read`."""
        where = _parse_where(self.where or [])
        edges = self.edges and parse_numbers("--edges", self.edges)
        return asdict(self) | {"missing": self.missing or (), "edges": edges, "where": where}


_DEFAULT_READING = LogFlags()
_DEFAULT_COSTS = CostFlags()


def trace(
    log: Path,
    /,
    *,
    fit_share: float = 0.7,
    reading_cost: float | None = None,
    seed: int = 0,
    out: Path | None = None,
    reading: LogFlags = _DEFAULT_READING,
    env: Annotated[str, Parameter(group="Model")] = "AoCI-v0",
    flags: CostFlags = _DEFAULT_COSTS,
    as_json: JsonFlag = False,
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
    from aoci_gym.traces.recommend import report
    from aoci_gym.traces.recommend.descriptions import summary_lines
    from aoci_gym.traces.recommend.figures import study_figure
    from aoci_gym.traces.recommend.study import N_FOLDS, study_log

    # The flags are checked first, since a long log is slow to read.
    keywords = scenarios.keywords(env) | flags.given_keywords()
    keywords.pop("source", None)  # it is fitted to the log
    require_paper_model(Model(**keywords), "aoci trace", "pass an --env without them")
    if reading_cost is not None:
        check_float("--reading-cost", reading_cost, 0, _MAX_READING_COST)
    check_int("seed", seed, 0)

    with warnings.catch_warnings(), options_as_flags():
        warnings.simplefilter("ignore", LogWarning)  # they are printed last, where they are seen
        log_trace = traces.read(log, fit_share=fit_share, **reading.read_options())
    out = out or unused_path(Path("results", f"{log.stem}-policy.json"))
    figure_path = out.with_name(f"{out.stem}-figure.png")
    check_output(out, log)

    # The last stage is the fit to the whole first part.
    with progress_bar("Trying policies", N_FOLDS + 1) as set_progress:
        study = study_log(log_trace, fit_share, keywords, reading_cost, seed, set_progress)
    study.save_rule(out)
    title = f"{log.name}, {log_trace.n_levels} levels"
    style.save_figure(study_figure(study, title, seed), figure_path)

    print_result(
        as_json,
        report.as_data(study) | {"file": out, "figure": figure_path},
        *summary_lines(log_trace),
        *log_trace.notes,
        "",
        report.cost_table(study),
        *report.recommendation_lines(study),
        out,
        figure_path,
    )
    for warning in study.warnings:
        print_notice("warning", warning)


def _parse_where(conditions: list[str]) -> dict[str, str]:
    """Returns the value that each of the conditions COLUMN=VALUE gives its column."""
    where: dict[str, str] = {}
    for condition in conditions:
        column, equals, value = condition.partition("=")
        column = column.strip()
        is_contradicted = column in where and where[column] != value
        if not equals or is_contradicted:
            raise ValueError(
                f"--where must be COLUMN=VALUE, once for each column, not {short_repr(condition)}"
            )
        where[column] = value
    return where
