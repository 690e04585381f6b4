"""What every figure shares. Nothing here touches pyplot or matplotlib's global settings."""

import io
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import printable, to_csv

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9",
)  # fmt: skip
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", "#888888")
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>P"


def series_style(index: int) -> dict[str, Any]:
    """A line's colour and dashes, which differ both, so that it survives printing in grey."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def plain_text(text: str) -> str:
    """Users' text, which matplotlib must neither typeset as mathematics nor hide from a legend."""
    return (" " if text.startswith("_") else "") + printable(text).replace("$", r"\$")


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(plain_text(title), fontsize=10, wrap=True)
    return figure


def finish(axes: Axes, **settings: Any) -> None:
    axes.set(**settings)
    axes.title.set_fontsize(10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


def legend_below(figure: Any, handles: list[Any], columns: int = 4, **more: Any) -> None:
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, **more)


def save(figure: Figure, *paths: Path, dpi: int = 150) -> None:
    for path in paths:
        buffer, kind = io.BytesIO(), path.suffix.lstrip(".")
        # Journals refuse Type 3 fonts, and without a date the same data gives the same file.
        with mpl.rc_context({"pdf.fonttype": 42}):
            undated = {"CreationDate": None} if kind == "pdf" else None
            figure.savefig(buffer, format=kind, dpi=dpi, metadata=undated)
        write_atomically(path, buffer.getvalue())


def write_exhibit(
    folder: Path, name: str, figure: Figure, rows: list[dict[str, Any]]
) -> list[Path]:
    """A figure as PNG and PDF, with its numbers in a CSV."""
    table, *pictures = paths = [folder / f"{name}.{kind}" for kind in ("csv", "png", "pdf")]
    write_atomically(table, to_csv(rows))
    save(figure, *pictures, dpi=200)
    return paths
