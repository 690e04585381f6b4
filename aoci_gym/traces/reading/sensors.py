"""Logs in long format, where a column says which sensor each row is from."""

import re
import shlex
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.headers import simplified
from aoci_gym.table_io.kinds import mostly
from aoci_gym.table_io.sheet import Sheet

_MAX_SENSORS = 1000
_SENSOR_NAME = re.compile(
    r"(\w+[ .])?(sensor|device|dev|node|mote|station|probe|logger|meter|entity|channel|topic|tag"
    r"|host|mac|serial|metric|variable|parameter|measurement|field|series|site|room|location|id"
    r"|name|ch|addr|address|rom|uuid)( ?(id|name|no|number|type|eui))?"
)


def select(sheet: Sheet, where: Mapping[Any, Any]) -> Sheet:
    """The rows that hold each value in its column. 3 is also 3.0 and 03, if none is just 3."""
    for column, value in where.items():
        index = sheet.find(column)
        cells, text = sheet.column(index), str(value).strip()
        chosen = cells == text
        if not chosen.any():
            chosen = pd.to_numeric(cells, errors="coerce") == pd.to_numeric(text, errors="coerce")
        if not chosen.any():
            raise ValueError(
                f"no row has {short_repr(text)} in {sheet.describe([index])}: give --where one of "
                f"{short_repr(cells.unique().tolist())}"
            )
        note = (
            f"Rows with {short_repr(text)} in {sheet.describe([index])}: "
            f"{chosen.sum():,} were kept."
        )
        sheet = sheet._replace(cells=sheet.cells[chosen], notes=[*sheet.notes, note])
    return sheet


def refuse_several(sheet: Sheet, taken: set[int], times: np.ndarray) -> None:
    """Refuse sensors that take turns: by their column's name, or as their times collide."""
    timed = np.flatnonzero(np.isfinite(times))
    order = timed[np.argsort(times[timed], kind="stable")]
    for index, codes in _candidates(sheet, taken):
        if _take_turns(codes[order]) and (
            _is_named(sheet, index) or _collide(times[order], codes[order])
        ):
            raise ValueError(
                f"it holds several sensors: {_advice(sheet, index)}"
                + ". If it is part of the time, list it in --time-column"
                * (sheet.kinds[index] == "number")
            )


def suspect_several(sheet: Sheet, taken: set[int], readings: np.ndarray) -> list[str]:
    """A warning on less evidence: the name alone, or readings that are far smoother apart."""
    for index, codes in _candidates(sheet, taken):
        is_smoother = False
        if readings.dtype.kind == "f" and _take_turns(codes):
            values = pd.Series(readings).where(np.isfinite(readings))
            apart, together = values.groupby(codes).diff().abs(), values.diff().abs()
            alternate = sheet.kinds[index] == "text" and mostly(codes[2:] == codes[:-2])
            is_smoother = 0 < apart.mean() < together.mean() / (1 if alternate else 3)
        if is_smoother or _is_named(sheet, index):
            return [f"The log may hold several sensors: {_advice(sheet, index)}."]
    return []


def _candidates(sheet: Sheet, taken: set[int]) -> list[tuple[int, np.ndarray]]:
    """Columns of a few recurring words or whole numbers, the likeliest first, with their codes."""
    found = []
    for index, kind in enumerate(sheet.kinds):
        is_key = kind == "text" or (kind == "number" and not (sheet.numbers(index) % 1).any())
        if is_key and index not in taken:
            codes, values = pd.factorize(sheet.cells[index])
            count = sum(value != "" for value in values)
            if 2 <= count <= min(_MAX_SENSORS, len(codes) / 3):
                found.append((not _is_named(sheet, index), kind != "text", count, index, codes))
    return [each[3:] for each in sorted(found, key=lambda each: each[:4])]


def _is_named(sheet: Sheet, index: int) -> bool:
    return bool(_SENSOR_NAME.fullmatch(simplified(sheet.names[index])))


def _take_turns(codes: np.ndarray) -> bool:
    """As sensors do, while a state such as the weather lasts for many rows."""
    rarer = len(codes) - np.bincount(codes).max(initial=0)
    return bool(np.count_nonzero(np.diff(codes)) >= max(4, 0.75 * rarer))


def _collide(times: np.ndarray, codes: np.ndarray) -> bool:
    """Whether rows come in bunches, though each sensor's own are evenly spread."""
    apart = pd.Series(times).groupby(codes).diff().dropna()
    close = apart.median() / (10 * len(np.unique(codes)))
    return bool(close > 0 and (np.diff(times) < close).mean() > 0.2 > 4 * (apart < close).mean())


def _advice(sheet: Sheet, index: int) -> str:
    values = [value for value in sheet.column(index).unique().tolist() if value]
    example = shlex.quote(f"{sheet.handle(index)}={values[0]}")
    return (
        f"{sheet.describe([index])} has {short_repr(values)}. Pick one, as with --where {example}"
    )
