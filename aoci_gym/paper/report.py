"""The work of `aoci paper`: figures and checked claims, written into a folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.model import Model, require_paper_model
from aoci_gym.oracle.solve import solve
from aoci_gym.paper import experiments, figures
from aoci_gym.paper.claims import Claim, write_claims
from aoci_gym.paper.curve_claims import check_curves
from aoci_gym.paper.general_claims import check_general_claims
from aoci_gym.paper.model_claims import check_models
from aoci_gym.plots.style import write_figure_and_csv
from aoci_gym.reporting.thresholds import thresholds_by_aoi
from aoci_gym.sweeps.figures import sweep_figure
from aoci_gym.sweeps.sweep import Row

# The quick figures, then each comparison, and then the claims.
N_STAGES = 1 + len(experiments.COMPARISONS) + 1


class PaperReport(NamedTuple):
    files: list[Path]
    claims: list[Claim]


def remake_paper(folder: Path, progress: Callable[[int], None]) -> PaperReport:
    """Writes all of the paper's figures and claims. `progress` is told how many stages are done."""
    compile_from_now_on()
    files = _write_sample_path(folder, "sample-path", experiments.SAMPLE_PATH_MODEL)
    for name, sweep in experiments.THRESHOLD_SWEEPS.items():
        rows = experiments.threshold_rows(sweep)
        files += write_figure_and_csv(folder, name, figures.threshold_figure(sweep, rows), rows)
    for name, model in experiments.STRUCTURE_MODELS.items():
        files += _write_structure(folder, name, model)
    progress(1)

    results: dict[str, list[Row]] = {}
    for name, sweep in experiments.COMPARISONS.items():
        results[name] = sweep.run()
        files += write_figure_and_csv(
            folder, name, sweep_figure(sweep, results[name]), results[name]
        )
        progress(1 + len(results))

    claims = [
        *check_models(experiments.models_for_claims()),
        *check_general_claims(),
        *check_curves(results),
    ]
    return PaperReport(files + write_claims(folder, claims), claims)


def analyse_model(folder: Path, model: Model) -> PaperReport:
    """Writes one model's sample path and policy map, and the claims as checked on it."""
    require_paper_model(model, "aoci paper", "use aoci solve or aoci compare")
    model = replace(model, observe_content=False)  # the claims are about the paper's state
    files = _write_sample_path(folder, "model-sample-path", model)
    files += _write_structure(folder, "model-structure", model)
    claims = check_models([model])
    return PaperReport(files + write_claims(folder, claims), claims)


def _write_sample_path(folder: Path, name: str, model: Model) -> list[Path]:
    slots = experiments.sample_path(model)
    rows = [
        {"time": slot.time, "aoci": slot.aoci, "aoi": slot.aoi, "event": slot.event.name}
        for slot in slots
    ]
    return write_figure_and_csv(folder, name, figures.sample_path_figure(model, slots), rows)


def _write_structure(folder: Path, name: str, model: Model) -> list[Path]:
    rows = thresholds_by_aoi(model, solve(model).policy)
    return write_figure_and_csv(folder, name, figures.structure_figure(model, rows), rows)
