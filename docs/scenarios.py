"""Draws each scenario's optimal policy for scenarios.md: `python docs/scenarios.py`."""

from pathlib import Path

from aoci_gym import scenarios, solve
from aoci_gym.plots import maps, panels, style

for env_id in scenarios.SUITE + scenarios.HARD:
    model = scenarios.model(env_id)
    n_panels = len(panels.panel_contexts(model))
    figure = style.new_figure(max(4, 2.9 * n_panels), 3.1)
    maps.draw_map(figure.subplots(1, n_panels), solve(model).policy, model, title="")
    style.legend_below(figure, maps.legend_handles(mistakes=False), columns=3)
    style.save_figure(figure, Path(__file__).with_suffix("") / f"{env_id}.png", dpi=90)
