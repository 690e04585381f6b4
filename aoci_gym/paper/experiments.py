"""The data behind each of the paper's figures.

The paper states no caps, and not every range. Caps are 100 here, with p_s from 0.1 to 1, M from 2
to 10, ω from 0 to 2, and C_u of 6, 12 and 24 where it varies.
"""

from dataclasses import replace

import numpy as np

from aoci_gym import closed_form
from aoci_gym.envs.rendering import event_name
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve
from aoci_gym.sweeps.sweep import Row, Sweep


def _steps(start: float, stop: float, count: int) -> list[float]:
    return np.linspace(start, stop, count).round(10).tolist()


_P_SUCCESS, _SIZES = _steps(0.1, 1, 46), range(2, 11)
_CASE_2 = {"source": "walk:4,0.2"}

COMPARISONS = {
    "case1-p-success": Sweep("p_success", _P_SUCCESS, simulate_every=5),
    "case1-values": Sweep("M", _SIZES, {"p_success": 1}),
    "case2-p-success": Sweep("p_success", _P_SUCCESS, _CASE_2, simulate_every=5),
    "case2-weight": Sweep(
        "weight", _steps(0, 2, 41), _CASE_2 | {"p_success": 0.5}, simulate_every=5
    ),
}
THRESHOLDS = {
    "threshold-p-success": Sweep("p_success", _steps(0.1, 1, 91)),
    "threshold-values": Sweep("M", _SIZES, {"p_success": 1}),
}
STRUCTURES = {f"structure-walk{size}": Model(f"walk:{size},0.5", 0.8) for size in (4, 6)}
SAMPLE_PATH = Model(p_success=0.7, update_cost=6)


def thresholds(sweep: Sweep) -> list[Row]:
    rows = []
    for update_cost in (6, 12, 24):
        for value in sweep.values:
            model = replace(sweep.model(value), update_cost=update_cost)
            rows.append(
                {
                    sweep.parameter: value,
                    "update_cost": update_cost,
                    "optimal_threshold": closed_form.optimal_threshold(model),
                    "relaxed_threshold": closed_form.relaxed_threshold(model),
                }
            )
    return rows


def sample_path(model: Model, slots: int = 50) -> list[Row]:
    env, policy = AoCIEnv(**model.keywords()), solve(model).policy
    observation, rows = env.reset(seed=3)[0], []
    for time in range(slots):
        aoci, aoi, action = int(observation[0]), int(observation[1]), policy(observation)
        observation, _, _, _, info = env.step(action)
        event = event_name(info["delivered"], info["changed"]) if action else "idle"
        rows.append({"time": time, "aoci": aoci, "aoi": aoi, "event": event})
    return rows
