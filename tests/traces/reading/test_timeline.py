"""Putting rows in order, and resampling them."""

import warnings
from collections import Counter
from contextlib import nullcontext
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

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


def log_at(seconds, name="time (s)"):
    return f"{name},temp\n" + "".join(
        f"{time},{20 + row % 7}\n" for row, time in enumerate(seconds)
    )


@pytest.mark.parametrize("tick", [0.001, 0.1, 1, 60])
@pytest.mark.parametrize("period", [1.1, 1.3, 1.5, 1.6, 1.9, 2.4, 2.5, 4.5, 10.4])
def test_a_loop_that_is_stamped_in_whole_ticks_gets_its_own_period(read, period, tick):
    turns = np.r_[:300, 310:600]
    is_ambiguous = period <= 1.5  # with rows that are lost at even turns
    with pytest.warns(UserWarning, match="Double steps") if is_ambiguous else nullcontext():
        trace = read(log_at((tick * np.floor(0.37 + period * turns)).round(3)))
    assert trace.slot_seconds == pytest.approx(tick * period, rel=0.005)
    assert trace.stretches.tolist() == [0] * 300 + [1] * 290


def test_blanks_at_even_turns_are_gaps(read):
    rows = "".join(f"{row},{'' if row % 12 == 5 else row % 7}\n" for row in range(600))
    trace = read("time (s),temp\n" + rows)
    assert (trace.slot_seconds, trace.stretches[-1]) == (1, 50)


def test_a_reading_that_is_lost_each_hour_is_a_gap(read):
    trace = read(log_at([60 * minute for minute in range(1440) if minute % 60 != 30]))
    assert (trace.slot_seconds, trace.stretches[-1]) == (60, 24)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("sample_time_ms", [5] * 60),
        ("motor_runtime_s", np.arange(60) * 5 // 6),
        ("speed (m/s)", range(60)),
    ],
)
def test_another_duration_is_no_clock(read, name, values):
    trace = read(log_at(values, name), column="temp")
    assert (len(trace), trace.span) == (60, None)


def test_rows_that_are_lost_at_random_are_gaps_and_no_slower_loop(read):
    seconds = np.flatnonzero(np.random.default_rng(0).random(600) < 0.93)
    trace = read(log_at(seconds))
    assert trace.slot_seconds == 1
    assert trace.stretches[-1] == (np.diff(seconds) > 1).sum()


@pytest.mark.parametrize("name", ["Time in seconds", "Elapsed time [s]", "time since start (sec)"])
def test_a_time_is_known_by_a_word_and_a_unit(read, name):
    trace = read(log_at(np.r_[0:1000:10, 4600:5600:10], name), column="temp")
    assert (trace.slot_seconds, trace.stretches[-1]) == (10, 1)


def test_a_rising_column_that_may_be_the_time_is_named(read):
    with pytest.warns(UserWarning, match="time_column='relative time'"):
        read(log_at(range(0, 1000, 10), "relative time"), column="temp")


@pytest.mark.parametrize(
    ("steps", "slot", "thinned"),
    [
        ([10] * 138 + [60] * 160, "1min", 115),
        ([3600] * 299 + [60] * 330, "1h", 0),
        ([60] * 200 + [80] * 100, "80s", 0),
        ([3600] * 100 + [60] * 3000, "1h", 0),
        ([10] * 200 + [12] * 200, "12s", 0),
    ],
)
def test_a_change_of_the_rate_is_named_with_the_slot_that_settles_it(read, steps, slot, thinned):
    content = log_at(np.cumsum([0, *steps]))
    with pytest.warns(UserWarning, match=f"The rate changes.*Pass slot='{slot}'"):
        counts = read(content).row_counts
    assert (counts.get("thinned", 0), counts.get("repeated", 0)) == (thinned, 0)
    assert read(content, slot=slot).dropped_share == 0


# A kind of row, and the reason for which it must be left out.
FLAWS = {
    "{time},shed,": "blank",
    "{time},shed,-999": "missing",
    ",shed,20": "no_time",
    "{time},attic,20": "not_selected",
    "time (s),sensor,temp": "damaged",
    "{before},shed,20": "repeated",
    "{soon_after},shed,20": "thinned",
}


@given(
    flaws=st.dictionaries(st.integers(1, 59), st.sampled_from(list(FLAWS)), max_size=12),
    options=st.sampled_from([{}, {"slot": "10s"}]),
)
def test_every_row_is_used_or_counted_under_its_reason(tmp_path_factory, flaws, options):
    lines = ["time (s),sensor,temp"]
    now = 0
    for row in range(60):
        if row in flaws:
            lines.append(flaws[row].format(time=now, before=now - 10, soon_after=now - 9))
            now += 10 * ("-999" in flaws[row])
        lines.append(f"{now},shed,{20 + row % 7}")
        now += 10
    path = tmp_path_factory.mktemp("log") / "log.csv"
    path.write_text("\n".join(lines) + "\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trace = traces.read(path, "temp", where={"sensor": "shed"}, missing=-999, **options)
    assert trace.row_counts == {"used": 60, **Counter(FLAWS[flaw] for flaw in flaws.values())}
    assert len(trace) == 60
    assert f"Rows used: 60 of {len(lines) - 1}." in " ".join(trace.notes)


def test_unreadable_records_and_copies_are_counted(read):
    lines = [f'{{"t": {row}, "v": {row % 7}}}' for row in [*range(40), *range(30, 60)]]
    trace = read("\n".join([*lines, '{"t": 6']), column="v")
    assert trace.row_counts == {"used": 60, "unreadable": 1, "copied": 10}
