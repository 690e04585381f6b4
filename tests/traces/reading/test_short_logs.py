"""Short logs as people and spreadsheets save them, and the messages about ambiguous ones."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from aoci_gym import traces
from aoci_gym.traces.reading import logfile

# The gap is a sixth of so short a log.
pytestmark = pytest.mark.filterwarnings("ignore:.*dropped as gaps", "ignore:.*far from the others")

VALUES = [20.5, 21.25, 23.0, -1.5, 1022.75, 20.5, 19.0, 24.5] * 3
HOURS = [*range(10), *range(15, 29)]  # one gap
TIMES = [datetime(2024, 3, 12, 20) + timedelta(hours=hour) for hour in HOURS]
EDGES = [0, 20, 21, 24, 1000]


def short_log(
    stamp="%Y-%m-%d %H:%M:%S", row="{t},{v}", head="timestamp,value", number=str, order=1
):
    """Returns the log's text. `row` may use the row's number i, its time t and its value v."""
    pairs = list(enumerate(zip(TIMES, VALUES, strict=True)))[::order]
    rows = [row.format(i=i, t=time.strftime(stamp), v=number(value)) for i, (time, value) in pairs]
    return "\n".join([head, *rows] if head else rows) + "\n"


def with_decimal_comma(value):
    return str(value).replace(".", ",")


SAVED_AS = {
    "clean": short_log(),
    "utf-8 mark": short_log().encode("utf-8-sig"),
    "utf-16": short_log(row="{t}\t{v}", head="timestamp\tvalue").encode("utf-16"),
    "utf-16 unmarked": short_log().encode("utf-16-be"),
    "code page": short_log(head="Büro °C\ntimestamp,value").encode("cp1252"),
    "semicolons": short_log(row="{t};{v}", head="timestamp;value", number=with_decimal_comma),
    "declared": short_log(row="{t};{v}", head="sep=;\ntimestamp;value"),
    "quoted commas": short_log(row='"{t}","{v}"', number=with_decimal_comma),
    "thousands": short_log(row='{t},"{v}"', number="{:,.2f}".format),
    "crlf": short_log().replace("\n", "\r\n"),
    "empty rows": "\n" + short_log(row="{t},{v}\n,\n"),
    "title": short_log(head="Office log,\nSerial,1234\n\ntimestamp,value"),
    "no header": short_log(head=""),
    "index": short_log(row="{i},{t},{v}", head=",timestamp,value"),
    "index and no header": short_log(row="{i},{t},{v}", head=""),
    "names": short_log(row="{t} , {v} ", head=" TimeStamp , VALUE "),
    "trailing commas": short_log(row="{t},{v},"),
    "newest first": short_log(order=-1),
    "date and time": short_log("%d.%m.%Y,%H:%M", head="date,time,value"),
    "numpy header": short_log(row="{t} {v}", head="# timestamp value"),
    "row numbers": short_log(row="{i},{t},{v}"),
    "time before date": short_log("%H:%M,%Y-%m-%d", head="time,date,value"),
    "units": short_log(row="{t},{v} °C"),
    "epoch": short_log("%s"),
    **{
        stamp: short_log(stamp, row='"{t}",{v}')
        for stamp in (
            "%Y-%m-%dT%H:%M:%S+01:00",
            "%Y/%m/%d %H:%M",
            "%d/%m/%Y %H:%M",
            "%m/%d/%y %I:%M %p",
            "%d.%m.%Y %H:%M:%S",
            "%d-%b-%Y %H:%M",
            "%B %d, %Y %H:%M",
            "%d-%b-%y %H:%M",
            "%Y-%m-%d %H:%M CET",
            "%Y%m%d%H%M",
            "%H:%M",
        )
    },
}


COLUMN_NUMBERS = {"no header": 2, "index and no header": 3}


@pytest.mark.parametrize("is_column_given", [True, False])
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(read, form, is_column_given):
    column = COLUMN_NUMBERS.get(form, "value") if is_column_given else None
    trace = read(SAVED_AS[form], column=column, edges=EDGES)
    assert trace.levels.tolist() == [2, 3, 3, 0, 5, 2, 1, 4] * 3
    assert trace.stretches.tolist() == [0] * 10 + [1] * 14
    assert trace.slot_seconds == 3600


def test_one_column(read):
    for content in ("value\n1,5\n2,5\n3\n", "1.5\n2.5\n3\n"):
        assert read(content, edges=[2, 2.75]).levels.tolist() == [0, 1, 2]
    assert read("on\noff\non\noff\n").levels.tolist() == [0, 1, 0, 1]
    assert read("door\non\noff\non\noff\n").labels == ("on", "off")


def test_a_missing_value_in_one_column_is_not_an_empty_row(read):
    assert read('v\n1\n\n2\n""\n3\n').stretches.tolist() == [0, 0, 1]


def test_a_marker_is_missing_however_it_is_written(read):
    masked = np.ma.masked_equal([1, -999, 2, 3], -999)
    for trace in (
        read("v\n1\n-999.0\n2\n3\n", missing=["-999"], levels=2),
        traces.read(masked, levels=2),
        traces.read(masked.data, missing=[-999], levels=2),
    ):
        assert (trace.edges, trace.stretches.tolist()) == ((2,), [0, 1, 1])


def test_a_temperature_called_t_is_not_the_clock(read):
    trace = read("T,RH\n20,1\n22,2\n21,3\n20,4\n", column="RH", edges=[2, 3, 4])
    assert trace.levels.tolist() == [0, 1, 2, 3]


def test_faster_rows_are_thinned_and_not_lost(read):
    times = [*range(0, 200, 10), *range(200, 230, 2)]
    with pytest.warns(UserWarning, match="The rate changes"):
        trace = read("time,v\n" + "".join(f"{time},{time % 7}\n" for time in times))
    assert set(np.diff(trace.times)[:-1]) == {10}


def test_the_date_order_flag_never_garbles_dates(read):
    assert read(short_log(), date_order="dmy").stretches.max() == 1
    with pytest.raises(ValueError, match="not a date in the order dmy"):
        read(short_log("%m/%d/%Y %H:%M"), date_order="dmy")
    assert read(short_log("%y/%m/%d %H:%M"), date_order="ymd").stretches.max() == 1


def test_stray_quotes_get_a_note(read):
    trace = read('v,note\n1,"5 in\n2,"6 in\n3,\n4,\n5,\n', column="v")
    assert "Quotes join 1 line" in trace.notes[0]


def test_flaws_are_handled_with_a_note(read):
    rows = [(0, 1), (1, 2), (1, 9), (2, "NA"), (3, 3), (4, 4), (9, 5), (10, 6), (8, 7), (9, "ERR")]
    content = "time,value\n" + "".join(f"2024-01-01 00:{minute:02},{v}\n" for minute, v in rows)
    trace = read(content, edges=range(1, 10), missing=["ERR"])
    assert trace.levels.tolist() == [1, 2, 3, 4, 5, 6, 7]
    assert trace.stretches.tolist() == [0, 0, 1, 1, 2, 2, 3]
    for note in (
        "slot is 0:01:00",
        "Repeated times: 1",
        "Gaps: 2",
        "clock: 1",
        "Rows without a reading: 1",
        "Missing values: 1",
    ):
        assert note in " ".join(trace.notes)


@pytest.mark.parametrize(
    ("content", "message", "options"),
    [
        (
            "t,v\n01/02/2024,1\n02/02/2024,2\n03/02/2024,3\n",
            "line 2.*date_order='dmy'",
            {"date_order": "dmy"},
        ),
        ('v\n"1,234"\n"2,345"\n999\n', "line 2.*decimal='.'", {"decimal": "."}),
        (
            short_log("%y/%m/%d %H:%M"),
            "date_order='dmy' or date_order='ymd'",
            {"date_order": "ymd"},
        ),
        ("1,5\n2,5\n3,5\n", "'2,5'.*decimal=','", {"decimal": ","}),
        ("a,b\n1.5,2\n3,7\n2,1\n", "`column`.*'a'.*'b'", {"column": "b"}),
        ("v\n1\n\n2\nERR\n4\n", "line 5: 'ERR'.*`missing`", {"missing": "ERR"}),
        (
            short_log(row="{t},{t},{v}", head="sent,got,v"),
            "'sent'.*`time_column`",
            {"time_column": 2},
        ),
        (short_log().replace("2024-03-13 0", "soon "), "line 6: 'soon", {"time_column": "none"}),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, content, message, options):
    with pytest.raises(ValueError, match=f"log.csv: .*{message}"):
        read(content)
    assert len(read(content, **options)) >= 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no data"),
        ("timestamp,value\n", "rows of data"),
        (short_log(head="", row="{t},{v},OK") + "timestamp,value\n", "0 rows of data"),
        (short_log(head=""), "unknown column 'value'.*no header.*from 1 to 2"),
        (short_log(head="time state", row="{i} on"), "unknown column 'value'.*`delimiter`"),
        (short_log(head='"at, UTC","value, K"'), "column 1 'at, UTC', column 2 'value, K'"),
        (b"PK\x03\x04...", "save it as CSV"),
        (
            short_log(number=with_decimal_comma),
            "header on line 1 has 2 cell.*rows have 3.*`delimiter`",
        ),
        (short_log(head="timestamp,valve"), "Did you mean 'valve'"),
        (short_log().replace("-1.5", "-1,5"), "line 5: '5' makes more than 2 cells"),
        (short_log().replace("-1.5", '"-1.5', 1), "quote"),
    ],
)
def test_unusable_files(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content, column="value")


def test_too_many_rows(read, monkeypatch):
    monkeypatch.setattr(logfile, "MAX_ROWS", 1000)
    with pytest.raises(ValueError, match="limit is 1,000 rows"):
        read("1\n" * 2000)
