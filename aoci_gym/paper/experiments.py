"""The data behind each of the paper's figures.

The paper states no caps, and not every range. Caps are 100 here, with p_s from 0.1 to 1, M from 2
to 10, ω from 0 to 2, and C_u of 6, 12 and 24 where it varies.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from aoci_gym import closed_form
from aoci_gym.envs.events import event_of
from aoci_gym.envs.rendering import SlotRecord
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.oracle.solve import solve
from aoci_gym.sweeps.sweep import ParameterSweep, Row


def _evenly_spaced(start: float, stop: float, count: int) -> list[float]:
    """Returns `np.linspace`, rounded so that the values print as they would be typed."""
    return np.linspace(start, stop, count).round(10).tolist()


_SUCCESS_CHANCES = _evenly_spaced(0.1, 1, 46)
_SOURCE_SIZES = range(2, 11)
_WEIGHTS = _evenly_spaced(0, 2, 41)
_UPDATE_COSTS = (6, 12, 24)
_CASE_2 = {"source": "walk:4,0.2"}
_SAMPLE_PATH_SLOTS = 50
_SAMPLE_PATH_SEED = 3

# The keys of these three are the names of their figures' files.
COMPARISONS = {
    "case1-p-success": ParameterSweep("p_success", _SUCCESS_CHANCES, simulate_every=5),
    "case1-values": ParameterSweep("M", _SOURCE_SIZES, {"p_success": 1}),
    "case2-p-success": ParameterSweep("p_success", _SUCCESS_CHANCES, _CASE_2, simulate_every=5),
    "case2-weight": ParameterSweep(
        "weight", _WEIGHTS, _CASE_2 | {"p_success": 0.5}, simulate_every=5
    ),
}
THRESHOLD_SWEEPS = {
    "threshold-p-success": ParameterSweep("p_success", _evenly_spaced(0.1, 1, 91)),
    "threshold-values": ParameterSweep("M", _SOURCE_SIZES, {"p_success": 1}),
}
STRUCTURE_MODELS = {
    "structure-walk4": Model("walk:4,0.5", p_success=0.8),
    "structure-walk6": Model("walk:6,0.5", p_success=0.8),
}
SAMPLE_PATH_MODEL = Model(p_success=0.7, update_cost=6)


def models_for_claims() -> list[Model]:
    """Returns Cases 1 and 2 at the default caps, over the range of the paper's figures."""
    sources = ("equiprobable:2", "equiprobable:4", "walk:4,0.2", "walk:4,0.5", "walk:6,0.5")
    return [
        Model(source, p_success, update_cost)
        for source, p_success, update_cost in product(sources, (0.3, 0.5, 0.8, 1), (0, 12, 24))
    ]


def threshold_rows(sweep: ParameterSweep) -> list[Row]:
    """Returns the closed form's thresholds, for each update cost and each value of the sweep."""
    rows = []
    for update_cost, value in product(_UPDATE_COSTS, sweep.values):
        model = replace(sweep.model_at(value), update_cost=update_cost)
        rows.append(
            {
                sweep.parameter: value,
                "update_cost": update_cost,
                "optimal_threshold": closed_form.optimal_threshold(model),
                "relaxed_threshold": closed_form.relaxed_threshold(model),
            }
        )
    return rows


def sample_path(model: Model) -> list[SlotRecord]:
    """Returns the first slots of a seeded episode under the optimal policy."""
    env = AoCIEnv(**model.keywords())
    policy = solve(model).policy
    observation, _ = env.reset(seed=_SAMPLE_PATH_SEED)
    slots = []
    for time in range(_SAMPLE_PATH_SLOTS):
        aoci, aoi, *_ = observation.tolist()
        observation, *_, info = env.step(policy(observation))
        event = event_of(info["sent"], info["delivered"], info["changed"])
        slots.append(SlotRecord(time, aoci, aoi, event))
    return slots
