"""Result files: one versioned JSON document for each run."""

from pathlib import Path
from typing import Any

from aoci_gym._util import files
from aoci_gym._util.checks import check_float, check_int
from aoci_gym.agents.training import MAX_SEED, MAX_STEPS
from aoci_gym.model import Model, non_paper_keywords
from aoci_gym.policies.policy import from_document, table_for

Record = dict[str, Any]

_KIND, _VERSION = "run", 2
_KINDS = {"agent": str, "scenario": str, "settings": dict, "changed": dict, "evaluation": dict}
_MAX_TAKEN = 2 * MAX_STEPS  # learners may round their budget up
_MAX_FIGURE = 1e250  # beyond any real one, and leaves room to sum and to plot
_SCORES = ("average_cost", "average_aoci", "average_aoi", "update_rate", "horizon_cost")


def save(path: Path, record: Record) -> None:
    """Version 1 where it can say the same, so that older releases read it."""
    wider = non_paper_keywords(Model(**record["model"]))
    files.write_json(path, files.add_header(_KIND, _VERSION if wider else 1, record))


def load(path: Path) -> Record:
    """The record, with its policy as a `Policy`, once all that a report reads is known sound."""
    record: Record = {"changed": {}} | files.strip_header(
        files.read_json(path), _KIND, _VERSION, path
    )
    try:
        _check(record)
        record["policy"] = from_document(record["policy"], "its policy")
        table_for(record["policy"], Model(**record["model"]))
    except files.NewerFormatError as error:
        raise files.NewerFormatError(f"{path}: {error}") from None
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise files.damaged_file_error(path, error) from None
    return record


def _check(record: Record) -> None:
    """Also makes each figure a float, since JSON's whole numbers can be too long for an array."""
    for key, kind in _KINDS.items():
        if not isinstance(record[key], kind):
            raise TypeError(f"{key} is not {kind.__name__}")
    for key, high in (("steps", MAX_STEPS), ("steps_taken", _MAX_TAKEN), ("seed", MAX_SEED)):
        record[key] = check_int(key, record[key], 0, high)
    for key, top in (("regret", _MAX_FIGURE), ("seconds", _MAX_FIGURE), ("optimal_share", 1)):
        record[key] = check_float(key, record[key], 0, top)
    record["discount_gap"] = _gap(record["discount_gap"])

    scores = record["evaluation"]
    if not isinstance(scores["trapped"], bool):
        raise TypeError("trapped is not true or false")
    scores |= {key: check_float(key, scores[key], 0, _MAX_FIGURE) for key in _SCORES}
    scores["gap"] = _gap(scores["gap"])

    curve = [
        [check_int("a checkpoint", at, 0, _MAX_TAKEN), _gap(gap)] for at, gap in record["curve"]
    ]
    steps = [at for at, _ in record["curve"]]
    if not steps or steps != sorted(set(steps)):
        raise ValueError("its curve is empty or out of order")
    record["curve"] = curve


def _gap(value: Any) -> float | None:
    return None if value is None else check_float("a gap", value, 0, _MAX_FIGURE)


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
