"""A policy's thresholds, as rows of a table."""

from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym.model import Model, non_paper_keywords
from aoci_gym.policies import Policy
from aoci_gym.policies.tables import thresholds_of


def thresholds_by_aoi(model: Model, optimal: Policy) -> list[dict[str, Any]]:
    """The least AoCI that updates, for each AoI and context. None stands for never.

    On the paper's model, and without a budget, Theorem 1 stands beside it.
    """
    columns = {"true_threshold": thresholds_of(optimal.table)}
    if not non_paper_keywords(model) and "max_update_rate" not in optimal.metadata:
        columns = {
            "return_probability": structure.return_probability(model),
            **columns,
            "sufficient_threshold": structure.sufficient_threshold(model),
            "condition": structure.condition(model),
        }
    rows = []
    for index in np.ndindex(model.table_shape[1:]):
        row: dict[str, Any] = dict(zip(model.axes[1:], index, strict=True))
        for name, column in columns.items():
            value = column[index].item()
            row[name] = value if "threshold" not in name else int(value) if value < np.inf else None
        rows.append(row)
    return [row for row in rows if row["aoi"] > 0]


def is_thresholds(policy: Policy) -> bool:
    """Whether the thresholds tell all: no state that can occur idles above one that updates."""
    aocis, aois = policy.table.shape[:2]
    falls = np.diff(np.ceil(policy.table), axis=0) < 0
    return not falls[np.tri(aocis - 1, aois, dtype=bool)].any()
