"""The optimal policy's thresholds, as rows of a table."""

from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym.model import Model
from aoci_gym.policies import Policy


def thresholds_by_aoi(model: Model, optimal: Policy) -> list[dict[str, Any]]:
    """Theorem 1 beside the truth, for each AoI and observed content. None stands for never."""
    updates = optimal.table
    columns = {
        "return_probability": structure.return_probability(model),
        "true_threshold": np.where(updates.any(axis=0), updates.argmax(axis=0), np.inf),
        "sufficient_threshold": structure.sufficient_threshold(model),
        "condition": structure.condition(model),
    }
    rows = []
    for index in np.ndindex(model.table_shape[1:]):
        row: dict[str, Any] = dict(zip(("aoi", "content"), index, strict=False))
        for name, column in columns.items():
            value = column[index].item()
            row[name] = value if "threshold" not in name else int(value) if value < np.inf else None
        rows.append(row)
    return [row for row in rows if row["aoi"] > 0]
