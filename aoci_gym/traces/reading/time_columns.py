"""Which columns hold the time, and what part of it each holds."""

import re

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.table_io.headers import TIME_WORD, simplified
from aoci_gym.table_io.kinds import FEW, mostly
from aoci_gym.table_io.sheet import Sheet
from aoci_gym.traces.reading import dates

# The column of each part: a "date" in text, a "time" of day, a "count" of seconds or of anything
# else, or one of those below.
Parts = dict[str, int]

_PARTS = {  # names, and the least and greatest values
    "year": ("y|yy|yyyy|yr|year|jahr|ann[ée]e|a[ñn]o", 0, 2100),
    "month": ("m|mm|mo|mon|mnth|month|monat|mois|mes", 1, 12),
    "day": ("d|dd|dy|day|day of (month|year)|doy|jday|julian day|tag|jour|d[ií]a", 1, 366),
    "hour": ("h|hh|hr|hours?|hour ending|hhmm(ss)?|time|(uhr)?zeit|stunde|heure|hora", 0, 240_000),
    "minute": ("m|mi|mm|mn|mins?|minutes?|minuto", 0, 59),
    "second": ("s|ss|secs?|seconds?|sekunde|seconde|segundo", 0, 60),
}
SECONDS_IN = {
    name: seconds
    for seconds, names in (
        (1e-9, "ns nanoseconds"),
        (1e-6, "us μs micros microseconds"),
        (1e-3, "ms msec millis milliseconds"),
        (1, "s sec secs seconds"),
        (60, "min mins minutes"),
        (3600, "h hr hrs hours"),
    )
    for name in names.split()
}
_COUNT_NAME = re.compile(
    r"(unix|epoch|elapsed|utc)? ?"
    r"(t|ts|(up)?time|date|date ?time|time ?stamp|epoch|unix|elapsed|seconds|millis|zeit)"
    rf" ?([(\[]?({'|'.join(SECONDS_IN)}|utc)[)\]]?)?"
)
_LIKE_A_TIME = r"\d:\d\d|(?:19|20)\d\d\D{1,2}\d\d?\D{1,2}\d"


def find(sheet: Sheet, time_column: str | int | None, readings: int | None) -> Parts:
    """No parts means no time. `readings` is a column that is known not to be it."""
    if time_column is None:
        options = guesses(sheet, readings)
        if len(options) > 1:
            rivals = sorted({index for parts in options for index in parts.values()})
            raise ValueError(f"{sheet.describe(rivals)} could each be the time: pass --time-column")
        return options[0] if options else {}
    text = str(time_column)
    if text.lower() == "none":
        return {}
    is_one = "," not in text or simplified(text) in map(simplified, sheet.names)
    given = [sheet.find(name.strip()) for name in ([text] if is_one else text.split(","))]
    if readings in given:
        raise ValueError(f"{sheet.describe([readings])} cannot be both the time and the readings")
    roles = [_role(sheet, index) for index in given]
    if len(given) == 1:
        return {roles[0] or ("count" if sheet.kinds[given[0]] == "number" else "date"): given[0]}
    order = iter(list(_PARTS)[3 if "date" in roles else 0 :])
    parts = {role or next(order, ""): index for role, index in zip(roles, given, strict=True)}
    if "" in parts or len(parts) < len(given):
        raise ValueError(
            f"--time-column {short_repr(text)} must list the parts of one time, "
            "from the date or the "
            "year down to the second"
        )
    return parts


def guesses(sheet: Sheet, readings: int | None) -> list[Parts]:
    """Every way in which the sheet may give the time."""
    free = [index for index, kind in enumerate(sheet.kinds) if kind and index != readings]
    roles = {index: _role(sheet, index) for index in free}
    days, clocks = ([i for i in free if roles[i] == role] for role in ("date", "time"))
    # Exports repeat the bounds of their query, or their own date, in every row.
    days = [index for index in days if sheet.sample(index).nunique() > 1] or days[:1]
    numeric = [index for index in free if sheet.kinds[index] == "number" and not roles[index]]
    whole = [i for i in days if sheet.sample(i).str.contains(r"[1-9]\d?:|:0?[1-9]").any()]
    if whole or len(days) > 1:
        written = [index for index in days if sheet.kinds[index] == "date"]
        return [{"date": index} for index in whole or written or days]
    parts = {"date": days[0]} if days else _calendar(sheet, numeric)
    if clocks:
        return [parts | {"time": index} for index in clocks]
    parts = _with_hours(sheet, parts, numeric)
    if len(parts) < 2 and not days:
        parts = {}
    if parts and not _repeat(sheet, parts):
        return [parts]
    has_others = len(free) > 1 or readings is not None  # a lone column holds the readings
    counts = [{"count": index} for index in _counts(sheet, numeric, has_others, parts)]
    return counts or ([parts] if parts else [])


def overlooked(sheet: Sheet, readings: int) -> list[str]:
    """For a sheet in which no time was found: a warning if a column looks like one."""
    for index, kind in enumerate(sheet.kinds):
        if kind == "number":
            steps = np.diff(sheet.numbers(index))
            suspect = len(steps) >= 10 and mostly(steps < 0)
        else:
            named = TIME_WORD.search(sheet.names[index]) and sheet.sample(index).nunique() > 2
            suspect = bool(named) or mostly(sheet.sample(index).str.contains(_LIKE_A_TIME))
        if suspect and index != readings:
            return [
                f"The rows were taken in the file's order, but {sheet.describe([index])} may be "
                "the time. Pass --time-column with that column, or with none."
            ]
    return []


def epoch_unit(values: np.ndarray) -> float | None:
    """The seconds in one count, if these count from 1970 to some time between 1989 and 2096."""
    units = (1, 1e-3, 1e-6, 1e-9)
    return next((u for u in units if mostly((values * u > 6e8) & (values * u < 4e9))), None)


def _role(sheet: Sheet, index: int) -> str:
    kind, sample = sheet.kinds[index], sheet.sample(index)
    if kind in ("date", "number") and dates.are_dotted_times(sample):
        return "time"
    if kind == "number":
        in_order = _runs_one_way(sheet.numbers(index))
        is_date = TIME_WORD.search(sheet.names[index]) or (in_order and len(sheet.kinds) > 1)
        return "date" if is_date and dates.are_compact(sample) else ""
    return kind if kind in ("date", "time") else ""


def _fits(sheet: Sheet, index: int, part: str) -> bool:
    values, (_, low, high) = sheet.numbers(index), _PARTS[part]
    return mostly(
        (low <= values) & (values <= high) & ((values % 1 == 0) | (part in ("hour", "second")))
    )


def _named(sheet: Sheet, numeric: list[int], part: str, parts: Parts) -> int | None:
    for index in numeric:
        name = re.sub(r"^#| ?[(\[].*", "", simplified(sheet.names[index]))
        is_free = index not in parts.values()
        if is_free and re.fullmatch(_PARTS[part][0], name) and _fits(sheet, index, part):
            return index
    return None


def _calendar(sheet: Sheet, numeric: list[int]) -> Parts:
    """A date in parts: by their names, or else a year, a month and a day side by side."""
    parts: Parts = {}
    for part in ("year", "month", "day"):
        if (index := _named(sheet, numeric, part, parts)) is not None:
            parts[part] = index
    if len(parts) >= 2:
        return parts
    for index in numeric:
        parts = {"year": index, "month": index + 1, "day": index + 2}
        if all(each in numeric and _fits(sheet, each, part) for part, each in parts.items()):
            years = sheet.numbers(index)
            if mostly(years >= 1900) and mostly(np.diff(years) == 0):
                return parts
    return {}


def _with_hours(sheet: Sheet, parts: Parts, numeric: list[int]) -> Parts:
    """`min` may be a minimum and `hr` a heart rate, so they count only while rows tie."""
    is_nameless = "year" in parts and _named(sheet, [parts["year"]], "year", {}) is None
    for part in ("hour", "minute", "second"):
        index = _named(sheet, numeric, part, parts)
        if index is None and is_nameless:
            after = max(parts.values()) + 1
            index = after if after in numeric and _fits(sheet, after, part) else None
        if index is None and part == "hour":
            break
        if index is not None:
            is_sure = simplified(sheet.names[index]) == part or not sheet.numbers(index).any()
            if is_sure or _repeat(sheet, parts):
                parts = parts | {part: index}
    return parts


def _repeat(sheet: Sheet, parts: Parts) -> bool:
    return not parts or sheet.cells[list(parts.values())].head(2000).duplicated().mean() > FEW


def _counts(sheet: Sheet, numeric: list[int], has_others: bool, parts: Parts) -> list[int]:
    """Numbers that are named as a time is, or else that count from 1970 under any name."""
    named, epochs = [], []
    for index in set(numeric) - set(parts.values()):
        values = sheet.numbers(index)
        is_epoch, in_order = epoch_unit(values) is not None, _runs_one_way(values)
        if _COUNT_NAME.fullmatch(simplified(sheet.names[index])) and (in_order or is_epoch):
            named.append(index)
        elif is_epoch and has_others and in_order and np.ptp(values) > 0:
            epochs.append(index)
    return sorted(named or epochs)


def _runs_one_way(values: np.ndarray) -> bool:
    """As a clock does, and a temperature called T does not."""
    steps = np.diff(values)
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= FEW * (steps != 0).sum())
