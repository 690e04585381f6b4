"""Logs that hold several sensors."""

import pytest

from tests.traces.reading.sample_logs import TEMPS, TIMES, assert_reads_as, make_log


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
        make_log(head, own) + make_log("", other)
        if one_after_the_other
        else make_log(head, f"{own}\n{other}")
    )
    with pytest.raises(ValueError, match=f"'{key}' has \\['3', .*where={{'{key}': '3'}}"):
        read(content)
    assert_reads_as(read(content, where={key: 3}), TEMPS)
    with pytest.raises(ValueError, match=r"no row has 'attic'.*'3'"):
        read(content, where={key: "attic"})


def test_sensors_with_no_times_are_suspected(read):
    with pytest.warns(UserWarning, match=r"where=\{'wo': 'shed'\}"):
        read(make_log("wo,temp", "shed,{v}\ncellar,{rh}"), column="temp")


def test_similar_sensors_that_alternate(read):
    rows = "".join(f"{t},{'AB'[i % 2]},{TEMPS[i // 2] + i % 2}\n" for i, t in enumerate(TIMES))
    with pytest.warns(UserWarning, match=r"where=\{'wo': 'A'\}"):
        read("time,wo,temp\n" + rows, column="temp")
    with pytest.raises(ValueError, match=r"where=\{'address': 'A'\}"):
        read("time,address,temp\n" + rows)


@pytest.mark.parametrize(
    "battery",
    [lambda row: 520 + row * 7 % 5, lambda row: 530 - row // 10, lambda row: 523 - row // 70],
)
def test_a_device_that_reboots_is_one_sensor(read, battery):
    millis = [start + 60_000 * row for start in (1400, 1380) for row in range(100)]
    rows = [f"{time},{20 + row % 9 / 4},{battery(row)}\n" for row, time in enumerate(millis)]
    trace = read("millis,temp,battery\n" + "".join(rows), column="temp")
    assert (trace.slot_seconds, trace.stretches.tolist()) == (60, [0] * 100 + [1] * 100)
