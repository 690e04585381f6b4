"""A log as the sensor sees it: one level in each slot."""

from dataclasses import dataclass, field, replace

import numpy as np

from aoci_gym._util.checks import check_float
from aoci_gym._util.option_names import option_name

MAX_ROWS = 5_000_000
MAX_BYTES = 10**9
MAX_LEVELS = 64
MIN_ROWS = 3


@dataclass(frozen=True, eq=False)
class Trace:
    """A log as one level in each slot, as `read` returns it. A slice of it is a `Trace` too.

    Attributes:
        levels: The level in each slot, from 0 to `n_levels - 1`.
        stretches: For each slot, the number of the unbroken run of slots that it is in. A gap, a
            missing value or a jump of the clock is a *break*, and starts the next run.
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
        times: The time of each slot, or None if the log has none. It is in seconds if
            `slot_seconds` is known, and otherwise in the log's own unit.
        has_dates: Whether `times` count from 1970.
        row_counts: For a file, how many of its rows were "used", and how many were left out for
            each reason. They add up to all its rows, less the header, comments and empty lines.

    Example:
        >>> from aoci_gym import traces
        >>> trace = traces.read([19.5, 20.5, 22.0, 19.0], edges=[20, 21])
        >>> trace.n_levels
        3
        >>> trace[1:].levels.tolist()
        [1, 2, 0]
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
    times: np.ndarray | None = field(default=None, repr=False)
    has_dates: bool = False
    row_counts: dict[str, int] | None = None

    def __len__(self) -> int:
        return len(self.levels)

    def __getitem__(self, slots: slice) -> "Trace":
        return replace(
            self,
            levels=self.levels[slots],
            stretches=self.stretches[slots],
            readings=None if self.readings is None else self.readings[slots],
            times=None if self.times is None else self.times[slots],
        )

    @property
    def n_levels(self) -> int:
        """The number of levels, including any that no slot has."""
        return len(self.labels or ()) if self.edges is None else len(self.edges) + 1

    def split(self, fit_share: float) -> tuple["Trace", "Trace"]:
        """Cuts the trace in two, to fit on one part and score on the other.

        Args:
            fit_share: The first part's share of the slots, from 0 to 1.

        Returns:
            The first part, and the rest.

        Example:
            >>> from aoci_gym import traces
            >>> first, rest = traces.read(["on", "off", "off", "on"]).split(0.75)
            >>> len(first), len(rest)
            (3, 1)
        """
        cut = fit_length(len(self), fit_share)
        return self[:cut], self[cut:]

    def return_probability(self, max_aoi: int) -> np.ndarray:
        """Measures p_r(δ): how often the log is at the same level δ slots later.

        Args:
            max_aoi: The greatest δ.

        Returns:
            An array indexed by δ from 0. It holds NaN where no unbroken run is long enough.

        Example:
            >>> from aoci_gym import traces
            >>> traces.read(["on", "off", "on"]).return_probability(3).tolist()
            [1.0, 0.0, 1.0, nan]
        """
        chances = np.full(max_aoi + 1, np.nan)
        for aoi in range(min(max_aoi + 1, len(self))):
            earlier, later = level_pairs(self, aoi)
            if len(earlier) > 0:
                chances[aoi] = np.mean(earlier == later)
        return chances


def fit_length(slots: int, fit_share: float) -> int:
    """Returns how many of a log's first slots make up `fit_share` of it."""
    return round(slots * check_float(option_name("fit_share"), fit_share, 0, 1))


def level_pairs(trace: Trace, distance: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns the earlier and later levels of all slots this far apart with no break between."""
    earlier = trace[: len(trace) - distance]
    later = trace[distance:]
    is_unbroken = earlier.stretches == later.stretches
    return earlier.levels[is_unbroken], later.levels[is_unbroken]
