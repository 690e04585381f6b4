"""One invented series, as many loggers would write it. Any warning that is not awaited fails."""

import gzip
import io
import json
from datetime import datetime, timedelta

import gymnasium as gym
import numpy as np
import openpyxl
import pytest

from aoci_gym import traces
from aoci_gym.traces.reading import logfile

ROWS = 80
START = datetime(2031, 12, 31, 14)
TIMES = [START + timedelta(minutes=15 * row) for row in range(ROWS)]
TEMPS = (21 + 3 * np.sin(np.arange(ROWS) / 7) + np.random.default_rng(0).random(ROWS)).round(2)
HOLES = (0, 30, 31)


def log(head="time,temp", row="{t},{v:.2f}", values=TEMPS, keep=range(ROWS)):
    lines = []
    for i in keep:
        t, eve = TIMES[i], TIMES[i] - timedelta(minutes=1)
        late = f"{eve:%d.%m.%Y},24:00" if t.hour == t.minute == 0 else f"{t:%d.%m.%Y,%H:%M}"
        fields = {"i": i + 1, "t": t, "v": values[i], "late": late, "rh": 50.5 + i % 7}
        fields |= {
            "s": int((t - datetime(1970, 1, 1)).total_seconds()),
            "h": t.hour + t.minute / 60,
        }
        fields |= {"days": (t - datetime(1899, 12, 30)) / timedelta(1), "ms": 900_000 * i}
        lines.append(row.format(**fields, event="Logged" * (i in (0, 60))))
    return "\n".join([head, *lines] if head else lines) + "\n"


def with_cells(cell, rows=HOLES):
    return log(row="{t},{v}", values=[cell if i in rows else v for i, v in enumerate(TEMPS)])


def workbook(rows):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.create_sheet("About").append(["A logger"])
    book.save(data)
    return data.getvalue()


def assert_reads_as(trace, values):
    known = ~np.isnan(values)
    assert trace.readings.tolist() == values[known].tolist()
    assert (
        np.diff(trace.stretches).astype(bool).tolist() == (np.diff(np.where(known)[0]) > 1).tolist()
    )
    assert trace.slot_seconds == 900


def holed(rows=HOLES):
    return np.where(np.isin(np.arange(ROWS), rows), np.nan, TEMPS)


CLOCKS = {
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
    "date,time": "{late}",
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
@pytest.mark.parametrize("names", CLOCKS)
def test_times_are_found_so_that_the_newest_row_may_come_first(read, names, column):
    content = log(f"{names},temp", CLOCKS[names] + ",{v}", keep=range(ROWS)[::-1])
    trace = read(content, column=column)
    assert_reads_as(trace, TEMPS)
    assert trace.span == (str(TIMES[0]), str(TIMES[-1]))


HOBO = '"Plot Title: shed"\n"#","Date Time, GMT+01:00","temp","rh"'
SHAPES = {
    "an unnamed event column": log(HOBO, "{i},{t},{v},{rh},{event}"),
    "events on some rows only": log(HOBO, "{i},{t},{v},{rh},{event}").replace(",\n", "\n"),
    "an unnamed status": log("time,temp", "{t},{v},OK"),
    "events and no dates": log("No,uptime (ms),temp,rh", "{i},{ms},{v},{rh},{event}"),
    "rows shorter than the header": log(HOBO + ',"Stopped"', "{i},{t},{v},{rh}"),
    "a comment for a header": log("#\ttime (ms)\ttemp", "{ms}\t{v}"),
    "a caption with a date": log("Started,2031-12-31 13:00,\nn,time,temp", "{i},{t},{v}"),
    "24:00 in a timestamp": log().replace("2032-01-01 00:00", "2031-12-31 24:00"),
    "times of day with dots": log(row="{t:%H.%M.%S},{v}"),
    "a minimum is no minute": log("time,min,temp", "{t},{i},{v}"),
    "a state is no sensor": log("time,phase,temp", "{t},{t:%p},{v}"),
    "padding": log().replace("\n", "\0\0\0\n"),
    "no last line end": log().rstrip(),
    "gzip": gzip.compress(log().encode("utf-16")),
    "JSON Lines": log("", '{{"time": "{t}", "temp": {v}, "ok": true}}'),
    "a JSON list": json.dumps(
        [{"at": str(t), "temp": v} for t, v in zip(TIMES, TEMPS, strict=True)], indent=1
    ),
    "a workbook": workbook([["Shed"], [], ["time", "temp"], *zip(TIMES, TEMPS, strict=True)]),
    "a workbook with days and times": workbook(
        [
            ["day", "at", "temp"],
            *((t.date(), t.time(), v) for t, v in zip(TIMES, TEMPS, strict=True)),
        ]
    ),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_shapes(read, shape):
    assert_reads_as(read(SHAPES[shape], column="temp"), TEMPS)


def test_nested_records_and_a_cut_one(read):
    content = log("", '{{"ts": {s}000, "data": {{"temp": {v}, "rh": {rh}}}}}') + '{"ts": 19'
    trace = read(content, column="data.temp")
    assert_reads_as(trace, TEMPS)
    assert "line 81" in trace.notes[0]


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
    trace = read(log(head, row))
    assert_reads_as(trace, TEMPS)
    assert trace.column == column


def test_parts_under_any_names_can_be_given(read):
    content = log("q,w,e,r,t1,temp", "{t:%d,%m,%Y,%H,%M},{v}", keep=range(ROWS)[::-1])
    assert_reads_as(read(content, column="temp", time_column="e,w,q,r,t1"), TEMPS)


@pytest.mark.parametrize("row", ["{ms},{v}", "{t:%j x %H:%M},{v}"])
def test_a_time_that_is_not_understood_is_not_passed_over(read, row):
    with pytest.warns(UserWarning, match="'k' may be the time"):
        read(log("k,temp", row, keep=range(ROWS)[::-1]), column="temp")


MIDDLE = f"{TIMES[40]},"
DAMAGE = {
    "header: 2": log().replace(MIDDLE, "time,temp\ntime,temp\n" + MIDDLE),
    "'Logger v2' on line 42": log().replace(MIDDLE, "Logger v2\ntime,temp\n" + MIDDLE),
    "line 42": log().replace(MIDDLE, "\0" * 512 + MIDDLE),
    "NUL": log().replace(MIDDLE, MIDDLE + "2" + "\0" * 30 + MIDDLE),
    "The first: line 1": "\0" * 512 + log(),
    "Line 82": log() + "2032-0",
    "cut short": log() + "2032-01-01 10:00:00,2",
    "the last": log(row='"{t}","{v:.2f}"') + '"2032-01-01 10:00:00","21.',
    "'Total'": log() + "Total,1700\n",
}


@pytest.mark.parametrize("told", DAMAGE)
def test_damage_that_loses_no_reading(read, told):
    trace = read(DAMAGE[told])
    assert_reads_as(trace, TEMPS)
    assert told in " ".join(trace.notes)


@pytest.mark.parametrize("cell", ["unknown", "#DIV/0!", "2?.1", "21.3.4", "21,5"])
def test_a_few_unreadable_cells_are_missing_and_many_are_refused(read, cell):
    trace = read(with_cells(cell))
    assert_reads_as(trace, holed())
    assert any(": 3, taken as missing" in note and "line 2" in note for note in trace.notes)
    with pytest.raises(ValueError, match="line 2: "):
        read(with_cells(cell, range(10)))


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
    content = log(head, f"{{t:{form}}},{{v}}")
    for row in HOLES:
        content = content.replace(TIMES[row].strftime(form), glitch)
    trace = read(content)
    assert_reads_as(trace, holed())
    assert any("Unreadable times: 3" in note and "line 2" in note for note in trace.notes)


def test_columns_that_move_after_a_reboot_are_refused(read):
    content = log("time,temp,rh", "{t},{v},{rh}").replace(MIDDLE, "time,rh,temp\n" + MIDDLE)
    with pytest.raises(ValueError, match=r"line 42 is a header.*other places"):
        read(content, column="temp")


@pytest.mark.parametrize("marker", ["-200", "99", "-999.9", "85", "0", "6553.5", "-1"])
def test_a_marker_is_named(read, marker):
    with pytest.warns(UserWarning, match=f"3 of the readings are {marker}.*--missing {marker}"):
        read(with_cells(marker))
    assert_reads_as(read(with_cells(marker), missing=[marker]), holed())


def test_markers_are_told_from_honest_extremes():
    rng = np.random.default_rng(0)
    wide = rng.uniform(0, 1500, 500).round()
    with pytest.warns(UserWarning, match="--missing -200 --missing 9999"):
        traces.read(np.concatenate([wide, [-200] * 900, [9999] * 2]))
    for honest in (wide, rng.exponential(1, 500), (2000 + wide / 10) * (wide > 700), wide % 3 * 5):
        assert traces.read(honest).warnings == ()


@pytest.mark.parametrize(
    ("key", "other"),
    [
        ("sensor", "{t:%F %H:%M}:02,cellar,{rh}"),
        ("wo", "{t},cellar,{rh}"),
        ("wo", "{t:%F %H:%M}:02,7,{rh}"),
    ],
)
@pytest.mark.parametrize("one_after_the_other", [False, True])
def test_several_sensors(read, key, other, one_after_the_other):
    head, own = f"time,{key},temp", "{t},3,{v}"
    content = (
        log(head, own) + log("", other) if one_after_the_other else log(head, f"{own}\n{other}")
    )
    with pytest.raises(ValueError, match=f"'{key}' has \\['3', .*--where {key}=3"):
        read(content)
    assert_reads_as(read(content, where={key: 3}), TEMPS)
    with pytest.raises(ValueError, match=r"no row has 'attic'.*'3'"):
        read(content, where={key: "attic"})


def test_sensors_with_no_times_are_suspected(read):
    with pytest.warns(UserWarning, match="--where wo=shed"):
        read(log("wo,temp", "shed,{v}\ncellar,{rh}"), column="temp")


def test_a_logger_that_writes_on_change(read):
    steps = (TEMPS // 2).astype(float)
    changes = [0, *np.flatnonzero(np.diff(steps)) + 1, ROWS - 1]
    content = log(values=steps, keep=changes)
    with pytest.warns(UserWarning, match=r"\d+% of the time was dropped.*--slot 15min --hold"):
        read(content)
    sparse = log(row="{t},{v}", values=[v if i in changes else "" for i, v in enumerate(steps)])
    for each in (content, sparse, log(values=steps, keep=changes[::-1])):
        assert_reads_as(read(each, slot="15min", hold=True), steps)
    assert_reads_as(read(content, hold=True), steps)
    assert traces.read([1, None, 2, None, 3], hold=True).readings.tolist() == [1, 1, 2, 2, 3]


def test_a_reading_is_not_held_while_the_sensor_is_down(read):
    content = with_cells("down", [30]).replace(f"{TIMES[31]},{TEMPS[31]}\n", "")
    assert_reads_as(read(content, slot="15min", hold=True, missing="down"), holed([30, 31]))


@pytest.mark.parametrize("hold", [False, True])
def test_resampling_takes_the_reading_at_each_slot(read, hold):
    trace = read(log(keep=range(77)), slot=timedelta(hours=1), hold=hold)
    assert (trace.readings.tolist(), trace.slot_seconds) == (TEMPS[::4].tolist(), 3600)
    jitter = np.random.default_rng(0).integers(-9, 9, ROWS)
    rows = [f"{900 * (i - 4 * (i >= 40)) + jitter[i]},{v}\n" for i, v in enumerate(TEMPS)]
    trace = read("seconds,temp\n" + "".join(rows), slot="15min", hold=hold)
    assert trace.readings.tolist() == TEMPS.tolist()
    assert trace.stretches.tolist() == [0] * 40 + [1] * 40


def test_a_running_total(read):
    total = 4000 + np.cumsum(TEMPS)
    total[50:] -= total[50]  # the meter was replaced
    with pytest.warns(UserWarning, match="--diff"):
        read(log(values=total))
    content = log(values=total, keep=[i for i in range(ROWS) if i != 30])
    assert_reads_as(read(content, diff=True), holed([0, 30, 31, 50]))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (log("id,time,temp,rh", "{t},{v},{rh}"), {"column": "temp"}, "name every column"),
        (log(), {"slot": "15"}, "duration such as"),
        (log(), {"slot": "soon"}, "duration such as"),
        (log(), {"slot": "-1h"}, "positive"),
        (log(), {"slot": "1ms", "hold": True}, "limit is 5,000,000"),
        (log(row="{i},{v}"), {"slot": "1h"}, "number, as the times are"),
        (log("temp", "{v}"), {"slot": "1h"}, "--time-column"),
        (log(), {"where": "a=b"}, "must be a dict"),
        (log(), {"diff": True, "categorical": True}, "needs numbers"),
        (gzip.compress(log().encode())[:-20], {}, "damaged gzip"),
        (workbook([[1]])[:-99], {}, "no sound .xlsx"),
        (np.random.default_rng(0).bytes(5000), {}, "not text"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_refusals(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_what_a_file_expands_to_is_limited(read, monkeypatch):
    monkeypatch.setattr(logfile, "MAX_BYTES", 50_000)
    for content in (
        gzip.compress(b"1\n" * 30_000),
        workbook([["x" * 30_000], ["y" * 30_000]]),
        workbook([{"XFD": 1}] * 9),
        "".join(f'{{"key{i}": 1}}\n' for i in range(200)),
    ):
        with pytest.raises(ValueError, match="limit"):
            read(content)


def test_the_options_are_keywords_of_the_environment(tmp_path):
    path, total = tmp_path / "log.csv", np.cumsum(TEMPS)
    path.write_text(log("time,id,kwh", "{t},a,{v:.2f}\n{t},b,0", total, range(79)))
    options = {"where": {"id": "a"}, "slot": "30min", "hold": True, "diff": True}
    trace = gym.make("AoCITrace-v0", log=path, **options).unwrapped.trace
    assert trace.readings == pytest.approx(np.diff(total[::2]))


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
