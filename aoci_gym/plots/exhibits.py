"""Sets of figures in a folder, each as PNG and PDF with its numbers in a CSV."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from aoci_gym import Model, solve
from aoci_gym._files import write_atomically
from aoci_gym._text import spreadsheet
from aoci_gym.experiments import claims, curve_claims, paper
from aoci_gym.experiments.claims import Claim
from aoci_gym.experiments.sweep import Row
from aoci_gym.experiments.thresholds import thresholds_by_aoi
from aoci_gym.plots import curves, style

PAPER_STAGES = 2 + len(paper.COMPARISONS)


def write(folder: Path, name: str, figure: Figure, rows: list[Row]) -> list[Path]:
    table, *pictures = paths = [folder / f"{name}.{kind}" for kind in ("csv", "png", "pdf")]
    write_atomically(table, spreadsheet(rows))
    style.save(figure, *pictures, dpi=200)
    return paths


def of_paper(folder: Path, progress: Callable[[int], None]) -> tuple[list[Path], list[Claim]]:
    """The files written, and the claims with their verdicts."""
    files = _sample_path(folder, "sample-path", paper.SAMPLE_PATH)
    for name, sweep in paper.THRESHOLDS.items():
        rows = paper.thresholds(sweep)
        files += write(folder, name, curves.threshold_figure(sweep, rows), rows)
    for name, model in paper.STRUCTURES.items():
        files += _structure(folder, name, model)
    results: dict[str, list[Row]] = {}
    for name, sweep in paper.COMPARISONS.items():
        progress(1 + len(results))
        results[name] = sweep.run()
        files += write(folder, name, curves.sweep_figure(sweep, results[name]), results[name])
    progress(1 + len(results))
    found = claims.about_models(claims.papers_models()) + claims.in_general()
    return files, found + curve_claims.about_curves(results)


def of_model(folder: Path, model: Model) -> tuple[list[Path], list[Claim]]:
    model = replace(model, observe_content=False)  # the claims are about the paper's state
    files = _sample_path(folder, "model-sample-path", model)
    return files + _structure(folder, "model-structure", model), claims.about_models([model])


def _sample_path(folder: Path, name: str, model: Model) -> list[Path]:
    rows = paper.sample_path(model)
    return write(folder, name, curves.sample_path_figure(model, rows), rows)


def _structure(folder: Path, name: str, model: Model) -> list[Path]:
    rows = thresholds_by_aoi(model, solve(model).policy)
    return write(folder, name, curves.structure_figure(model, rows), rows)
