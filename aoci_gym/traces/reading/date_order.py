"""Whether dates such as 01/02/24 have the day, the month or the year first."""

import pandas as pd

from aoci_gym._util.checks import short_repr
from aoci_gym._util.option_names import format_options, option_name

DATE_ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC_DATE = (
    r"^(?P<first>\d{1,2})(?P<separator>[./-])(?P<second>\d{1,2})[./-](?P<third>\d{2}(?:\d{2})?)"
    r"(?!\d)"
)
_MATCHED_CHARACTERS = len("31/12/2031 ")


def needs_date_order(cells: pd.Series) -> pd.Series:
    """Returns whether each cell begins with three numbers, of which the first is no full year."""
    return cells.str.match(_NUMERIC_DATE).astype(bool)


def find_date_order(cells: pd.Series, given: str | None) -> str:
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
