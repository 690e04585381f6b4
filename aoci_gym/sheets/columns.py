"""Which columns of a sheet hold the readings and the time."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from aoci_gym._util.checks import brief, unknown
from aoci_gym.sheets.headers import simplified
from aoci_gym.sheets.layout import Sheet

_TIME_NAME = re.compile(
    r"(unix|epoch|elapsed|utc)? ?(t|ts|time|date|date ?time|time ?stamp|epoch|unix|seconds|millis)"
    r" ?([(\[]?(s|sec|ms|us|ns|min|h|utc)[)\]]?)?"
)


class Choice(NamedTuple):
    value: int
    time: list[int]  # none, one, or a date and a time of day
    notes: list[str]


def choose(sheet: Sheet, column: str | int | None, time_column: str | int | None) -> Choice:
    wanted = None if column is None or _is_nameless(sheet, column) else _find(sheet, column)
    guessed = [index for index in _time_columns(sheet) if index != wanted]
    if time_column is None:
        time = sorted(guessed, key=sheet.kinds.__getitem__)
        if len(time) > 1 and [sheet.kinds[index] for index in time] != ["date", "time"]:
            raise ValueError(f"{_list(sheet, time)} could each be the time: pass --time-column")
    else:
        time = [] if str(time_column).lower() == "none" else [_find(sheet, time_column)]
    if wanted in time:
        raise ValueError(f"{_list(sheet, time)} cannot be both the time and the readings")
    notes = [f"The time is in {_list(sheet, time)}."] if time else []
    if wanted is not None:
        return Choice(wanted, time, notes)

    others = [i for i, kind in enumerate(sheet.kinds) if kind and i not in (*time, *guessed)]
    others = [index for index in others if not _is_row_number(sheet, index)] or others
    if len(others) != 1:
        raise ValueError(
            f"pass --column with the readings' name or number, from: "
            f"{_list(sheet, others or list(range(len(sheet.kinds))))}. "
            f"If {sheet.delimiter!r} does not divide the columns, pass --delimiter"
        )
    return Choice(others[0], time, [*notes, f"The readings are in {_list(sheet, others)}."])


def _is_nameless(sheet: Sheet, column: str | int) -> bool:
    """Without a header a name says nothing, and the one column that fits is taken."""
    return not any(sheet.names) and not str(column).isdecimal()


def _find(sheet: Sheet, column: str | int) -> int:
    """By its exact name, by its name whatever the case and spacing, or by its number from 1."""
    text = str(column)
    for spelling in (str, simplified):
        found = [i for i, name in enumerate(sheet.names) if spelling(name) == spelling(text)]
        if len(found) > 1:
            raise ValueError(f"{_list(sheet, found)} share a name: give the number of one")
        if found:
            return found[0]
    if text.isdecimal() and 1 <= int(text) <= len(sheet.names):
        return int(text) - 1
    names = [name or str(i + 1) for i, name in enumerate(sheet.names)]
    raise ValueError(unknown("column", text, names))


def _time_columns(sheet: Sheet) -> list[int]:
    dated = [index for index, kind in enumerate(sheet.kinds) if kind in ("date", "time")]
    return dated or [
        index
        for index, (name, kind) in enumerate(zip(sheet.names, sheet.kinds, strict=True))
        if kind == "number"
        and _TIME_NAME.fullmatch(simplified(name))
        and _runs_one_way(sheet, index)
    ]


def _steps(sheet: Sheet, index: int) -> np.ndarray:
    return np.diff(pd.to_numeric(sheet.column(index).str.replace(",", "."), errors="coerce"))


def _runs_one_way(sheet: Sheet, index: int) -> bool:
    """As a clock does, and a temperature called T does not."""
    steps = _steps(sheet, index)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= (steps != 0).sum() // 20)


def _is_row_number(sheet: Sheet, index: int) -> bool:
    return bool((np.abs(_steps(sheet, index)) == 1).all())


def _list(sheet: Sheet, indices: list[int]) -> str:
    return ", ".join(
        f"column {i + 1} {brief(sheet.names[i]) if sheet.names[i] else ''}".strip() for i in indices
    )
