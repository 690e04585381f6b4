"""Every public figure is laid out on every scenario. Any warning is an error."""

from itertools import combinations

import gymnasium as gym
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

from aoci_gym import agents, multi_objective, plots, policies, scenarios
from aoci_gym.agents.comparison import compare
from aoci_gym.plots.learning import comparison_figure

POLICY = policies.threshold(4)


def draw_pareto_front(model):
    keywords = model.keywords() | {"update_cost": model.update_cost or 1}
    env = gym.make("AoCIMO-v0", **keywords)
    plots.pareto_front(multi_objective.score(env, lambda ages, _: ages[0] >= 4, 0.5, [[1, 1]]))


FIGURES = {
    "policy_map": lambda model: plots.policy_map(POLICY, model),
    "mistake_map": lambda model: plots.mistake_map(POLICY, model),
    "learning_curves": lambda model: plots.learning_curves(agents.train("rvi-q", model, 200)),
    "frontier": lambda model: plots.frontier(model, {"threshold 4": POLICY}),
    "pareto_front": draw_pareto_front,
}


@pytest.mark.parametrize("env_id", scenarios.SUITE + scenarios.HARD)
@pytest.mark.parametrize("name", plots.__all__)
def test_nothing_overlaps_or_leaves_the_figure(name, env_id):
    # The trade-offs take many solves, and their layout does not depend on the caps.
    caps = {"max_aoci": 20} if name in ("frontier", "pareto_front") else {}
    FIGURES[name](scenarios.model(env_id, **caps))
    figure = pyplot.gcf()
    pyplot.close("all")
    assert_well_laid_out(figure)


@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCI-Battery-v0", "AoCI-Field-v0"])
def test_the_figure_of_aoci_compare(env_id):
    model = scenarios.model(env_id)
    runs = {name: agents.train(name, model, 200) for name in ("q-learning", "rvi-q")}
    assert_well_laid_out(comparison_figure(compare(model, runs)))


def test_a_tick_stands_above_every_learning_curve():
    ax = plots.learning_curves(agents.train("rvi-q", "AoCI-Battery-v0", 200), Figure().subplots())
    _, top = ax.get_ylim()
    assert any(ax.dataLim.ymax <= tick <= top for tick in ax.get_yticks())


def assert_well_laid_out(figure):
    figure.draw_without_rendering()
    boxes = [part.get_tightbbox().padded(-1) for part in [*figure.axes, *figure.legends]]
    assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())
