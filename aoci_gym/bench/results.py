"""Result files: one versioned JSON document for each run."""

import math
from pathlib import Path
from typing import Any

from aoci_gym._util import files
from aoci_gym.model import Model
from aoci_gym.policies.policy import from_document, table_for

Record = dict[str, Any]

_FORMAT = ("run", 1)
_FIELDS = {"agent": str, "scenario": str, "settings": dict, "steps": int, "seed": int}


def save(path: Path, record: Record) -> None:
    files.write_json(path, files.seal(*_FORMAT, record))


def load(path: Path) -> Record:
    """The record, with its policy as a `Policy`, once all that a report reads is known sound."""
    record = files.unseal(files.read_json(path), *_FORMAT, path)
    try:
        for key, kind in _FIELDS.items():
            if not isinstance(record[key], kind):
                raise TypeError(f"{key} is not {kind.__name__}")
        figures = [record[key] for key in ("regret", "optimal_share", "steps_taken", "seconds")]
        figures += [record["evaluation"][key] for key in ("gap", "horizon_cost")]
        figures += [record["discount_gap"] or 0, record["curve"][-1][1]]
        figures += [steps + gap for steps, gap in record["curve"]]
        if not all(math.isfinite(figure) and figure >= 0 for figure in figures):
            raise ValueError("a figure is negative or not finite")
        record["policy"] = from_document(record["policy"], "its policy")
        table_for(record["policy"], Model(**record["model"]))
    except files.NewerFormatError as error:
        raise files.NewerFormatError(f"{path}: {error}") from None
    except (LookupError, TypeError, ValueError) as error:
        raise files.damaged(path, error) from None
    return record


def load_folder(folder: Path) -> tuple[list[Record], list[str]]:
    """Every sound record in the agents' subfolders, and a message for each file that is not."""
    if not folder.is_dir():
        raise FileNotFoundError(f"there is no folder {folder}: name the one that aoci bench wrote")
    records, faults = [], []
    for path in sorted(folder.rglob("*-seed*.json")):
        try:
            records.append(load(path))
        except (OSError, ValueError) as error:
            faults.append(str(error))
    if not records and not faults:
        raise ValueError(f"{folder} holds no results: run aoci bench --out {folder}")
    return records, faults
