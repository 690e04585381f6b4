"""Tables as LaTeX, for a document that loads booktabs and graphicx."""

import unicodedata
from collections.abc import Iterable, Sequence

from aoci_gym._util.text import Table

_PREAMBLE = r"% Load booktabs and graphicx, and then \input this file or copy one table from it."
# A table that is wider than the text is scaled down, and a narrower one is left as it is.
_FIT_TO_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"

_ESCAPES = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    # In braces, these neither form ligatures nor read as options of the line break before them.
    **{char: f"{{{char}}}" for char in "[]*`"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\symbol{34}}",
    "±": r"$\pm$",
}


def to_latex(tables: Iterable[Table]) -> str:
    """Returns a `table` environment for each, with its title as the caption and its notes below."""
    return "\n\n".join([_PREAMBLE, *map(_table_environment, tables)]) + "\n"


def _table_environment(table: Table) -> str:
    alignments = "l" * table.text_columns + "r" * (len(table.headers) - table.text_columns)
    lines = [
        r"\begin{table}[htbp]",
        r"\centering",
        rf"\caption{{{_escape(table.title)}}}",
        _FIT_TO_LINE,
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        _row(table.headers),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
    if table.notes:
        notes = _escape(" ".join(table.notes))
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {notes}}}")
    lines.append(r"\end{table}")
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(_escape, cells)) + r" \\"


def _escape(text: str) -> str:
    """Returns LaTeX that prints the text as it is."""
    escaped = "".join(map(_escape_character, text))
    return escaped.replace("--", "-{}-{}")  # or they would join into a dash


def _escape_character(char: str) -> str:
    """Returns LaTeX for one character. One that pdfLaTeX may lack is shown by its Python escape."""
    if char in _ESCAPES:
        return _ESCAPES[char]
    is_accented_letter = "À" <= char <= "ÿ" and unicodedata.decomposition(char) != ""
    if is_accented_letter or (char.isascii() and char.isprintable()):
        return char
    return _escape(char.encode("unicode_escape").decode())
