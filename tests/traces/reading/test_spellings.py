"""Rarer spellings of times, of damage and of several sensors."""

import json

import numpy as np
import pytest

from tests.traces.reading.test_loggers import (
    ROWS,
    TEMPS,
    TIMES,
    assert_reads_as,
    holed,
    log,
    with_cells,
)

BACKWARDS = range(ROWS)[::-1]
UNPADDED = "{t.hour}:{t.minute}:{t.second}"
CLOCKS = {
    "unpadded": log("date,time,temp", "{t:%F}," + UNPADDED + ",{v}", keep=BACKWARDS),
    "unpadded, with no date": log(row=UNPADDED + ",{v}", keep=BACKWARDS),
    "a and p": log("date,time,temp", "{t:%F,%I:%M %p},{v}").replace("AM", "a").replace("PM", "p"),
    "p.m.": log("date,time,temp", "{t:%F,%I:%M %p},{v}").replace("M,", ".m.,"),
    "PM in a column": log("date,time,half,temp", "{t:%F,%I:%M,%p},{v}", keep=BACKWARDS),
    "PM after a timestamp": log("time,half,temp", "{t:%F %I:%M:%S,%p},{v}"),
    "PM among spaces": log("", "{t:%m/%d/%Y %I:%M:%S %p} {v}"),
    "milliseconds after a colon": log(row="{t}:250,{v}"),
    "an interval": log(row="{t:%d.%m.%Y %H:%M}-{t:%H}:59,{v}"),
    "an interval of the day": log("date,time,temp", "{t:%F,%H:%M} - {t:%H}:59,{v}"),
    "an interval of dates": log(row="{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59,{v}"),
    "microseconds": log("time (µs),temp", "{ms}000,{v}", keep=BACKWARDS),
    "milliseconds": log("Elapsed_milliseconds,temp", "{ms},{v}", keep=BACKWARDS),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_clocks(read, clock):
    assert_reads_as(read(CLOCKS[clock]), TEMPS)


def test_an_offset_is_no_interval(read):
    assert read(log(row="{t:%F %H:%M}-05:00,{v}")).span[0] == "2031-12-31 19:00:00"


def test_a_date_in_another_script_is_not_passed_over(read):
    with pytest.warns(UserWarning, match="may be the time"):
        read(log("k,temp", "{t.year}年{t.month}月{t.day}日{t.hour}時,{v}"), column="temp")


@pytest.mark.parametrize("options", [{}, {"slot": "15min", "hold": True}])
@pytest.mark.parametrize(
    "pieces",
    [[(0, 50), (30, 80)], [(0, 80), (0, 80)], [(40, 80), (0, 40)], [(60, 80), (20, 70), (0, 30)]],
)
def test_exports_that_were_joined(read, pieces, options):
    rows = [row for piece in pieces for row in range(*piece)]
    for keep in (rows, rows[::-1]):
        assert_reads_as(read(log(keep=keep), **options), TEMPS)


@pytest.mark.parametrize("back", [4, 20, 1000])
def test_a_clock_that_is_set_back_keeps_its_rows(read, back):
    times = [t - back * (TIMES[1] - TIMES[0]) * (row >= 40) for row, t in enumerate(TIMES)]
    for values in (TEMPS, (np.arange(ROWS) // 70).astype(float)):
        rows = "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True))
        assert read("time,temp\n" + rows).readings.tolist() == values.tolist()


def test_a_whole_year_with_no_year_keeps_its_order(read):
    days = (np.datetime64("2030-10-01") + np.arange(365)).tolist()
    rows = "".join(f"{day.month},{day.day},{row % 7}\n" for row, day in enumerate(days))
    trace = read("month,day,v\n" + rows)
    assert (trace.readings.tolist(), trace.stretches.max()) == ([i % 7 for i in range(365)], 0)


@pytest.mark.parametrize("row", [30, ROWS - 1])
def test_a_line_that_is_cut_short_anywhere(read, row):
    lines = log("time,temp,rh", "{t},{v:.2f},{rh}").split("\n")
    lines[row + 1] = f"{TIMES[row]},2"
    trace = read("\n".join(lines), column="temp")
    assert_reads_as(trace, holed([row]))
    assert f"line {row + 2}" in trace.notes[0]
    lines[row + 1] = f"{TIMES[row]},{TEMPS[row]:.2f},"
    assert_reads_as(read("\n".join(lines), column="temp"), TEMPS)


def test_an_underscore_is_no_part_of_a_number(read):
    assert_reads_as(read(with_cells("2_1")), holed())


def test_like_sensors_that_take_even_turns(read):
    rows = "".join(f"{t},{'AB'[i % 2]},{TEMPS[i // 2] + i % 2}\n" for i, t in enumerate(TIMES))
    with pytest.warns(UserWarning, match="--where wo=A"):
        read("time,wo,temp\n" + rows, column="temp")
    with pytest.raises(ValueError, match="--where address=A"):
        read("time,address,temp\n" + rows)


def test_a_state_that_means_no_reading_is_named(read):
    content = log(row="{t},{v}", values=["on", "off", "off", "unavailable"] * 20)
    with pytest.warns(UserWarning, match="--missing unavailable"):
        read(content)
    assert read(content, missing="unavailable").labels == ("on", "off")


def test_shuffled_days_with_no_year_are_sorted(read):
    days, order = np.datetime64("2031-01-01") + np.arange(365), np.random.default_rng(0)
    rows = [f"{day.month},{day.day},{row % 7}\n" for row, day in enumerate(days.tolist())]
    trace = read("month,day,v\n" + "".join(order.permutation(rows)))
    assert trace.readings.tolist() == [row % 7 for row in range(365)]


@pytest.mark.parametrize("unit", ["µg/m3", "deg C", "% RH"])
def test_a_unit_of_two_words_or_with_a_power(read, unit):
    trace = read(log(row="{t},{v} " + unit))
    assert_reads_as(trace, TEMPS)
    assert trace.column == f"temp ({unit})"


def test_records_in_an_object_or_with_commas(read):
    records = [{"at": str(t), "temp": v} for t, v in zip(TIMES, TEMPS, strict=True)]
    for indent in (None, 1):
        content = json.dumps({"about": {"id": 1}, "tags": ["a"], "rows": records}, indent=indent)
        assert_reads_as(read(content), TEMPS)
    assert_reads_as(read("".join(json.dumps(each) + ",\n" for each in records)), TEMPS)


def test_a_title_in_json_makes_no_records(read):
    assert_reads_as(read('{"logger": "shed"}\n' + log(), column="temp"), TEMPS)
