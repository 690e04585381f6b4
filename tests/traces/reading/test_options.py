"""The options of `traces.read`."""

import gzip

import gymnasium as gym
import numpy as np
import pytest

from tests.traces.reading.sample_logs import TEMPS, make_log, make_workbook


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (make_log("id,time,temp,rh", "{t},{v},{rh}"), {"column": "temp"}, "name every column"),
        (make_log(), {"slot": "15"}, "duration such as"),
        (make_log(), {"slot": "soon"}, "duration such as"),
        (make_log(), {"slot": "-1h"}, "positive"),
        (make_log(), {"slot": "1ms", "hold": True}, "limit is 5,000,000"),
        (make_log(row="{i},{v}"), {"slot": "1h"}, "number, as the times are"),
        (make_log("temp", "{v}"), {"slot": "1h"}, "`slot` needs.*`time_column`"),
        (make_log(), {"where": "a=b"}, "must be a dict"),
        (make_log(), {"diff": True, "categorical": True}, "needs numbers"),
        (gzip.compress(make_log().encode())[:-20], {}, "damaged gzip"),
        (make_workbook([[1]])[:-99], {}, "no sound .xlsx"),
        (np.random.default_rng(0).bytes(5000), {}, "not text"),
    ],
    ids=lambda each: each if isinstance(each, str) and len(each) < 30 else "",
)
def test_bad_options_and_files_are_refused(read, content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_the_options_are_keywords_of_the_environment(tmp_path):
    path, total = tmp_path / "log.csv", np.cumsum(TEMPS)
    path.write_text(make_log("time,id,kwh", "{t},a,{v:.2f}\n{t},b,0", total, range(79)))
    options = {"where": {"id": "a"}, "slot": "30min", "hold": True, "diff": True}
    trace = gym.make("AoCITrace-v0", log=path, **options).unwrapped.trace
    assert trace.readings == pytest.approx(np.diff(total[::2]))
