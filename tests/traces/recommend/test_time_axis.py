from dataclasses import replace
from datetime import datetime, timezone

import numpy as np
import pytest
from matplotlib import dates

from aoci_gym import traces
from aoci_gym.traces.recommend.time_axis import choose_time_axis

TRACE = traces.read([1, 2, 3, 4])
SECONDS = np.array([0.0, 3600, 7200, 36_000])


def test_dates_keep_their_gaps():
    start = datetime(2031, 3, 17, 6, tzinfo=timezone.utc)
    trace = replace(TRACE, times=start.timestamp() + SECONDS, has_dates=True, slot_seconds=3600)
    drawn = dates.num2date(choose_time_axis(trace).positions)
    assert drawn == [start.replace(hour=hour) for hour in (6, 7, 8, 16)]


@pytest.mark.parametrize(
    ("fields", "positions", "label"),
    [
        ({}, [0, 1, 2, 3], "slots"),
        ({"times": SECONDS}, SECONDS.tolist(), "time"),
        ({"times": SECONDS, "slot_seconds": 3600}, [0, 1, 2, 10], "time (hours)"),
        ({"times": SECONDS % 7200, "slot_seconds": 3600}, [0, 1, 2, 3], "slots of 1 hour"),
    ],
    ids=["no times", "no unit", "elapsed time", "a clock that restarts"],
)
def test_logs_without_dates(fields, positions, label):
    axis = choose_time_axis(replace(TRACE, **fields))
    assert (axis.positions.tolist(), axis.label) == (positions, label)
