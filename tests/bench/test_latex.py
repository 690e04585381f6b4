"""Tables as LaTeX."""

import shutil
import subprocess

import pytest

from aoci_gym._util.text import Table
from aoci_gym.bench.latex import to_latex

AWKWARD_LABELS = [r"my_agent \input{x} 5% & $y^2$ #1 ~", "[a] <b> |c| --d", "*é γ"]


def test_a_table_has_its_cells_and_alignments():
    table = Table("Gaps", ["agent", "AoCI"], [["my_agent", "1.50 ±0.25"]], ["In %."])
    lines = to_latex([table]).splitlines()
    start = lines.index(r"\begin{tabular}{lr}")
    assert lines[start + 1 : start + 6] == [
        r"\toprule",
        r"agent & AoCI \\",
        r"\midrule",
        r"my\_agent & 1.50 $\pm$0.25 \\",
        r"\bottomrule",
    ]


def test_a_wide_table_spans_the_page_in_parts_and_has_a_label():
    table = Table("Gaps: 1,000 steps", ["agent", *"abcdefghijkl"], [["mine", *["1.50 ±0.25"] * 12]])
    latex = to_latex([table])
    assert r"\label{tab:gaps-1000-steps}" in latex
    assert [latex.count(rf"\begin{{{name}}}") for name in ("table*", "tabular")] == [1, 2]
    assert latex.count("1.50") == 12


def test_a_label_is_never_a_command():
    table = Table("", ["agent"], [[r"\input{x}%"]])
    assert r"\textbackslash{}input\{x\}\% \\" in to_latex([table]).splitlines()


@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler"
)
def test_awkward_labels_are_typeset_as_they_are(tmp_path):
    table = Table("100% & more", ["agent", "gap"], [[label, "1"] for label in AWKWARD_LABELS])
    (tmp_path / "tables.tex").write_text(to_latex([table]), encoding="utf-8")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}"
        r"\begin{document}\input{tables}\end{document}"
    )
    subprocess.run(["pdflatex", "-interaction=batchmode", "paper"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    for expected in ("100% & more", r"\input{x} 5% & $y", "[a] <b> |c| --d", r"\u03b3"):
        assert expected in text
