"""Result files: one versioned JSON document for each run."""

from pathlib import Path
from typing import Any

from aoci_gym._types import Curve
from aoci_gym._util import files
from aoci_gym._util.checks import check_float, check_int
from aoci_gym.agents.training import MAX_SEED, MAX_STEPS
from aoci_gym.bench import measures
from aoci_gym.model import Model, non_paper_keywords
from aoci_gym.policies.policy import from_document, table_for

Record = dict[str, Any]
"""The result of one run. `jobs.execute` shows its keys, and docs/formats.md explains them."""

MAX_STEPS_TAKEN = 2 * MAX_STEPS  # learners may round their budget up
MAX_NUMBER = 1e250  # beyond any real result, and leaves room to sum and to plot

_FORMAT = "run"
_VERSION = 2

_TYPES = {"agent": str, "scenario": str, "settings": dict, "changed": dict, "evaluation": dict}
_AVERAGES = ("average_cost", "average_aoci", "average_aoi", "update_rate", "horizon_cost")
_INTEGER_LIMITS = {"steps": MAX_STEPS, "steps_taken": MAX_STEPS_TAKEN, "seed": MAX_SEED}
_FLOAT_LIMITS = {"regret": MAX_NUMBER, "seconds": MAX_NUMBER, "optimal_share": 1}


def save(path: Path, record: Record) -> None:
    """Writes a record. The paper's model needs only version 1, which older releases read."""
    version = _VERSION if non_paper_keywords(Model(**record["model"])) else 1
    files.write_json(path, files.add_header(_FORMAT, version, record))


def load(path: Path) -> Record:
    """Returns the record in a file, with its policy as a `Policy`, and its "steps_to_settle".

    Raises:
        NewerFormatError: If a later release wrote the file.
        ValueError: If anything that a report reads is missing or invalid.
    """
    record = files.strip_header(files.read_json(path), _FORMAT, _VERSION, path)
    record.setdefault("changed", {})  # the first release did not write it
    record.setdefault("trapped_before_guard", None)  # nor did the first two write this
    try:
        _check_record(record)
        record["policy"] = from_document(record["policy"], "its policy")
        table_for(record["policy"], Model(**record["model"]))  # raises unless they match
    except files.NewerFormatError as error:
        raise files.NewerFormatError(f"{path}: {error}") from None
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise files.damaged_file_error(path, error) from None
    return record | {"steps_to_settle": measures.steps_to_settle(record["curve"])}


def load_folder(folder: Path) -> tuple[list[Record], list[str]]:
    """Returns every valid record below a folder, and a message for each file that is not valid."""
    if not folder.is_dir():
        raise FileNotFoundError(f"there is no folder {folder}: name the one that aoci bench wrote")
    records = []
    faults = []
    for path in sorted(folder.rglob("*-seed*.json")):
        try:
            records.append(load(path))
        except (OSError, ValueError) as error:
            faults.append(str(error))
    if not records and not faults:
        raise ValueError(f"{folder} holds no results: run aoci bench --out {folder}")
    return records, faults


def require_records(records: list[Record], folder: Path) -> None:
    """Raises `ValueError` if every result in the folder was damaged."""
    if not records:
        raise ValueError(f"no result in {folder} can be read: run aoci bench again")


def _check_record(record: Record) -> None:
    """Checks a record, and converts its measures to floats in place.

    A whole number in JSON can be too long for an array of integers.
    """
    for key, expected in _TYPES.items():
        if not isinstance(record[key], expected):
            raise TypeError(f"{key} is not {expected.__name__}")
    for key, limit in _INTEGER_LIMITS.items():
        record[key] = check_int(key, record[key], 0, limit)
    for key, float_limit in _FLOAT_LIMITS.items():
        record[key] = check_float(key, record[key], 0, float_limit)
    if not isinstance(record["trapped_before_guard"], bool | None):
        raise TypeError("trapped_before_guard is not true or false")
    record["discount_gap"] = _check_gap(record["discount_gap"])
    record["evaluation"] = _check_evaluation(record["evaluation"])
    record["curve"] = check_curve(record["curve"])


def _check_evaluation(evaluation: dict[str, Any]) -> dict[str, Any]:
    if not isinstance(evaluation["trapped"], bool):
        raise TypeError("trapped is not true or false")
    averages = {key: check_float(key, evaluation[key], 0, MAX_NUMBER) for key in _AVERAGES}
    return evaluation | averages | {"gap": _check_gap(evaluation["gap"])}


def check_curve(curve: Any) -> Curve:
    """Returns the curve as pairs of a step and a gap. It must have some, in rising order."""
    points = [
        (check_int("a checkpoint", step, 0, MAX_STEPS_TAKEN), _check_gap(gap))
        for step, gap in curve
    ]
    steps = [step for step, _ in points]
    if not steps or steps != sorted(set(steps)):
        raise ValueError("its curve is empty or out of order")
    return points


def _check_gap(value: object) -> float | None:
    return None if value is None else check_float("a gap", value, 0, MAX_NUMBER)
