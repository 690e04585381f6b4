"""Values into levels."""

import unicodedata
from collections.abc import Iterator, Sequence

import numpy as np

from aoci_gym._util.checks import check_choice, check_float, check_int, short_repr
from aoci_gym.traces.trace import MAX_LEVELS

_DEFAULT_LEVELS = 8


def check_choices(levels: int | None, binning: str, edges: Sequence[float] | None) -> None:
    """Refuse a bad request before a large file is read."""
    check_choice("binning", binning, ("width", "quantile"))
    if levels is not None:
        check_int("levels", levels, 2, MAX_LEVELS)
    if edges is not None:
        check_int("the number of edges", len(edges), 1, MAX_LEVELS - 1)
        if (np.diff([check_float("an edge", edge, -1e308) for edge in edges]) <= 0).any():
            raise ValueError(
                f"edges must rise, not {short_repr(edges)}: sort them and drop repeats"
            )
        if levels not in (None, len(edges) + 1):
            raise ValueError(
                f"{len(edges)} edges make {len(edges) + 1} levels, not {levels}: "
                "give one or the other"
            )


def find_edges(values: np.ndarray, levels: int | None, binning: str) -> np.ndarray:
    """The least value of each level but the first. Quantiles that coincide are merged."""
    low, high = values.min(), values.max()
    if low == high:
        raise ValueError(
            f"the value is {low:g} throughout the part that levels are taken from: "
            "give --edges, or a longer log"
        )
    shares = np.linspace(0, 1, int(levels or _DEFAULT_LEVELS) + 1)[1:-1]
    if binning == "width":
        # Rounded, so that a reading of 0.3 meets an edge of 0.3 and not of 0.30000000000000004.
        return np.unique([float(f"{edge:.15g}") for edge in low * (1 - shares) + high * shares])
    return np.unique(np.maximum(np.quantile(values, shares), values[values > low].min()))


def categories(values: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """Each value's level, and the levels' names, in order of first appearance."""
    numbering: dict[str, int] = {}
    codes = np.array([numbering.setdefault(value, len(numbering)) for value in values.tolist()])
    if not 2 <= len(numbering) <= MAX_LEVELS:
        raise ValueError(
            f"the log has {len(numbering):,} distinct values ({short_repr(list(numbering))}), "
            "and as "
            f"categories there must be 2 to {MAX_LEVELS}: choose another --column, or make it "
            "numeric"
        )
    return codes, tuple(numbering)


def look_alikes(labels: Sequence[str]) -> Iterator[str]:
    """A note for each label that may be an earlier one respelt, and so fake a change."""
    first: dict[str, str] = {}
    for label in labels:
        plain = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        if first.setdefault(plain, label) != label:
            yield (
                f"{first[plain]!a} and {label!a} look alike, but count as different levels. "
                "If they mean the same, spell them the same."
            )
