"""Logs that reboots and power losses have damaged."""

import pytest

from tests.traces.reading.sample_logs import (
    ROWS,
    TEMPS,
    TIMES,
    assert_reads_as,
    make_log,
    temps_with_nan,
)

MIDDLE = f"{TIMES[40]},"
DAMAGED_LOGS = {
    "header: 2": make_log().replace(MIDDLE, "time,temp\ntime,temp\n" + MIDDLE),
    "'Logger v2' on line 42": make_log().replace(MIDDLE, "Logger v2\ntime,temp\n" + MIDDLE),
    "line 42": make_log().replace(MIDDLE, "\0" * 512 + MIDDLE),
    "NUL": make_log().replace(MIDDLE, MIDDLE + "2" + "\0" * 30 + MIDDLE),
    "The first: line 1": "\0" * 512 + make_log(),
    "Line 82": make_log() + "2032-0",
    "cut short": make_log() + "2032-01-01 10:00:00,2",
    "the last": make_log(row='"{t}","{v:.2f}"') + '"2032-01-01 10:00:00","21.',
    "'Total'": make_log() + "Total,1700\n",
}


@pytest.mark.parametrize("note", DAMAGED_LOGS)
def test_damage_that_loses_no_reading(read, note):
    trace = read(DAMAGED_LOGS[note])
    assert_reads_as(trace, TEMPS)
    assert note in " ".join(trace.notes)


def test_columns_that_move_after_a_reboot_are_refused(read):
    content = make_log("time,temp,rh", "{t},{v},{rh}").replace(MIDDLE, "time,rh,temp\n" + MIDDLE)
    with pytest.raises(ValueError, match=r"line 42 is a header.*other places"):
        read(content, column="temp")


@pytest.mark.parametrize("row", [30, ROWS - 1])
def test_a_line_that_is_cut_short_anywhere(read, row):
    lines = make_log("time,temp,rh", "{t},{v:.2f},{rh}").split("\n")
    lines[row + 1] = f"{TIMES[row]},2"
    trace = read("\n".join(lines), column="temp")
    assert_reads_as(trace, temps_with_nan([row]))
    assert f"line {row + 2}" in trace.notes[0]
    lines[row + 1] = f"{TIMES[row]},{TEMPS[row]:.2f},"
    assert_reads_as(read("\n".join(lines), column="temp"), TEMPS)
