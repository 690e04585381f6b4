"""How far a log is from the chain fitted to it."""

import numpy as np
from matplotlib.figure import Figure

from aoci_gym.plots.style import BLUE, VERMILION, finish, legend_below, look, new_figure
from aoci_gym.traces.study import Study


def study_figure(study: Study, title: str) -> Figure:
    figure = new_figure(10, 4, title)
    returns, costs = figure.subplots(1, 2)
    aois = np.arange(1, len(study.model_returns))
    returns.plot(
        aois, study.measured_returns[1:], marker=".", label="measured on the log", **look(0)
    )
    returns.plot(aois, study.model_returns[1:], label="the fitted chain", **look(1))
    finish(returns, xlabel="AoI δ (slots)", ylabel="return probability $p_r(δ)$", ylim=(0, 1.02))
    returns.set_title("the first part", fontsize=10)

    names = [name + " (recommended)" * (name == study.recommended) for name in study.candidates]
    places, candidates = np.arange(len(names)), study.candidates.values()
    costs.barh(places - 0.2, [each.held_out.average_cost for each in candidates], 0.4, color=BLUE)
    costs.barh(places + 0.2, [each.predicted_cost for each in candidates], 0.4, color=VERMILION)
    bound = costs.axvline(study.lower_bound, color="black", linestyle=":", label="hindsight bound")
    costs.set_yticks(places, names)
    costs.invert_yaxis()
    finish(costs, xlabel="cost per slot", title="the held-out part")
    legend_below(figure, [*returns.get_lines(), bound])
    return figure
