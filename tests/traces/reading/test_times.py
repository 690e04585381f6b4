"""Finding the time of each row, and parsing it."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.traces.reading.sample_logs import (
    BAD_ROWS,
    ROWS,
    TEMPS,
    TIMES,
    assert_reads_as,
    make_log,
    temps_with_nan,
)

TIME_COLUMNS = {
    "year,month,day,hour,minute": "{t:%Y,%m,%d,%H,%M}",
    "Minute,Hour,Day,Month,Year": "{t:%M,%H,%d,%m,%Y}",
    "#YY,MM,DD,hh,mm": "{t:%y,%m,%d,%H,%M}",
    "Jahr,Monat,Tag,Stunde,Minute,Sekunde": "{t:%Y,%m,%d,%H,%M,%S}",
    "vuosi,kk,pv,tunti,minuutti": "{t:%Y,%m,%d,%H,%M}",
    "year,doy,hhmm": "{t:%Y,%j,%H%M}",
    "year,month,day,time": "{t:%Y,%m,%d,%H:%M}",
    "date,hr,min": "{t:%Y-%m-%d,%H,%M}",
    "date,hour": "{t:%Y-%m-%d},{h}",
    "Date,Time": "{t:%d/%m/%Y,%H.%M.%S}",
    "Datum,Zeit": "{t:%d.%m.%Y,%H.%M}",
    "DATE,TIME": "{t:%Y%m%d,%H%M%S}",
    "day,clock": "{t:%Y%m%d,%H:%M}",
    "Day,Clock": "{t:%Y-%m-%d 00:00:00,%I:%M %p}",
    "date,time": "{date_and_24h}",
    "a": "{t:%Y-%m-%d %H.%M.%S}",
    "b": "{t:%d.%m.%Y %H.%M}",
    "c": "{t:%Y-%m-%d_%H-%M-%S}",
    "d": "{t:%a %b %d %H:%M:%S CET %Y}",
    "e": "{t:%Y%m%d_%H%M%S}",
    "f": "{t:%Y-%m-%d %H.%M}",
    "g": "{t:%d/%b/%Y %Hh%M}",
    "seen": "{s}",
    "recorded": "{s}000",
    "_ns": "{s}000000000",
    "rx": "{s}.25",
    "time": "{days:.10f}",
    "_start,_time": "2031-12-01T00:00:00Z,{t:%Y-%m-%dT%H:%M:%SZ}",
}


@pytest.mark.parametrize("column", [None, "temp"])
@pytest.mark.parametrize("names", TIME_COLUMNS)
def test_times_are_found_so_that_the_newest_row_may_come_first(read, names, column):
    content = make_log(f"{names},temp", TIME_COLUMNS[names] + ",{v}", keep=range(ROWS)[::-1])
    trace = read(content, column=column)
    assert_reads_as(trace, TEMPS)
    assert trace.span == (str(TIMES[0]), str(TIMES[-1]))


BACKWARDS = range(ROWS)[::-1]
UNPADDED = "{t.hour}:{t.minute}:{t.second}"
TIME_SPELLINGS = {
    "unpadded": make_log("date,time,temp", "{t:%F}," + UNPADDED + ",{v}", keep=BACKWARDS),
    "unpadded, with no date": make_log(row=UNPADDED + ",{v}", keep=BACKWARDS),
    "a and p": make_log("date,time,temp", "{t:%F,%I:%M %p},{v}")
    .replace("AM", "a")
    .replace("PM", "p"),
    "p.m.": make_log("date,time,temp", "{t:%F,%I:%M %p},{v}").replace("M,", ".m.,"),
    "PM in a column": make_log("date,time,half,temp", "{t:%F,%I:%M,%p},{v}", keep=BACKWARDS),
    "PM after a timestamp": make_log("time,half,temp", "{t:%F %I:%M:%S,%p},{v}"),
    "PM among spaces": make_log("", "{t:%m/%d/%Y %I:%M:%S %p} {v}"),
    "milliseconds after a colon": make_log(row="{t}:250,{v}"),
    "an interval": make_log(row="{t:%d.%m.%Y %H:%M}-{t:%H}:59,{v}"),
    "an interval of the day": make_log("date,time,temp", "{t:%F,%H:%M} - {t:%H}:59,{v}"),
    "an interval of dates": make_log(row="{t:%d.%m.%Y %H:%M} - {t:%d.%m.%Y %H}:59,{v}"),
    "microseconds": make_log("time (µs),temp", "{ms}000,{v}", keep=BACKWARDS),
    "milliseconds": make_log("Elapsed_milliseconds,temp", "{ms},{v}", keep=BACKWARDS),
}


@pytest.mark.parametrize("spelling", TIME_SPELLINGS)
def test_rarer_spellings_of_times(read, spelling):
    assert_reads_as(read(TIME_SPELLINGS[spelling]), TEMPS)


def test_parts_under_any_names_can_be_given(read):
    content = make_log("q,w,e,r,t1,temp", "{t:%d,%m,%Y,%H,%M},{v}", keep=range(ROWS)[::-1])
    assert_reads_as(read(content, column="temp", time_column="e,w,q,r,t1"), TEMPS)


def test_an_offset_is_no_interval(read):
    assert read(make_log(row="{t:%F %H:%M}-05:00,{v}")).span[0] == "2031-12-31 19:00:00"


@pytest.mark.parametrize("row", ["{ms},{v}", "{t:%j x %H:%M},{v}"])
def test_a_time_that_is_not_understood_gives_a_warning(read, row):
    with pytest.warns(UserWarning, match="'k' may be the time"):
        read(make_log("k,temp", row, keep=range(ROWS)[::-1]), column="temp")


def test_a_date_in_another_script_gives_a_warning(read):
    with pytest.warns(UserWarning, match="may be the time"):
        read(make_log("k,temp", "{t.year}年{t.month}月{t.day}日{t.hour}時,{v}"), column="temp")


@pytest.mark.parametrize(
    ("form", "glitch"),
    [
        ("%F %T", "2165-165-165 165:165:85"),
        ("%F %T", "2031-02-30 12:00:00"),
        ("%F %T", "1970-01-01 00:00:07"),
        ("%F %T", "2031-12"),
        ("%d/%m/%Y %T", "45/25/2165 45:85:85"),
        ("%m/%d/%y %T", "00/00/00 00:00:00"),
        ("%Y,%m,%d,%H,%M", "2165,165,165,165,165"),
    ],
)
def test_a_few_impossible_times_are_gaps(read, form, glitch):
    head = "year,month,day,hour,minute,temp" if "," in form else "time,temp"
    content = make_log(head, f"{{t:{form}}},{{v}}")
    for row in BAD_ROWS:
        content = content.replace(TIMES[row].strftime(form), glitch)
    trace = read(content)
    assert_reads_as(trace, temps_with_nan())
    assert any("Unreadable times: 3" in note and "line 2" in note for note in trace.notes)


@pytest.mark.parametrize("change", [5, 60])
def test_dates_that_change_their_spelling_midway(read, change):
    days = [datetime(2031, 1, 1) + timedelta(days=row) for row in range(ROWS)]
    rows = [f"{day:{'%F' if i < change else '%d/%m/%Y'}},{i % 7}\n" for i, day in enumerate(days)]
    trace = read("day,v\n" + "".join(rows))
    assert (len(trace), trace.slot_seconds, trace.stretches.max()) == (ROWS, 86_400, 0)


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y"])
def test_months_are_dates_where_the_user_says_so(read, form):
    rows = [f"{datetime(2031, month, 1):{form}},{month}\n" for month in (4, 3, 2, 1)]
    assert read("k,v\n" + "".join(rows), time_column="k").readings.tolist() == [1, 2, 3, 4]


def test_a_whole_year_with_no_year_keeps_its_order(read):
    days = (np.datetime64("2030-10-01") + np.arange(365)).tolist()
    rows = "".join(f"{day.month},{day.day},{row % 7}\n" for row, day in enumerate(days))
    trace = read("month,day,v\n" + rows)
    assert (trace.readings.tolist(), trace.stretches.max()) == ([i % 7 for i in range(365)], 0)


def test_shuffled_days_with_no_year_are_sorted(read):
    days, order = np.datetime64("2031-01-01") + np.arange(365), np.random.default_rng(0)
    rows = [f"{day.month},{day.day},{row % 7}\n" for row, day in enumerate(days.tolist())]
    trace = read("month,day,v\n" + "".join(order.permutation(rows)))
    assert trace.readings.tolist() == [row % 7 for row in range(365)]


@pytest.mark.parametrize("head", ["", "y,mo,d,hr,min,sec,temp\n"])
@pytest.mark.parametrize("step", [61, 90, 450, 5400])
def test_a_field_counts_if_it_evens_the_steps_out(read, head, step):
    times = [TIMES[0] + timedelta(seconds=step * row) for row in range(ROWS)]
    rows = [f"{t:%Y,%m,%d,%H,%M,%S},{v}\n" for t, v in zip(times, TEMPS, strict=True)]
    trace = read(head + "".join(rows), column=7)
    assert (trace.slot_seconds, trace.dropped_share, len(trace)) == (step, 0, ROWS)


@pytest.mark.filterwarnings("ignore:The steps are irregular")
def test_readings_after_the_minutes_are_not_seconds(read):
    minutes = np.cumsum(np.random.default_rng(0).integers(1, 4, ROWS)).tolist()
    times = [TIMES[0] + timedelta(minutes=minute) for minute in minutes]
    rows = [f"{t:%Y,%m,%d,%H,%M},{v}\n" for t, v in zip(times, TEMPS, strict=True)]
    assert read("".join(rows)).column == "column 6"


def test_an_unset_clock_is_named(read):
    content = make_log(keep=range(19)).replace(str(TIMES[3]), "1970-01-01 00:00:07")
    with pytest.raises(ValueError, match=r"line 5: '1970-01-01 00:00:07' .* unset clock"):
        read(content)


def test_unreadable_and_far_times_count_towards_one_limit(read):
    content = make_log(keep=range(30)).replace(str(TIMES[3]), "1970-01-01 00:00:07")
    assert len(read(content)) == 29
    with pytest.raises(ValueError, match="line 5: '1970-01-01 00:00:07'"):
        read(content.replace(str(TIMES[9]), "soon"))
