"""Result files as a table, for a notebook."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aoci_gym._util.files import PathLike
from aoci_gym.bench import entries, measures, results
from aoci_gym.model import Model

if TYPE_CHECKING:
    from pandas import DataFrame

_AS_STORED = "scenario seed steps steps_taken regret optimal_share discount_gap seconds"


def load(folder: PathLike) -> "DataFrame":
    """What `aoci bench` wrote in a folder, one row a run. A damaged file is named in a warning.

    The columns are the `label` and `suite` of the report; `agent`, `scenario`, `seed` and `steps`;
    the fields of the last policy's `Evaluation`; the run's measures; its `curve`, `policy`, `model`
    and `settings`; and each setting by its name. What a run lacks is NaN.
    """
    import pandas as pd

    records, faults = results.load_folder(Path(folder))
    for fault in faults:
        warnings.warn(f"left out: {fault}", stacklevel=2)
    if not records:
        raise ValueError(f"no result in {folder} can be read: run aoci bench again")
    frame = pd.DataFrame(
        {"label": entry.label, "suite": board.suite} | _row(record)
        for board in entries.boards(records)
        for entry in board.entries
        for record in entry.records
    )
    optional = ("gap", "discount_gap", "regret_share", "steps_to_settle")
    return frame.astype(dict.fromkeys(optional, float))


def _row(record: results.Record) -> dict[str, Any]:
    settings = entries.settings_of(record)
    row = {key: record[key] for key in ["agent", *_AS_STORED.split()]} | record["evaluation"]
    row |= {
        "regret_share": measures.regret_share(record),
        "steps_to_settle": measures.steps_to_settle(record),
        "curve": list(map(tuple, record["curve"])),
        "policy": record["policy"],
        "model": Model(**record["model"]),
        "settings": settings,
    }
    return row | {key: value for key, value in settings.items() if key not in row}
