"""What became of each row of a file: it is used, or it is left out for one reason."""

from collections import Counter

import numpy as np
import pandas as pd

# Why a row may be left out, and what a note calls such rows.
_REASONS = {
    "unreadable": "Unreadable records",
    "damaged": "Repeats of the header, or lines cut short",
    "not_selected": "Rows that were not selected",
    "no_time": "Rows without a valid time",
    "copied": "Copies of earlier rows",
    "blank": "Rows without a reading",
    "missing": "Rows whose reading is a marker or unreadable",
    "repeated": "Repeated times",
    "thinned": "Rows thinned out, as their slot has another",
}


class RowLedger:
    """Counts rows as the steps of reading leave them out.

    A step says only which rows it keeps. So none can leave a row out without its being counted.

    Args:
        lines: The line number of each row that was parsed.
        unreadable: How many more rows could not be parsed.
    """

    def __init__(self, lines: pd.Index, unreadable: int) -> None:
        self._lines = lines.to_numpy()
        self._left_out = Counter(unreadable=unreadable)

    def keep(self, lines: pd.Index, others_are: str) -> None:
        """Leaves out every remaining row but these, and counts it under one of `_REASONS`."""
        is_kept = np.isin(self._lines, lines)
        self._left_out[others_are] += int((~is_kept).sum())
        self._lines = self._lines[is_kept]

    def counts(self) -> dict[str, int]:
        """Returns how many rows are used, and how many were left out for each reason that arose."""
        return {"used": len(self._lines)} | {why: n for why, n in self._left_out.items() if n}

    def note(self) -> str:
        """Returns the counts in words."""
        counts = self.counts()
        total = sum(counts.values())
        used = counts.pop("used")
        reasons = [f" {_REASONS[reason]}: {count:,}." for reason, count in counts.items()]
        return f"Rows used: {used:,} of {total:,}.{''.join(reasons)}"
