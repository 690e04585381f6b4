"""Result files as a pandas table, for a notebook."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoci_gym._util.files import PathLike
from aoci_gym.bench import entries, measures, results
from aoci_gym.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

_COPIED_COLUMNS = (
    "agent",
    "scenario",
    "seed",
    "steps",
    "steps_taken",
    "regret",
    "optimal_share",
    "discount_gap",
    "seconds",
    "steps_to_settle",
    "trapped_before_guard",
)
# These can be None in every row, and must still be numbers.
_OPTIONAL_COLUMNS = (
    "gap",
    "discount_gap",
    "regret_share",
    "steps_to_settle",
    "trapped_before_guard",
)


def load(folder: PathLike) -> "DataFrame":
    """Reads the results that `aoci bench` wrote. A damaged file is left out, with a warning.

    Args:
        folder: The folder that holds them, at any depth.

    Returns:
        A table with a row for each run. Its columns are the `label` of the report; `agent`,
        `suite`, `scenario`, `seed` and `steps`; the fields of the last policy's `Evaluation`; the
        run's measures; its `curve`, `policy`, `model` and `settings`; and each setting by its
        name. What a run lacks is NaN.

    Raises:
        FileNotFoundError: If there is no such folder.
        ValueError: If it holds no result that can be read.

    Example:
        After `aoci bench --quick` has written results/bench:

        >>> from aoci_gym import bench
        >>> runs = bench.load("results/bench")  # doctest: +SKIP
        >>> mean_gaps = runs.groupby(["label", "scenario"]).gap.mean()  # doctest: +SKIP
    """
    import pandas as pd

    records, faults = results.load_folder(Path(folder))
    for fault in faults:
        warnings.warn(f"left out: {fault}", stacklevel=2)
    results.require_records(records, Path(folder))
    rows = [
        {"label": entry.label, "suite": board.suite, **_columns_of(record)}
        for board in entries.group_into_boards(records)
        for entry in board.entries
        for record in entry.records
    ]
    return pd.DataFrame(rows).astype(dict.fromkeys(_OPTIONAL_COLUMNS, float))


def _columns_of(record: results.Record) -> dict[str, Any]:
    """Returns one run's values, by column. A setting never replaces a column of the same name."""
    settings = entries.settings_of(record)
    columns = {
        **{key: record[key] for key in _COPIED_COLUMNS},
        **record["evaluation"],
        "regret_share": measures.regret_share(record),
        "curve": record["curve"],
        "policy": record["policy"],
        "model": Model(**record["model"]),
        "settings": settings,
    }
    for name, value in settings.items():
        columns.setdefault(name, value)
    return columns
