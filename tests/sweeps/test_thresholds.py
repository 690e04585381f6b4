import numpy as np

from aoci_gym import closed_form, solve
from aoci_gym.sweeps.sweep import ParameterSweep
from aoci_gym.sweeps.thresholds import optimal_thresholds, optimal_thresholds_figure


def drawn_lines(sweep):
    """Returns the heights of each line, by its panel's title and its label."""
    figure = optimal_thresholds_figure(sweep, optimal_thresholds(sweep))
    figure.draw_without_rendering()
    return {
        (axes.get_title(), line.get_label()): list(line.get_ydata())
        for axes in figure.axes
        for line in axes.lines
    }


def test_an_equiprobable_source_has_one_line_which_is_the_closed_form():
    sweep = ParameterSweep("update_cost", [5, 12, 50, 1e6])
    [(name, heights)] = drawn_lines(sweep).items()
    assert name == ("", "AoI 1, 2, 3, 5, 10")
    expected = [closed_form.optimal_threshold(sweep.model_at(cost)) for cost in sweep.values[:3]]
    assert np.array_equal(heights, [*expected, np.nan], equal_nan=True)  # never, at the last


def test_a_full_battery_is_followed_as_it_grows():
    fixed = {"battery": 1, "p_harvest": 0.1, "update_cost": 0, "max_aoci": 30, "max_aoi": 1}
    sweep = ParameterSweep("battery", [1, 2, 4], fixed)
    tables = [solve(sweep.model_at(size)).policy.table for size in sweep.values]
    assert drawn_lines(sweep) == {
        ("charge 1", "AoI 1"): [table[:, 1, 1].argmax() for table in tables],
        ("full battery", "AoI 1"): [table[:, 1, -1].argmax() for table in tables],
    }
