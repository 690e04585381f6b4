from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from aoci_gym import Model, agents, plots


@pytest.fixture(scope="module")
def run():
    return agents.train("rvi-q", Model(max_aoci=12), 2000, settings={"alpha": 0.1})


def drawn_lines(runs):
    """Returns the points of each line of the runs' learning curves, by its label."""
    axes = Figure().subplots()
    assert plots.learning_curves(runs, axes) is axes
    axes.figure.draw_without_rendering()
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines}


def test_one_run_is_drawn_as_it_is(run):
    assert drawn_lines(run) == {"rvi-q alpha=0.1": np.array(run.curve).tolist()}
    assert len(plots.learning_curves([run]).lines) == 1
    pyplot.close("all")


def test_runs_of_one_label_show_the_iqm_of_their_latest_policies(run):
    curves = [[(10, 9), (20, 1), (30, 1)], [(15, 2), (30, 0)], [(5, 4)], [(10, 0), (25, 8)]]
    runs = [replace(run, curve=curve) for curve in curves]
    assert drawn_lines({"$mine$": runs}) == {r"\$mine\$": [[15, 3], [20, 1.5], [25, 3], [30, 2.5]]}


def test_runs_that_yield_at_slightly_different_steps_are_drawn_to_their_end(run):
    curves = [[(1000 + late, 0.5), (5000 + late, 0.157), (10_000 + late, 0)] for late in range(5)]
    (line,) = drawn_lines([replace(run, curve=curve) for curve in curves]).values()
    assert np.array(line) == pytest.approx(np.array([[1004, 0.5], [5004, 0.157], [10_004, 0]]))


def test_a_single_checkpoint_has_ticks_to_read_it_by(run):
    axes = plots.learning_curves(replace(run, curve=[(200_000, 0.1)]), Figure().subplots())
    left, right = axes.get_xlim()
    assert [tick for tick in axes.get_xticks() if left <= tick <= right] == [10_000, 100_000]


def test_a_run_without_a_gap_is_left_out(run):
    free = replace(run, curve=[(10, None)], label="free")
    assert drawn_lines(free) == {}
    assert list(drawn_lines([free, run])) == [run.label]


@pytest.mark.parametrize("runs", [[], "dqn", None, {"a": 3}])
def test_anything_but_runs_is_refused(runs):
    with pytest.raises(ValueError, match=r"agents\.train"):
        drawn_lines(runs)
