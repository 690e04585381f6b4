"""The whole set of figures, written into a folder."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from aoci_gym.model import Model, require_paper_model
from aoci_gym.oracle.solve import solve
from aoci_gym.paper import claims, curve_claims, experiments, figures
from aoci_gym.paper.claims import Claim
from aoci_gym.plots.style import write_exhibit
from aoci_gym.reporting.thresholds import thresholds_by_aoi
from aoci_gym.sweeps.figures import sweep_figure
from aoci_gym.sweeps.sweep import Row

PAPER_STAGES = 2 + len(experiments.COMPARISONS)


def of_paper(folder: Path, progress: Callable[[int], None]) -> tuple[list[Path], list[Claim]]:
    """The files written, and the claims with their verdicts."""
    files = _sample_path(folder, "sample-path", experiments.SAMPLE_PATH)
    for name, sweep in experiments.THRESHOLDS.items():
        rows = experiments.thresholds(sweep)
        files += write_exhibit(folder, name, figures.threshold_figure(sweep, rows), rows)
    for name, model in experiments.STRUCTURES.items():
        files += _structure(folder, name, model)
    results: dict[str, list[Row]] = {}
    for name, sweep in experiments.COMPARISONS.items():
        progress(1 + len(results))
        results[name] = sweep.run()
        files += write_exhibit(folder, name, sweep_figure(sweep, results[name]), results[name])
    progress(1 + len(results))
    found = claims.about_models(claims.papers_models()) + claims.in_general()
    return files, found + curve_claims.about_curves(results)


def of_model(folder: Path, model: Model) -> tuple[list[Path], list[Claim]]:
    require_paper_model(model, "aoci paper", "use aoci solve or aoci compare")
    model = replace(model, observe_content=False)  # the claims are about the paper's state
    files = _sample_path(folder, "model-sample-path", model)
    return files + _structure(folder, "model-structure", model), claims.about_models([model])


def _sample_path(folder: Path, name: str, model: Model) -> list[Path]:
    rows = experiments.sample_path(model)
    return write_exhibit(folder, name, figures.sample_path_figure(model, rows), rows)


def _structure(folder: Path, name: str, model: Model) -> list[Path]:
    rows = thresholds_by_aoi(model, solve(model).policy)
    return write_exhibit(folder, name, figures.structure_figure(model, rows), rows)
