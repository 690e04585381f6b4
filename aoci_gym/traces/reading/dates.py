"""Written dates and times of day into timestamps. Columns of cells are indexed by line number."""

import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.table_io.kinds import DATE
from aoci_gym.table_io.tolerance import is_mostly_true

_SAMPLE_CELLS = 200
_FORMAT_SAMPLE_CELLS = 50
_MIN_DATE_LENGTH = 6  # pandas would read "now" and "today"
_MAX_OFFSETS = 3  # from UTC, in one log

_COMPACT_DATE = r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:(?:[01]\d|2[0-4])(?:[0-5]\d){0,2})?"
_DOTTED_TIME = r"^(?P<hour>\d\d?)\.(?P<minute>[0-5]\d)\.[0-5]\d(?:[.,]\d+)?$"
_INTERVAL_END = r"(?<=:\d\d)( ?- ?\d\d?:\d\d(?::\d\d)?| - \d.*)$"
# Patterns and replacements that lead, in this order, to spellings that pandas reads.
_RESPELLINGS = (
    # 2031031719, 20310317_194500 and 20310317_1945
    (r"^(\d{8})[T_ -]?(\d\d)$", r"\1T\g<2>00"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d):?(\d\d):?(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{4})(\d\d)(\d\d)[T_ -]?(\d\d):?(\d\d)$", r"\1-\2-\3 \4:\5"),
    # 19.45.00 and 19-45-00, then 19.45 and 19h45
    (r"(?<=\d\d)[T_ ](\d\d?)([.-])(\d\d)\2(\d\d)(?!\d)", r" \1:\3:\4"),
    (r"(?<=\d\d)[T_ ](\d\d?)[.h:](\d\d)(?![\d.])", r" \1:\2"),
    # 19:45:00,250 and 19:45:00:250
    (r"(:\d\d),(\d)", r"\1.\2"),
    (r"( \d\d?:\d\d:\d\d):(\d{3})", r"\1.\2"),
    # 7:45p and 7:45 p.m.
    (r"(?i)(?<=\d)\s?([ap])(\.m\.?)?$", lambda match: f" {match[1].upper()}M"),
    # A zone's abbreviation names no one offset, so the times are taken as they stand.
    (r"(?<=[\dM]) [A-Z]{3,5}(?=$|(?<=:\d\d ...) \d{4}$|(?<=:\d\d ....) \d{4}$)", ""),
)

DATE_ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC_DATE = (
    r"^(?P<first>\d{1,2})(?P<separator>[./-])(?P<second>\d{1,2})[./-](?P<third>\d{2}(?:\d{2})?)"
    r"(?!\d)"
)
_MATCHED_CHARACTERS = len("31/12/2031 ")


def is_compact_dates(cells: pd.Series) -> bool:
    """Returns whether a column of numbers is spelt as dates, such as 202401311200."""
    return is_mostly_true(cells.head(_SAMPLE_CELLS).str.fullmatch(_COMPACT_DATE))


def is_dotted_times(cells: pd.Series) -> bool:
    """Returns whether cells such as 12.10.05 are times of day, as too many cannot be dates."""
    if not any(cell.count(".") > 1 for cell in cells.tolist()):  # a quick way out for numbers
        return False
    fields = cells.str.extract(_DOTTED_TIME).astype(float)
    fits_time = fields["hour"] <= 24
    fits_day_and_month = (fields["hour"] > 0) & fields["minute"].between(1, 12)
    return is_mostly_true(fits_time) and not is_mostly_true(fits_day_and_month)


def parse_times_of_day(cells: pd.Series) -> pd.Series:
    """Returns each cell's seconds from midnight, or NaN where it is no time of day."""
    any_day = "2000-01-01"
    timestamps = parse_dates(f"{any_day} " + cells, date_order=None)
    seconds = (timestamps - pd.Timestamp(any_day, tz="UTC")).dt.total_seconds()
    return seconds.where(cells != "")


def parse_dates(cells: pd.Series, date_order: str | None) -> pd.Series:
    """Returns each cell's timestamp in UTC, or NaT where it is no date.

    A time without an offset is taken as it stands. `date_order` is detected if it is None.
    """
    if date_order is not None:
        check_choice(option_name("date_order"), date_order, DATE_ORDERS)
    cells = cells.where(cells.str.len() >= _MIN_DATE_LENGTH, "")
    cells = _strip_interval_ends(cells)
    # A log may change its spelling midway, and the order must not touch a year that comes first.
    needs_order = _needs_date_order(cells)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas remarks on each guess that it is asked to make
        groups = [_parse_in_order(cells[~needs_order], order=None)]
        if needs_order.any():
            order = _find_date_order(cells[needs_order], date_order)
            groups.append(_parse_in_order(cells[needs_order], order))
    timestamps = _merge_by_line(*groups)
    # Among whole dates, "20.125" and "2031-12" are damage, though dateutil reads them.
    is_whole_date = cells.map(lambda cell: bool(DATE.fullmatch(cell)))
    return timestamps.where(is_whole_date) if is_whole_date.mean() > 0.5 else timestamps


def _strip_interval_ends(cells: pd.Series) -> pd.Series:
    """Returns the cells with only the start of an interval such as 19:45-20:00."""
    # An end looks like an offset from UTC, but an offset changes only with the season.
    ends = cells.head(_SAMPLE_CELLS).str.extract(_INTERVAL_END, expand=False)
    if ends.nunique() > _MAX_OFFSETS:
        return cells.str.replace(_INTERVAL_END, "", regex=True)
    return cells


def _parse_in_order(cells: pd.Series, order: str | None) -> pd.Series:
    """Returns the timestamps of cells that share one order of day and month, or need none.

    Most columns have one format that pandas knows. Then only their odd cells take the slow way.
    """
    sample = cells.head(_FORMAT_SAMPLE_CELLS).str.replace("T", " ")
    is_iso = order is None and sample.str.match(r"\d{4}").any()
    date_format = "ISO8601" if is_iso else _guess_format(cells, order)
    if not date_format or not _respell(sample).equals(sample):
        return _parse_any_spelling(cells, order)
    timestamps = pd.to_datetime(cells, format=date_format, errors="coerce", utc=True)
    failed = timestamps.isna()
    if not failed.any():
        return timestamps
    return _merge_by_line(timestamps[~failed], _parse_any_spelling(cells[failed], order))


def _parse_any_spelling(cells: pd.Series, order: str | None) -> pd.Series:
    """Returns the timestamps of the cells, respelling and parsing each distinct text once."""
    text_of_cell, distinct = pd.factorize(cells)
    texts = _respell(pd.Series(distinct, dtype=object))
    is_next_day = texts.str.contains(" 24:", regex=False)  # the midnight that ends the day
    texts = texts.str.replace(" 24:", " 00:", regex=False)

    options = {
        "dayfirst": order == "dmy",
        "yearfirst": order == "ymd",
        "errors": "coerce",
        "utc": True,
    }
    timestamps = pd.to_datetime(texts, format=_guess_format(texts, order) or "mixed", **options)
    failed = timestamps.isna()
    if failed.any():  # such as a spreadsheet's midnight, written as a bare date
        retried = pd.to_datetime(texts[failed], format="mixed", **options)
        timestamps = _merge_by_line(timestamps[~failed], retried)
    timestamps += pd.to_timedelta(is_next_day.astype(int), unit="D")
    return timestamps.iloc[text_of_cell].set_axis(cells.index)


def _guess_format(cells: pd.Series, order: str | None) -> str | None:
    """Returns the strptime format of the first filled cell, or None if pandas cannot tell it."""
    if order == "ymd":  # pandas cannot be told to guess with the year first
        return None
    example = next((cell for cell in cells if cell), "")
    return guess_datetime_format(example, dayfirst=order == "dmy")


def _respell(cells: pd.Series) -> pd.Series:
    for pattern, replacement in _RESPELLINGS:
        cells = cells.str.replace(pattern, replacement, regex=True)
    return cells


def _merge_by_line(*groups: pd.Series) -> pd.Series:
    """Returns the groups' timestamps as one column, in one resolution and in the index's order."""
    return pd.concat([group.dt.as_unit("us") for group in groups]).sort_index()


def _needs_date_order(cells: pd.Series) -> pd.Series:
    """Returns whether each cell begins with three numbers, of which the first is no full year."""
    return cells.str.match(_NUMERIC_DATE).astype(bool)


def _find_date_order(cells: pd.Series, given: str | None) -> str:
    """Returns the one of `DATE_ORDERS` in which the cells, which all need an order, are dates.

    Raises:
        ValueError: If the `given` order is impossible. With none given, if no order is possible
            or several are.
    """
    dates = cells.str.slice(0, _MATCHED_CHARACTERS).drop_duplicates()
    matches = dates.str.extract(_NUMERIC_DATE).dropna()
    fields = matches[["first", "second", "third"]].astype(int)
    # What is a date in no order is a glitch, and says nothing of the others.
    fields = fields[_is_date_in_some_order(fields)]
    if fields.empty:
        return given or "dmy"

    months_by_order = {"dmy": fields["second"], "mdy": fields["first"]}
    if given == "ymd" or _is_third_field_like_a_day(fields):
        months_by_order["ymd"] = fields["second"]
    possible = [order for order, months in months_by_order.items() if months.max() <= 12]
    if given is not None and given in possible:
        return given
    if given or not possible:
        order = given or "dmy"
        line = months_by_order[order].idxmax()
        raise ValueError(
            f"line {line}: {short_repr(cells[line])} is not a date in the order {order}: "
            f"mend it, or pass another {option_name('date_order')}"
        )

    if possible == ["dmy", "mdy"]:
        # Dates with dots have the day first, and within one day the order does not matter.
        has_dots = (matches["separator"] == ".").all()
        is_one_day = fields["first"].nunique() == 1 and fields["second"].nunique() == 1
        if has_dots or is_one_day:
            return "dmy"
    if len(possible) > 1:
        choices = " or ".join(format_options(date_order=order) for order in possible)
        raise ValueError(
            f"line {cells.index[0]}: {short_repr(cells.iloc[0])} can be read in several orders, "
            f"and the other dates do not settle it: pass {choices}"
        )
    return possible[0]


def _is_date_in_some_order(fields: pd.DataFrame) -> pd.Series:
    """Returns whether each row of three numbers has a month and a day in possible places."""
    first_two = fields[["first", "second"]]
    has_month = first_two.min(axis=1).between(1, 12)
    fits_year_last = first_two.max(axis=1) <= 31
    fits_year_first = (fields["second"] <= 12) & (fields["third"] <= 31)
    return has_month & (fits_year_last | fits_year_first)


def _is_third_field_like_a_day(fields: pd.DataFrame) -> bool:
    """Returns whether the third field is small and changes most often, which no year does."""
    changes = fields.diff().ne(0).sum()
    is_fastest = changes["third"] > max(changes["first"], changes["second"])
    return bool(fields["third"].max() <= 31 and is_fastest)
