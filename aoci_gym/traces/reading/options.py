"""The options of `traces.read` that bear on a file."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import Any, NamedTuple


class FileOptions(NamedTuple):
    """Each field is the argument of `traces.read` that has its name."""

    column: str | int | None
    time_column: str | int | None
    where: Mapping[Any, object]
    slot: str | float | timedelta | None
    hold: bool
    categorical: bool
    missing: Sequence[str]
    date_order: str | None
    delimiter: str | None
    decimal: str | None
    encoding: str | None

    @property
    def is_resampled(self) -> bool:
        """Whether slots are laid out at even times, rather than one for each row."""
        return self.slot is not None or self.hold
