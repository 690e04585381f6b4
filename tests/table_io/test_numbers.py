import numpy as np
import pandas as pd
import pytest

from aoci_gym.table_io.numbers import parse_numbers


@pytest.mark.parametrize(
    "cells",
    [
        ["1234567.5", "-0.25"],
        ["1,234,567.5", "-.25"],
        ["1.234.567,5", "-0,25"],
        ["1 234 567,5", "−0,25"],
        ["1'234'567.5", "-2.5e-1"],
    ],
)
def test_numbers_as_locales_write_them(cells):
    values, _ = parse_numbers(pd.Series(cells), decimal=None)
    assert values.tolist() == [1234567.5, -0.25]


def test_a_missing_cell_is_not_unreadable():
    cells = pd.Series(["1.5", "NA", "", "ERR", "2_1", "12,34.5"])
    values, is_unreadable = parse_numbers(cells, decimal=".")
    np.testing.assert_array_equal(values, [1.5] + [np.nan] * 5)
    assert is_unreadable.tolist() == [False, False, False, True, True, True]


@pytest.mark.parametrize(("decimal", "expected"), [(".", 1234), (",", 1.234)])
def test_an_ambiguous_mark_must_be_given(decimal, expected):
    cells = pd.Series(["5", "1,234"], index=[7, 8])
    with pytest.raises(ValueError, match=r"line 8: '1,234'.*decimal=','"):
        parse_numbers(cells, decimal=None)
    values, _ = parse_numbers(cells, decimal=decimal)
    assert values.tolist() == [5, expected]
