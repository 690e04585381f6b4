import csv
from pathlib import Path

import pytest


def exact_numbers(path):
    """Returns the numbers of a CSV's columns that no simulation made. An empty cell is -1."""
    rows = csv.DictReader(path.read_text().splitlines())
    exact = ("average_", "optimal_", "true_", "sufficient_", "aoi")
    return [float(row[key] or -1) for row in rows for key in row if key.startswith(exact)]


def test_the_paper_command_remakes_the_published_numbers(aoci):
    result = aoci("paper --out out --json")
    verdicts = {claim["name"]: claim["verdict"] for claim in result["claims"]}
    failed = [claim["name"] for claim in result["claims"] if claim["verdict"] == "fails"]
    assert failed == ["Lemma 3", "Section III-A", "Section II"]
    assert verdicts["Lemma 5"] == verdicts["Theorem 3"] == "holds away from the caps"
    figures = sorted(Path("out").glob("*.png"))
    assert len(figures) == 9
    for figure in figures:
        assert figure.with_suffix(".pdf").read_bytes().startswith(b"%PDF")
        published = Path(__file__).parents[2] / "baselines/paper" / f"{figure.stem}.csv"
        remade = exact_numbers(figure.with_suffix(".csv"))
        assert remade == pytest.approx(exact_numbers(published), abs=1e-7)
