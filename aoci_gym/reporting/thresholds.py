"""A policy's thresholds: the least AoCI at which it updates, for each AoI and context."""

from itertools import groupby
from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym._util.text import Table
from aoci_gym.model import Model, non_paper_keywords
from aoci_gym.oracle.wording import name_value
from aoci_gym.policies import Policy
from aoci_gym.policies.tables import thresholds_of
from aoci_gym.reporting import labels

_MAX_AOI_ROWS = 12
_MAX_CONTEXT_ROWS = 40
_AOI_COLUMNS = (1, 2, 3, 4, 5, 10, 20)


def thresholds_by_aoi(model: Model, optimal: Policy) -> list[dict[str, Any]]:
    """Returns a row for each AoI and context, with its threshold. None stands for never.

    On the paper's model, and without a budget, a row also holds what Theorem 1 says.
    """
    true_thresholds = thresholds_of(optimal.table)
    if non_paper_keywords(model) or "max_update_rate" in optimal.metadata:
        columns = {"true_threshold": true_thresholds}
    else:
        columns = {
            "return_probability": structure.return_probability(model),
            "true_threshold": true_thresholds,
            "sufficient_threshold": structure.sufficient_threshold(model),
            "condition": structure.condition(model),
        }
    rows = []
    for index in np.ndindex(model.table_shape[1:]):
        row: dict[str, Any] = dict(zip(model.axes[1:], index, strict=True))
        if row["aoi"] == 0:
            continue  # padding
        for name, column in columns.items():
            value = column[index].item()
            row[name] = _finite_or_none(value) if name.endswith("_threshold") else value
        rows.append(row)
    return rows


def threshold_table(model: Model, policy: Policy) -> Table:
    """Returns the thresholds in a form that fits a terminal, with notes on what it leaves out."""
    thresholds = thresholds_of(policy.table)
    if model.process.n_modes > 1:
        table = _table_by_context(model, thresholds)
    else:
        table = _table_by_aoi(model, thresholds)
    if _is_threshold_policy(policy):
        return table
    note = "The policy also idles at some greater AoCIs: --out saves it whole."
    return table._replace(notes=[*table.notes, note])


def _table_by_aoi(model: Model, thresholds: np.ndarray) -> Table:
    """Returns a table with a row for each run of AoIs that have the same thresholds."""

    def cell(aoi: int) -> str:
        return ", ".join(_format_threshold(each) for each in np.ravel(thresholds[aoi]))

    rows = []
    for shared_cell, aois in groupby(range(1, model.max_aoi + 1), key=cell):
        first, *others = aois
        rows.append([f"{first}-{others[-1]}" if others else str(first), shared_cell])
    header = "update from AoCI, by content" if model.observe_content else "update from AoCI"
    notes = ["The first AoIs only: --json lists them all."] if len(rows) > _MAX_AOI_ROWS else []
    return Table(labels.describe_model(model), ["AoI", header], rows[:_MAX_AOI_ROWS], notes)


def _table_by_context(model: Model, thresholds: np.ndarray) -> Table:
    """Returns a table with a row for each context, and a column for each of a few AoIs."""
    aois = [aoi for aoi in _AOI_COLUMNS if aoi <= model.max_aoi]
    headers = [*model.axes[2:], *(f"AoI {aoi}" for aoi in aois)]
    rows = []
    for context in np.ndindex(thresholds.shape[1:]):
        cells = [_format_threshold(thresholds[aoi][context]) for aoi in aois]
        values = zip(model.axes[2:], context, strict=True)
        rows.append([*(name_value(model, axis, value) for axis, value in values), *cells])
    notes = ["The AoCI from which to update. --json lists every case."]
    return Table(labels.describe_model(model), headers, rows[:_MAX_CONTEXT_ROWS], notes)


def _is_threshold_policy(policy: Policy) -> bool:
    """Returns whether no state that can occur idles at a greater AoCI than one that updates."""
    n_rows, n_columns = policy.table.shape[:2]
    stops_updating = np.diff(np.ceil(policy.table), axis=0) < 0
    can_occur = np.tri(n_rows - 1, n_columns, dtype=bool)  # AoI ≤ AoCI
    return not stops_updating[can_occur].any()


def _finite_or_none(threshold: float) -> int | None:
    return int(threshold) if threshold < np.inf else None


def _format_threshold(threshold: float) -> str:
    return "never" if threshold == np.inf else f"{threshold:g}"
