import pytest

from aoci_gym import Model, traces
from aoci_gym.traces.recommend.caps import cap_warnings, with_default_caps


def log_with_run(slots):
    return traces.read(["a", "b"] + ["c"] * slots)


@pytest.mark.parametrize(
    ("run", "cap"), [(5, 100), (99, 100), (100, 200), (700, 1000), (9000, 2000)]
)
def test_the_default_cap_outlasts_the_longest_run(run, cap):
    assert with_default_caps({}, log_with_run(run)) == {"max_aoci": cap, "max_aoi": 100}


def test_given_caps_are_kept():
    trace = log_with_run(300)
    assert with_default_caps({"max_aoci": 7}, trace) == {"max_aoci": 7}
    assert with_default_caps({"max_aoi": 7}, trace) == {"max_aoci": 500, "max_aoi": 7}


@pytest.mark.parametrize(
    ("run", "advice"),
    [
        (5, "Pass max_aoci=200."),
        (300, "Pass max_aoci=500."),
        (1500, "Pass max_aoci=2000, max_aoi=100."),
        (2500, "Use more levels, or a longer `slot`."),
    ],
)
def test_a_cap_that_binds_gets_advice(run, advice):
    [warning] = cap_warnings(Model(), log_with_run(run), capped_share=0.3)
    assert warning.endswith(advice)
    assert cap_warnings(Model(), log_with_run(run), capped_share=0.005) == []
