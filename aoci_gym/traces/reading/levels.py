"""Readings into the levels of a `Trace`."""

import unicodedata
from collections.abc import Sequence

import numpy as np

from aoci_gym._util.checks import check_choice, check_float, check_int, short_repr
from aoci_gym._util.option_names import option_name
from aoci_gym.traces.reading.readings import Readings, is_missing, is_numeric
from aoci_gym.traces.trace import MAX_LEVELS, MIN_ROWS, Trace, fit_length

_DEFAULT_LEVELS = 8
_MIN_EDGE = -1e308
_MAX_UNSEEN_SHARE = 0.1  # of the later readings, without a warning


def check_level_options(levels: int | None, binning: str, edges: Sequence[float] | None) -> None:
    """Raises ValueError if these options of `traces.read` are invalid, or contradict each other."""
    check_choice(option_name("binning"), binning, ("width", "quantile"))
    if levels is not None:
        check_int(option_name("levels"), levels, 2, MAX_LEVELS)
    if edges is None:
        return
    check_int("the number of edges", len(edges), 1, MAX_LEVELS - 1)
    numbers = [check_float("an edge", edge, _MIN_EDGE) for edge in edges]
    if (np.diff(numbers) <= 0).any():
        raise ValueError(
            f"{option_name('edges')} must rise, not {short_repr(edges)}: sort them and drop repeats"
        )
    if levels not in (None, len(edges) + 1):
        raise ValueError(
            f"{len(edges)} edges make {len(edges) + 1} levels, not {levels}: give "
            f"{option_name('edges')} or {option_name('levels')}, but not both"
        )


def build_trace(
    readings: Readings,
    *,
    levels: int | None,
    binning: str,
    edges: Sequence[float] | None,
    fit_share: float,
) -> Trace:
    """Returns the level of each reading that is not missing. The options are `traces.read`'s."""
    notes = list(readings.notes)
    warnings = list(readings.warnings)
    is_absent = is_missing(readings.values)
    values = readings.values[~is_absent]
    if is_absent.any():
        notes.append(f"Missing values: {is_absent.sum():,}. Each is treated as a gap.")
    fit_values = values[: fit_length(len(values), fit_share)]
    if len(fit_values) < MIN_ROWS:
        raise ValueError(
            f"{len(fit_values)} readings are too few to fit on, with {is_absent.sum():,} missing: "
            f"give at least {MIN_ROWS}"
        )

    later_values = values[len(fit_values) :]

    level_edges = None
    labels = None
    if is_numeric(values):
        if edges is None:
            level_edges = _fit_edges(fit_values, levels, binning)
            warnings += _out_of_range_warnings(fit_values, later_values)
        else:
            level_edges = tuple(float(edge) for edge in edges)
        slot_levels = np.digitize(values, level_edges)
        if levels and len(level_edges) + 1 < levels:
            notes.append(f"Some edges coincide, so there are {len(level_edges) + 1} levels.")
    else:
        slot_levels, labels = _number_categories(values)
        notes.append(f"The readings are categories, so each of the {len(labels)} is a level.")
        notes += _similar_label_notes(labels)
        warnings += _new_category_warnings(slot_levels, len(fit_values))
    return Trace(
        slot_levels,
        _number_stretches(readings.breaks, is_absent),
        edges=level_edges,
        labels=labels,
        slot_seconds=readings.slot_seconds,
        notes=tuple(notes),
        warnings=tuple(warnings),
        readings=values if is_numeric(values) else None,
        column=readings.column,
        span=readings.span,
        dropped_share=1 - len(values) / (len(readings.values) + readings.skipped_slots),
        times=None if readings.times is None else readings.times[~is_absent],
        has_dates=readings.has_dates,
        row_counts=readings.row_counts,
    )


def _number_stretches(breaks: np.ndarray, is_absent: np.ndarray) -> np.ndarray:
    """Returns, for each slot that has a reading, the number of its unbroken stretch from 0."""
    breaks_so_far = np.cumsum(breaks | is_absent)[~is_absent]
    _, stretches = np.unique(breaks_so_far, return_inverse=True)
    return stretches


def _fit_edges(values: np.ndarray, levels: int | None, binning: str) -> tuple[float, ...]:
    """Returns the least value of each level but the first. Edges that coincide are merged."""
    low = values.min()
    high = values.max()
    if low == high:
        raise ValueError(
            f"the value is {low:g} throughout the part that levels are taken from: "
            f"give {option_name('edges')}, or a longer log"
        )
    shares = np.linspace(0, 1, int(levels or _DEFAULT_LEVELS) + 1)[1:-1]
    if binning == "width":
        # Rounded, so that a reading of 0.3 meets an edge of 0.3 and not of 0.30000000000000004.
        edges = np.array([float(f"{edge:.15g}") for edge in low * (1 - shares) + high * shares])
    else:
        # An edge at the lowest value would leave the first level empty.
        second_lowest = values[values > low].min()
        edges = np.maximum(np.quantile(values, shares), second_lowest)
    return tuple(np.unique(edges).tolist())


def _out_of_range_warnings(fit_values: np.ndarray, later_values: np.ndarray) -> list[str]:
    """Returns a warning if many later readings lie outside the range that the edges divide."""
    low = fit_values.min()
    high = fit_values.max()
    n_outside = np.count_nonzero((later_values < low) | (later_values > high))
    if n_outside <= _MAX_UNSEEN_SHARE * len(later_values):
        return []
    return [
        f"{n_outside / len(later_values):.0%} of the later readings lie outside the range that the "
        f"levels were fitted to, {low:.7g} to {high:.7g}: they run from {later_values.min():.7g} "
        f"to {later_values.max():.7g}. Out there, no change is seen. Pass {option_name('edges')} "
        "that cover what the sensor will meet."
    ]


def _new_category_warnings(slot_levels: np.ndarray, fit_slots: int) -> list[str]:
    """Returns a warning if many later slots have a category that the first `fit_slots` lack."""
    is_new = ~np.isin(slot_levels[fit_slots:], slot_levels[:fit_slots])
    if is_new.sum() <= _MAX_UNSEEN_SHARE * len(is_new):
        return []
    return [
        f"{is_new.mean():.0%} of the later readings are categories that the first part lacks, so "
        f"the fit knows nothing of them. Use a longer log, or a larger {option_name('fit_share')}."
    ]


def _number_categories(values: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """Returns each value's level, and the levels' names in order of first appearance."""
    labels = list(dict.fromkeys(values.tolist()))
    if not 2 <= len(labels) <= MAX_LEVELS:
        raise ValueError(
            f"the log has {len(labels):,} distinct values ({short_repr(labels)}), and as "
            f"categories there must be 2 to {MAX_LEVELS}: choose another {option_name('column')}, "
            f"make it numeric, or pass {option_name('delimiter')} if each holds several cells"
        )
    level_of = {label: level for level, label in enumerate(labels)}
    return np.array([level_of[value] for value in values.tolist()]), tuple(labels)


def _similar_label_notes(labels: Sequence[str]) -> list[str]:
    """Returns a note for each label that may be an earlier one respelt, and so fake a change."""
    notes = []
    first_spellings: dict[str, str] = {}
    for label in labels:
        key = " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")
        first = first_spellings.setdefault(key, label)
        if first != label:
            notes.append(
                f"{first!a} and {label!a} look alike, but count as different levels. "
                "If they mean the same, spell them the same."
            )
    return notes
