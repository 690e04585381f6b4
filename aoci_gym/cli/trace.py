"""`aoci trace`."""

import tempfile
import warnings
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from aoci_gym import Model, scenarios
from aoci_gym._util import files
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
from aoci_gym.cli.output import print_notice, print_result
from aoci_gym.cli.progress import progress_bar
from aoci_gym.model import require_paper_model

if TYPE_CHECKING:
    from aoci_gym.traces import Trace

_MAX_READING_COST = 10**12
_EXAMPLE_NAME = "synthetic.csv"
_HEADER_SUFFIXES = (".h", ".hpp")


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


@options_as_flags()
def trace(
    log: Path | None = None,
    /,
    *,
    example: Switch = False,
    fit_share: float = 0.7,
    reading_cost: float | None = None,
    seed: int = 0,
    out: Path | None = None,
    export: Path | None = None,
    reading: LogFlags = _DEFAULT_READING,
    env: Annotated[str, Parameter(group="Model")] = "AoCI-v0",
    flags: CostFlags = _DEFAULT_COSTS,
    as_json: JsonFlag = False,
) -> None:
    """Recommend an update policy for a sensor log, and score it on held-out data.

    Unless --max-aoci or the scenario gives it, the cap of the AoCI is chosen to suit the log, and
    that of the AoI is then 100 by default.

    Parameters
    ----------
    log
        CSV or other delimited text, JSON Lines or .xlsx. It may be gzipped.
    example
        Run on a synthetic log of temperatures, in place of a file.
    fit_share
        The first share of the log, which is all that the recommendation sees.
    reading_cost
        The cost of a reading that is not sent, in the unit of --update-cost. With it, on-change
        pays for its readings and may be recommended.
    seed
        Seeds the packet losses that the search for policies meets.
    out
        The policy file, with the figure beside it. By default, a new one in results/.
    export
        Also write the recommended rule as a C header, such as rule.h.
    env
        The scenario whose channel and costs the other flags alter.
    """
    from aoci_gym.plots import style
    from aoci_gym.traces.recommend import report
    from aoci_gym.traces.recommend.c_header import format_c_header
    from aoci_gym.traces.recommend.descriptions import summary_lines
    from aoci_gym.traces.recommend.figures import study_figure
    from aoci_gym.traces.recommend.study import N_FOLDS, study_log

    # The flags are checked first, since a long log is slow to read.
    if example == (log is not None):
        raise ValueError("give either a log's file, or --example to try a synthetic one")
    keywords = _model_keywords(env, flags)
    if reading_cost is not None:
        check_float("--reading-cost", reading_cost, 0, _MAX_READING_COST)
    check_int("--seed", seed, 0)
    if export is not None:
        _check_export(export, log, out)

    log_trace = _read_log(log, fit_share, reading)
    log_name = Path(_EXAMPLE_NAME if log is None else log.name)
    out = out or unused_path(Path("results", f"{log_name.stem}-policy.json"))
    figure_path = out.with_name(f"{out.stem}-figure.png")
    check_output(out, log)

    # The last stage is the fit to the whole first part.
    with progress_bar("Trying policies", N_FOLDS + 1) as set_progress:
        study = study_log(log_trace, fit_share, keywords, reading_cost, seed, set_progress)
    study.save_rule(out)
    title = f"{log_name}, {log_trace.n_levels} levels"
    style.save_figure(study_figure(study, title, seed), figure_path)
    written = [out, figure_path]
    if export is not None:
        header = format_c_header(study.best.rule, study.model, log_trace, export.stem)
        files.write_atomically(export, header)
        written.append(export)

    print_result(
        as_json,
        report.as_data(study) | {"file": out, "figure": figure_path, "export": export},
        *summary_lines(log_trace),
        *log_trace.notes,
        "",
        report.cost_table(study),
        *report.recommendation_lines(study),
        *written,
    )
    for warning in study.warnings:
        print_notice("warning", warning)


def _model_keywords(env: str, flags: CostFlags) -> dict[str, Any]:
    """Returns the scenario's channel, costs and caps, as the flags alter them."""
    keywords = scenarios.keywords(env) | flags.given_keywords()
    keywords.pop("source", None)  # it is fitted to the log
    keywords.pop("observe_content", None)  # rules with and without it are compared
    require_paper_model(Model(**keywords), "aoci trace", "pass an --env without them")
    return keywords


def _check_export(export: Path, log: Path | None, out: Path | None) -> None:
    """Raises unless `export` is a header's name, is not one of the other files, and is writable."""
    if export.suffix.lower() not in _HEADER_SUFFIXES:
        raise ValueError(f"--export writes a C header, such as rule.h, not {export}")
    if any(path.resolve() == export.resolve() for path in (log, out) if path is not None):
        raise ValueError(f"--export {export} is also the log or --out: name another file")
    files.check_writable(export)


def _read_log(log: Path | None, fit_share: float, reading: LogFlags) -> "Trace":
    """Returns the trace of the log, or of the synthetic one if it is None."""
    from aoci_gym import traces
    from aoci_gym.traces.reading.read import LogWarning

    if log is None:
        with tempfile.TemporaryDirectory() as folder:
            example = Path(folder, _EXAMPLE_NAME)
            traces.write_synthetic_log(example)
            return _read_log(example, fit_share, reading)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LogWarning)  # they are printed last, where they are seen
        return traces.read(log, fit_share=fit_share, **reading.read_options())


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
