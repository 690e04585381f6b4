"""The formats, headers and limits of log files."""

import gzip
import json

import pytest

from aoci_gym.traces.reading import logfile
from tests.traces.reading.sample_logs import (
    TEMPS,
    TIMES,
    assert_reads_as,
    make_log,
    make_workbook,
)

HOBO_HEADER = '"Plot Title: shed"\n"#","Date Time, GMT+01:00","temp","rh"'
LAYOUTS = {
    "an unnamed event column": make_log(HOBO_HEADER, "{i},{t},{v},{rh},{event}"),
    "events on some rows only": make_log(HOBO_HEADER, "{i},{t},{v},{rh},{event}").replace(
        ",\n", "\n"
    ),
    "an unnamed status": make_log("time,temp", "{t},{v},OK"),
    "events and no dates": make_log("No,uptime (ms),temp,rh", "{i},{ms},{v},{rh},{event}"),
    "rows shorter than the header": make_log(HOBO_HEADER + ',"Stopped"', "{i},{t},{v},{rh}"),
    "a comment for a header": make_log("#\ttime (ms)\ttemp", "{ms}\t{v}"),
    "a caption with a date": make_log("Started,2031-12-31 13:00,\nn,time,temp", "{i},{t},{v}"),
    "24:00 in a timestamp": make_log().replace("2032-01-01 00:00", "2031-12-31 24:00"),
    "times of day with dots": make_log(row="{t:%H.%M.%S},{v}"),
    "a minimum is no minute": make_log("time,min,temp", "{t},{i},{v}"),
    "a state is no sensor": make_log("time,phase,temp", "{t},{t:%p},{v}"),
    "spaces, with text last": make_log("time temp state", "{t} {v} OK"),
    "spaces, with NA last": make_log("seconds temp rh", "{s} {v} NA"),
    "markers spelt as a name": make_log("YY MM DD hh mm a temp b", "{t:%Y %m %d %H %M} MM {v} MM"),
    "padding": make_log().replace("\n", "\0\0\0\n"),
    "no last line end": make_log().rstrip(),
    "gzip": gzip.compress(make_log().encode("utf-16")),
    "JSON Lines": make_log("", '{{"time": "{t}", "temp": {v}, "ok": true}}'),
    "a JSON list": json.dumps(
        [{"at": str(t), "temp": v} for t, v in zip(TIMES, TEMPS, strict=True)], indent=1
    ),
    "a workbook": make_workbook([["Shed"], [], ["time", "temp"], *zip(TIMES, TEMPS, strict=True)]),
    "a workbook with days and times": make_workbook(
        [
            ["day", "at", "temp"],
            *((t.date(), t.time(), v) for t, v in zip(TIMES, TEMPS, strict=True)),
        ]
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_formats_and_layouts(read, layout):
    assert_reads_as(read(LAYOUTS[layout], column="temp"), TEMPS)


def test_nested_records_and_a_cut_one(read):
    content = make_log("", '{{"ts": {s}000, "data": {{"temp": {v}, "rh": {rh}}}}}') + '{"ts": 19'
    trace = read(content, column="data.temp")
    assert_reads_as(trace, TEMPS)
    assert "line 81" in trace.notes[0]


def test_records_in_an_object_or_with_commas(read):
    records = [{"at": str(t), "temp": v} for t, v in zip(TIMES, TEMPS, strict=True)]
    for indent in (None, 1):
        content = json.dumps({"about": {"id": 1}, "tags": ["a"], "rows": records}, indent=indent)
        assert_reads_as(read(content), TEMPS)
    assert_reads_as(read("".join(json.dumps(each) + ",\n" for each in records)), TEMPS)


def test_a_title_in_json_makes_no_records(read):
    assert_reads_as(read('{"logger": "shed"}\n' + make_log(), column="temp"), TEMPS)


@pytest.mark.parametrize(
    ("head", "row", "column"),
    [
        ("time,temp\n,°C", "{t},{v}", "temp (°C)"),
        ("time,temp\n[ms],[K]", "{ms},{v}", "temp (K)"),
        (
            'TOA5,shed,CR1000\nTIMESTAMP,RECORD,temp\nTS,RN,"Deg C"\n,,Avg',
            "{t},{i},{v}",
            "temp (Deg C)",
        ),
        ("#YY MM DD hh mm temp\n#yr mo dy hr mn degC", "{t:%Y %m %d %H %M} {v}", "temp (degC)"),
        ("Clock,Air\ntime,temp", "{t},{v}", "temp"),
        ("Site,shed\nt,v", "{s},{v}", "v"),
    ],
)
def test_units_on_a_second_line(read, head, row, column):
    trace = read(make_log(head, row))
    assert_reads_as(trace, TEMPS)
    assert trace.column == column


def test_spaces_divide_a_time_from_a_state_but_not_a_phrase(read):
    states = ["on", "off"] * 40
    assert read(make_log("time state", "{t} {v}", states)).labels == ("on", "off")
    assert read(make_log("state", "fan 2 {v}", states)).labels == ("fan 2 on", "fan 2 off")
    assert (
        read(make_log("air temp", "{v} °C"), column="air temp").readings.tolist() == TEMPS.tolist()
    )
    with pytest.warns(UserWarning, match="No two readings.*`delimiter`"):
        read(make_log("n state", "{i} {v}", states, keep=range(30)))


def test_a_split_timestamp_and_a_split_remark_are_refused(read):
    with pytest.raises(ValueError, match="name every column"):
        read(make_log("time temp sky", "{t} {v} light rain"), column="temp")


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("                 Temp    In\n      Date  Time  Out  Temp", "{t:%F %H:%M} {v} {rh}"),
        ("                 Temp  In\nDate       Time  Out   Temp", "{t:%F %H:%M} {v} {rh}"),
        ("Local Local Temp In\nDate Time Out Temp", "{t:%F %H:%M} {v} {rh}"),
        ("\t\tTemp\tIn\nDate\tTime\tOut\tTemp", "{t:%F\t%H:%M}\t{v}\t{rh}"),
        ("Local,Temp,In\nTime,Out,Temp", "{t},{v},{rh}"),
    ],
    ids=["right-aligned", "left-aligned", "not aligned", "tabs", "commas"],
)
def test_names_on_two_lines_are_joined(read, head, row):
    content = make_log(f"{head}\n--------", row)
    for column in ("Temp Out", "out"):
        trace = read(content, column=column)
        assert_reads_as(trace, TEMPS)
        assert trace.column == "Temp Out"
    assert read(content, column="In").readings.min() == 50.5
    with pytest.raises(ValueError, match=r"'Temp Out', column . 'In Temp' share the name 'Temp'"):
        read(content, column="Temp")


@pytest.mark.parametrize("title", ["Sensor,temp,", ",%,°C", ",1,2", "Shed,,north"])
def test_a_title_is_not_joined_to_the_names(read, title):
    assert read(make_log(f"{title}\ntime,rh,temp", "{t},{rh},{v}"), column="temp").column == "temp"


def test_what_a_file_expands_to_is_limited(read, monkeypatch):
    monkeypatch.setattr(logfile, "MAX_BYTES", 50_000)
    for content in (
        gzip.compress(b"1\n" * 30_000),
        make_workbook([["x" * 30_000], ["y" * 30_000]]),
        make_workbook([{"XFD": 1}] * 9),
        "".join(f'{{"key{i}": 1}}\n' for i in range(200)),
    ):
        with pytest.raises(ValueError, match="limit"):
            read(content)


def test_lines_above_the_header_are_never_skipped_in_silence(read):
    states = "door open\ndoor closed\n" * 4
    skipped = "The header is on line 2. The lines above it were skipped."
    assert skipped in read(f"ajar\nlocked\n{states}").notes
    assert not any("skipped" in note for note in read(f"locked\n{states}").notes)
