"""How many bad cells a column may have."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.kinds import FEW


def excuse(cells: pd.Series, bad: ArrayLike, heading: str, fault: str) -> list[str]:
    """A note if a few cells are bad, and an error if more are. The index holds line numbers."""
    faulty = cells[np.asarray(bad, dtype=bool)]
    if faulty.empty:
        return []
    line, cell = faulty.index[0], short_repr(faulty.iloc[0])
    if len(faulty) > FEW * len(cells):
        others = f". So it is with {len(faulty):,} of {len(cells):,} rows" * (len(faulty) > 1)
        raise ValueError(f"line {line}: {cell} {fault}{others}")
    return [f"{heading}: {len(faulty):,}, taken as missing. The first is {cell} on line {line}."]
