"""Tables as LaTeX, for a document that loads booktabs and graphicx."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from aoci_gym._util.text import Table
from aoci_gym.bench.tables import split_by_columns

_PREAMBLE = r"% Load booktabs and graphicx, and then \input this file or copy one table from it."
# A table that is wider than the text is scaled down, and a narrower one is left as it is.
_FIT_TO_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"
# The characters of small type that fit a column of a two-column paper, and its whole page.
_COLUMN_WIDTH = 64
_PAGE_WIDTH = 110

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
    """Returns a float for each, with its title as the caption and its notes below."""
    return "\n\n".join([_PREAMBLE, *map(_float, tables)]) + "\n"


def _float(table: Table) -> str:
    """Returns a table that spans two columns if it must, and is stacked in parts if it is wider."""
    fits_a_column = len(list(split_by_columns(table, _COLUMN_WIDTH))) == 1
    environment = "table" if fits_a_column and table.text_columns == 1 else "table*"
    label = "-".join(re.findall(r"[a-z0-9]+", table.title.lower().replace(",", "")))
    lines = [
        rf"\begin{{{environment}}}[tp]",
        r"\centering\footnotesize",
        rf"\caption{{{_escape(table.title)}}}",
        rf"\label{{tab:{label}}}",
        "\n\\par\\medskip\n".join(map(_tabular, split_by_columns(table, _PAGE_WIDTH))),
    ]
    if table.notes:
        lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{{_escape(' '.join(table.notes))}}}")
    lines.append(rf"\end{{{environment}}}")
    return "\n".join(lines)


def _tabular(table: Table) -> str:
    prose = r"p{0.7\linewidth}" * (table.text_columns - 1)
    alignments = "l" + prose + "r" * (len(table.headers) - table.text_columns)
    lines = [
        _FIT_TO_LINE,
        rf"\begin{{tabular}}{{{alignments}}}",
        r"\toprule",
        _row(table.headers),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
    ]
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
