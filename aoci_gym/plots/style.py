"""What every figure shares. Nothing here changes Matplotlib's global settings."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aoci_gym._util.colours import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION
from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import printable, to_csv

TITLE_SIZE = 10
_COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, "black", GREY)
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "os^Dv<>P"


def series_style(index: int) -> dict[str, Any]:
    """Returns the colour and dashes of a figure's line. The dashes survive printing in grey."""
    dashes = index + index // len(_COLOURS)  # a colour that comes round again gets other dashes
    return {"color": series_colour(index), "linestyle": _DASHES[dashes % len(_DASHES)]}


def series_colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


def series_marker(index: int) -> str:
    """Returns the marker of a figure's series of points."""
    return _MARKERS[index % len(_MARKERS)]


def point_style(index: int) -> dict[str, Any]:
    """Returns the style of a series of hollow points beside a curve, which has the first colour."""
    return {
        "linestyle": "none",
        "marker": series_marker(index),
        "color": series_colour(index + 1),
        "markerfacecolor": "none",
        "markeredgewidth": 1.8,
        "markersize": 8,
        "zorder": 3,
    }


def plain_text(text: str) -> str:
    """Returns a user's text escaped, so that Matplotlib shows it as it is."""
    escaped = printable(text).replace("$", r"\$")  # or it would be typeset as mathematics
    # A legend leaves out the labels that start with an underscore.
    return f" {escaped}" if text.startswith("_") else escaped


def new_figure(width: float, height: float, title: str = "") -> Figure:
    """Returns an empty figure of this size in inches, with the title as plain text."""
    figure = Figure(figsize=(width, height), layout="constrained")
    if title:
        figure.suptitle(plain_text(title), fontsize=TITLE_SIZE, wrap=True)
    return figure


def given_or_new_axes(axes: Axes | None) -> Axes:
    """Returns the caller's axes, or else those of a new pyplot figure, which a notebook shows."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def style_axes(axes: Axes, **properties: Any) -> None:
    """Sets properties as `Axes.set` does, and applies the usual title size, frame and grid."""
    axes.set(**properties)
    axes.title.set_fontsize(TITLE_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25, linewidth=0.6)


def legend_below(
    figure: Figure, handles: Sequence[Artist], columns: int = 4, **options: Any
) -> None:
    """Adds one legend under all the panels. `options` are those of `Figure.legend`."""
    figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False, **options
    )


def save_figure(figure: Figure, *paths: Path, dpi: int = 150) -> None:
    """Writes the figure to each path, atomically, in the format that its suffix names."""
    for path in paths:
        file_format = path.suffix.lstrip(".")
        # Without a date, the same data gives the same file.
        metadata = {"CreationDate": None} if file_format == "pdf" else None
        buffer = io.BytesIO()
        with mpl.rc_context({"pdf.fonttype": 42}):  # TrueType, since journals refuse Type 3 fonts
            figure.savefig(buffer, format=file_format, dpi=dpi, metadata=metadata)
        write_atomically(path, buffer.getvalue())


def write_figure_and_csv(
    folder: Path, name: str, figure: Figure, rows: list[dict[str, Any]]
) -> list[Path]:
    """Writes a figure's numbers as CSV and the figure as PNG and PDF. Returns the three paths."""
    csv_path = folder / f"{name}.csv"
    image_paths = [folder / f"{name}.png", folder / f"{name}.pdf"]
    write_atomically(csv_path, to_csv(rows))
    save_figure(figure, *image_paths, dpi=200)
    return [csv_path, *image_paths]
