from dataclasses import replace

import pytest

from aoci_gym.paper import experiments


@pytest.mark.parametrize(
    ("figure", "value", "expected"),
    [
        ("case1-p-success", 0.5, (10.9, 16, 10)),
        ("case1-p-success", 0.8, (8.5, 14.5, 8.5)),
        ("case1-p-success", 1, (7.5714, 14, 8)),
        ("case1-values", 3, (6.5769, 13.5, 9.5)),
        ("case1-values", 4, (6.2083, 13.3333, 10.3333)),
        ("case2-p-success", 0.2, (13.9289, 18.4934, 16.1077)),
        ("case2-p-success", 1, (5.4, 13, 13)),
        ("case2-weight", 0, (2.4215, 2.4215, 2.4215)),
        ("case2-weight", 0.1, (3.6215, 3.6215, 3.4711)),
    ],
)
def test_points_on_the_papers_curves(figure, value, expected):
    sweep = experiments.COMPARISONS[figure]
    assert value in sweep.values
    rows = replace(
        sweep, values=[value], policies=["optimal", "zero-wait", "sample-at-change"]
    ).run()
    assert [row["average_cost"] for row in rows] == pytest.approx(expected, abs=6e-5)
    for row in rows:
        error = abs(row["simulated_average_cost"] - row["average_cost"])
        assert error <= 2 * row["margin_average_cost"] + 1e-3
