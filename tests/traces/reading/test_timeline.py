"""Putting rows in order, and resampling them."""

from datetime import timedelta

import numpy as np
import pytest

from aoci_gym import traces
from tests.traces.reading.sample_logs import (
    ROWS,
    TEMPS,
    TIMES,
    assert_reads_as,
    log_with_cells,
    make_log,
    temps_with_nan,
)


@pytest.mark.parametrize("options", [{}, {"slot": "15min", "hold": True}])
@pytest.mark.parametrize(
    "pieces",
    [[(0, 50), (30, 80)], [(0, 80), (0, 80)], [(40, 80), (0, 40)], [(60, 80), (20, 70), (0, 30)]],
)
def test_exports_that_were_joined(read, pieces, options):
    rows = [row for piece in pieces for row in range(*piece)]
    for keep in (rows, rows[::-1]):
        assert_reads_as(read(make_log(keep=keep), **options), TEMPS)


@pytest.mark.parametrize("back", [4, 20, 1000])
def test_a_clock_that_is_set_back_keeps_its_rows(read, back):
    times = [t - back * (TIMES[1] - TIMES[0]) * (row >= 40) for row, t in enumerate(TIMES)]
    for values in (TEMPS, (np.arange(ROWS) // 70).astype(float)):
        rows = "".join(f"{t},{v}\n" for t, v in zip(times, values, strict=True))
        assert read("time,temp\n" + rows).readings.tolist() == values.tolist()


def test_a_logger_that_writes_on_change(read):
    steps = (TEMPS // 2).astype(float)
    changes = [0, *np.flatnonzero(np.diff(steps)) + 1, ROWS - 1]
    content = make_log(values=steps, keep=changes)
    with pytest.warns(UserWarning, match=r"\d+% of the time was dropped.*slot='15min', hold=True"):
        read(content)
    sparse = make_log(
        row="{t},{v}", values=[v if i in changes else "" for i, v in enumerate(steps)]
    )
    for each in (content, sparse, make_log(values=steps, keep=changes[::-1])):
        assert_reads_as(read(each, slot="15min", hold=True), steps)
    assert_reads_as(read(content, hold=True), steps)
    assert traces.read([1, None, 2, None, 3], hold=True).readings.tolist() == [1, 1, 2, 2, 3]


def test_a_reading_is_not_held_while_the_sensor_is_down(read):
    content = log_with_cells("down", [30]).replace(f"{TIMES[31]},{TEMPS[31]}\n", "")
    assert_reads_as(
        read(content, slot="15min", hold=True, missing="down"), temps_with_nan([30, 31])
    )


@pytest.mark.parametrize("hold", [False, True])
def test_resampling_takes_the_reading_at_each_slot(read, hold):
    trace = read(make_log(keep=range(77)), slot=timedelta(hours=1), hold=hold)
    assert (trace.readings.tolist(), trace.slot_seconds) == (TEMPS[::4].tolist(), 3600)
    jitter = np.random.default_rng(0).integers(-9, 9, ROWS)
    rows = [f"{900 * (i - 4 * (i >= 40)) + jitter[i]},{v}\n" for i, v in enumerate(TEMPS)]
    trace = read("seconds,temp\n" + "".join(rows), slot="15min", hold=hold)
    assert trace.readings.tolist() == TEMPS.tolist()
    assert trace.stretches.tolist() == [0] * 40 + [1] * 40


@pytest.mark.parametrize("minutes_before", [0, 1, 7.5, 14])
@pytest.mark.parametrize("rows", [[20], range(ROWS)], ids=["once", "before every reading"])
def test_an_event_row_displaces_no_reading(read, rows, minutes_before):
    lines = make_log("time,temp,event", "{t},{v},").split("\n")
    for row in reversed(rows):
        lines.insert(row + 1, f"{TIMES[row] - timedelta(minutes=minutes_before)},,Logged")
    assert_reads_as(read("\n".join(lines), column="temp"), TEMPS)


def test_one_outage_needs_no_option(read):
    trace = read(make_log(keep=[*range(20), 21, *range(60, ROWS)]))
    assert "One gap is most of the dropped time" in trace.notes[-1]
    with pytest.warns(UserWarning, match="hold=True"):
        read(make_log(keep=[*range(20), *range(30, 40), *range(60, ROWS)]))


def test_each_slot_keeps_its_time(read):
    def dates(trace):
        assert trace.has_dates
        return trace.times.astype("datetime64[s]").tolist()

    content = log_with_cells("ERR", [30]).replace(f"{TIMES[10]},{TEMPS[10]}\n", "")
    assert dates(read(content)) == TIMES[:10] + TIMES[11:30] + TIMES[31:]
    assert dates(read(content, hold=True)[5:20]) == TIMES[5:20]
    assert dates(read(make_log(), diff=True)) == TIMES[1:]
