"""Readings that are unreadable, markers, totals, or followed by a unit."""

import numpy as np
import pytest

from aoci_gym import traces
from tests.traces.reading.sample_logs import (
    ROWS,
    TEMPS,
    assert_reads_as,
    log_with_cells,
    make_log,
    temps_with_nan,
)


@pytest.mark.parametrize("cell", ["unknown", "#DIV/0!", "2?.1", "21.3.4", "21,5"])
def test_a_few_unreadable_cells_are_missing_and_many_are_refused(read, cell):
    trace = read(log_with_cells(cell))
    assert_reads_as(trace, temps_with_nan())
    assert any(": 3, taken as missing" in note and "line 2" in note for note in trace.notes)
    with pytest.raises(ValueError, match="line 2: "):
        read(log_with_cells(cell, range(10)))


def test_an_underscore_is_no_part_of_a_number(read):
    assert_reads_as(read(log_with_cells("2_1")), temps_with_nan())


@pytest.mark.parametrize("unit", ["µg/m3", "deg C", "% RH"])
def test_a_unit_of_two_words_or_with_a_power(read, unit):
    trace = read(make_log(row="{t},{v} " + unit))
    assert_reads_as(trace, TEMPS)
    assert trace.column == f"temp ({unit})"


@pytest.mark.parametrize("marker", ["-200", "99", "-999.9", "85", "0", "6553.5", "-1"])
def test_a_marker_is_named(read, marker):
    with pytest.warns(UserWarning, match=rf"3 of the readings are {marker}.*=\['{marker}'\]"):
        read(log_with_cells(marker))
    assert_reads_as(read(log_with_cells(marker), missing=[marker]), temps_with_nan())


def test_markers_are_distinguished_from_real_extremes():
    rng = np.random.default_rng(0)
    wide = rng.uniform(0, 1500, 500).round()
    with pytest.warns(UserWarning, match=r"missing=\['-200', '9999'\]"):
        traces.read(np.concatenate([wide, [-200] * 900, [9999] * 2]))
    for real in (wide, rng.exponential(1, 500), (2000 + wide / 10) * (wide > 700), wide % 3 * 5):
        assert traces.read(real).warnings == ()


def test_a_state_that_means_no_reading_is_named(read):
    content = make_log(row="{t},{v}", values=["on", "off", "off", "unavailable"] * 20)
    with pytest.warns(UserWarning, match="missing='unavailable'"):
        read(content)
    assert read(content, missing="unavailable").labels == ("on", "off")


def test_a_running_total(read):
    total = 4000 + np.cumsum(TEMPS)
    total[50:] -= total[50]  # the meter was replaced
    with pytest.warns(UserWarning, match="diff=True"):
        read(make_log(values=total))
    content = make_log(values=total, keep=[i for i in range(ROWS) if i != 30])
    assert_reads_as(read(content, diff=True), temps_with_nan([0, 30, 31, 50]))


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ("{t},Temp: {v}", {}),
        ("{t},Temp {v}", {}),
        ("{t},T1={v} °C", {}),
        ("{s}.25 Temp={v} C and Humidity={rh}", {"delimiter": "space"}),
    ],
)
def test_a_constant_label_before_each_number_goes(read, row, options):
    assert_reads_as(read(make_log("", row), column=2, **options), TEMPS)


@pytest.mark.parametrize("labels", [["zone 1", "zone 2"], ["a=1", "b=1"]])
def test_other_text_with_a_number_stays_a_category(read, labels):
    assert read(make_log(row="{t},{v}", values=labels * 40)).labels == tuple(labels)


@pytest.mark.parametrize("column", ["readings.temp", "readings", None])
@pytest.mark.parametrize("batch", ['[{"temp": 21}, {"temp": 22}]', "[21, 22]"])
def test_a_list_of_readings_on_each_line_is_refused(read, batch, column):
    lines = [f'{{"device": "n1", "readings": {batch}}}\n'.replace("22", str(n)) for n in range(30)]
    with pytest.raises(ValueError, match="each line holds a list of readings"):
        read("".join(lines), column=column)


@pytest.mark.parametrize(
    ("usual", "odd", "rows"),
    [
        ("{} C", "Error: 3", [9]),
        ("Temp: {}", "mp: 21.0", [9]),
        ("Temp: {}", "Temp: nan", range(5, 80, 10)),
    ],
)
def test_an_odd_cell_does_not_turn_numbers_into_categories(read, usual, odd, rows):
    values = [odd if row in rows else usual.format(value) for row, value in enumerate(TEMPS)]
    assert_reads_as(read(make_log(row="{t},{v}", values=values)), temps_with_nan(rows))
