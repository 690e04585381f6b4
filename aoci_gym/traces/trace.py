"""A log as the sensor sees it: one level in each slot."""

from dataclasses import dataclass, field, replace

import numpy as np

from aoci_gym._util.checks import check_float

MAX_ROWS = 5_000_000
MAX_BYTES = 10**9
MAX_LEVELS = 64
MIN_ROWS = 3


@dataclass(frozen=True, eq=False)
class Trace:
    """What `read` returns.

    Attributes:
        levels: The level in each slot, from 0 to `n_levels - 1`.
        stretches: For each slot, the number of its unbroken stretch. A gap, a missing value or a
            jump of the clock starts the next.
        edges: For numbers, the least value of each level but the first. Otherwise None.
        labels: For categories, the name of each level. Otherwise None.
        slot_seconds: The length of a slot, if the log's times have a known unit.
        notes: What was done about the log's flaws.
        warnings: What may have been misread, with the option that settles it.
        readings: For numbers, the reading in each slot. Otherwise None.
        column: The name of the readings' column, with their unit if the file gives one.
        diff: Whether the readings are the steps of a running total.
        span: The whole log's first and last times, as text, if it has times.
        dropped_share: The share of the whole log's time that fell in gaps or had no reading.
    """

    levels: np.ndarray = field(repr=False)
    stretches: np.ndarray = field(repr=False)
    edges: tuple[float, ...] | None = None
    labels: tuple[str, ...] | None = None
    slot_seconds: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    readings: np.ndarray | None = field(default=None, repr=False)
    column: str | None = None
    diff: bool = False
    span: tuple[str, str] | None = None
    dropped_share: float = 0.0

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, slots: slice) -> "Trace":
        readings = None if self.readings is None else self.readings[slots]
        levels, stretches = self.levels[slots], self.stretches[slots]
        return replace(self, levels=levels, stretches=stretches, readings=readings)

    @property
    def n_levels(self) -> int:
        return len(self.labels or ()) if self.edges is None else len(self.edges) + 1

    def split(self, fit_share: float) -> tuple["Trace", "Trace"]:
        """The first `fit_share` of the slots, and the rest."""
        cut = fit_length(len(self), fit_share)
        return self[:cut], self[cut:]

    def return_probability(self, max_aoi: int) -> np.ndarray:
        """The measured p_r(δ) for δ = 0 to `max_aoi`, or NaN where no stretch is that long."""
        chances = np.full(max_aoi + 1, np.nan)
        for aoi in range(min(max_aoi + 1, len(self))):
            before, after = pairs(self, aoi)
            if len(before):
                chances[aoi] = np.mean(before == after)
        return chances


def fit_length(slots: int, fit_share: float) -> int:
    return round(slots * check_float("fit_share", fit_share, 0, 1))


def pairs(trace: Trace, distance: int) -> tuple[np.ndarray, np.ndarray]:
    """The levels at both ends of every span of this many slots that crosses no break."""
    before, after = trace[: len(trace) - distance], trace[distance:]
    unbroken = before.stretches == after.stretches
    return before.levels[unbroken], after.levels[unbroken]
