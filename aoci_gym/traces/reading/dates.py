"""Dates and times of day into timestamps. The index of a column of cells holds line numbers."""

import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.table_io.kinds import DATE, mostly

_THREE_FIELDS = r"^(\d{1,2})([./-])(\d{1,2})[./-](\d{2}(?:\d{2})?)(?!\d)"
_COMPACT = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:(?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?"
_END = r"(?<=:\d\d)( ?- ?\d\d?:\d\d(?::\d\d)?| - \d.*)$"
_RESPELLINGS = (
    (r"^(\d{8})[T_ -]?(\d\d)$", r"\1T\g<2>00"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d):?(\d\d):?(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d):?(\d\d)$", r"\1-\2-\3 \4:\5"),
    (r"(?<=\d\d)[T_ ](\d\d?)([.-])(\d\d)\2(\d\d)(?!\d)", r" \1:\3:\4"),  # 19.45.00 and 19-45-00
    (r"(?<=\d\d)[T_ ](\d\d?)[.h:](\d\d)(?![\d.])", r" \1:\2"),
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"( \d\d?:\d\d:\d\d):(\d{3})", r"\1.\2"),
    (r"(?i)(?<=\d)\s?([ap])(\.m\.?)?$", lambda half: f" {half[1].upper()}M"),
    # A zone's abbreviation names no one offset, so the times are taken as they stand.
    (r"(?<=[\dM]) [A-Z]{3,5}(?=$|(?<=:\d\d ...) \d{4}$|(?<=:\d\d ....) \d{4}$)", ""),
)


def are_compact(cells: pd.Series) -> bool:
    """Whether these numbers are really dates, such as 202401311200."""
    return mostly(cells.head(200).str.fullmatch(_COMPACT))


def are_dotted_times(cells: pd.Series) -> bool:
    """Whether cells such as 12.10.05 are times of day: as dates, too many could not be."""
    if not any(cell.count(".") > 1 for cell in cells.tolist()):
        return False
    fields = cells.str.extract(r"^(\d\d?)\.([0-5]\d)\.[0-5]\d(?:[.,]\d+)?$").astype(float)
    return mostly(fields[0] <= 24) and not mostly(fields[1].between(1, 12) & (fields[0] > 0))


def seconds_of_day(cells: pd.Series) -> pd.Series:
    """NaN where a cell is no time of day."""
    midnight = pd.Timestamp("2000-01-01", tz="UTC")
    return (stamps("2000-01-01 " + cells, None) - midnight).dt.total_seconds().where(cells != "")


def stamps(cells: pd.Series, date_order: str | None) -> pd.Series:
    """In UTC if they carry an offset, and NaT where a cell is no date."""
    if date_order is not None:
        check_choice("date order", date_order, ("dmy", "mdy", "ymd"))
    cells = cells.where(cells.str.len() >= 6, "")  # pandas would read "now" and "today"
    # In 19:45-20:00 the end looks like an offset, but an offset changes only with the season.
    if cells.head(200).str.extract(_END)[0].nunique() > 3:
        cells = cells.str.replace(_END, "", regex=True)
    # A log may change its spelling midway, and the order must not touch a year that comes first.
    ordered = cells.str.match(_THREE_FIELDS).astype(bool)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each guess that it is asked to make
        parts = [_in_order(cells[~ordered], None)]
        if ordered.any():
            parts.append(_in_order(cells[ordered], _order(cells[ordered], date_order)))
    found = _merged(*parts)
    # Among whole dates, "20.125" and "2031-12" are damage, though dateutil reads them.
    whole = cells.map(lambda cell: bool(DATE.fullmatch(cell)))
    return found.where(whole) if whole.mean() > 0.5 else found


def _in_order(cells: pd.Series, order: str | None) -> pd.Series:
    """Most columns have one pattern that pandas knows, and only their odd cells need care."""
    head = cells.head(50).str.replace("T", " ")
    is_iso = not order and head.str.match(r"\d{4}").any()
    pattern = "ISO8601" if is_iso else _pattern(cells, order)
    if not pattern or not _respelt(head).equals(head):
        return _parse(cells, order)
    plain = pd.to_datetime(cells, format=pattern, errors="coerce", utc=True)
    odd = plain.isna()
    return _merged(plain[~odd], _parse(cells[odd], order)) if odd.any() else plain


def _pattern(cells: pd.Series, order: str | None) -> str | None:
    example = next(filter(None, cells), "")
    return None if order == "ymd" else guess_datetime_format(example, dayfirst=order == "dmy")


def _respelt(cells: pd.Series) -> pd.Series:
    for pattern, replacement in _RESPELLINGS:
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _parse(cells: pd.Series, order: str | None) -> pd.Series:
    codes, distinct = pd.factorize(cells)
    texts = _respelt(pd.Series(distinct, dtype=object))
    late = texts.str.contains(" 24:", regex=False)  # the midnight that ends the day
    texts = texts.str.replace(" 24:", " 00:", regex=False)
    hints = {"dayfirst": order == "dmy", "yearfirst": order == "ymd"}
    pattern = _pattern(texts, order) or "mixed"
    found = pd.to_datetime(texts, format=pattern, errors="coerce", utc=True, **hints)
    if (odd := found.isna()).any():  # such as a spreadsheet's midnight, written as a bare date
        rest = pd.to_datetime(texts[odd], format="mixed", errors="coerce", utc=True, **hints)
        found = _merged(found[~odd], rest)
    found += pd.to_timedelta(late.astype(int), unit="D")
    return found.iloc[codes].set_axis(cells.index)


def _merged(*parts: pd.Series) -> pd.Series:
    return pd.concat([part.dt.as_unit("us") for part in parts]).sort_index()


def _order(cells: pd.Series, given: str | None) -> str:
    """The order of the fields in dates such as 01/02/24."""
    days = cells.str.slice(0, 11).drop_duplicates().str.extract(_THREE_FIELDS).dropna()
    fields = days[[0, 2, 3]].astype(int)
    # What is a date in no order is a glitch, and says nothing of the others.
    low, high = fields[[0, 2]].min(axis=1), fields[[0, 2]].max(axis=1)
    sound = low.between(1, 12) & ((high <= 31) | ((fields[2] <= 12) & (fields[3] <= 31)))
    if not sound.any():
        return given or "dmy"
    first, second, third = (fields[index][sound] for index in (0, 2, 3))
    months = {"dmy": second, "mdy": first}
    # A year is the slowest field, so a two-digit one that runs fastest may well be a day.
    changes = [field.diff().ne(0).sum() for field in (first, second, third)]
    if given == "ymd" or (third.max() < 32 and changes[2] > max(changes[:2])):
        months["ymd"] = second
    possible = [order for order, month in months.items() if month.max() <= 12]
    if given in possible:
        return str(given)
    if given or not possible:
        line = months[given or "dmy"].idxmax()
        raise ValueError(
            f"line {line}: {short_repr(cells[line])} is not a date in the order {given or 'dmy'}: "
            "mend it, or pass another --date-order"
        )
    if possible == ["dmy", "mdy"] and (
        (days[1] == ".").all() or first.nunique() * second.nunique() == 1
    ):
        return "dmy"  # dots mean the day first, and within one day the order does not matter
    if len(possible) > 1:
        raise ValueError(
            f"line {cells.index[0]}: {short_repr(cells.iloc[0])} can be read in several orders, "
            "and the "
            f"other dates do not settle it: pass --date-order {' or '.join(possible)}"
        )
    return possible[0]
