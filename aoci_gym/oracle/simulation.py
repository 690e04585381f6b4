"""Compiled rollouts, the empirical check on the exact scores."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from aoci_gym._util.checks import whole
from aoci_gym._util.jit import kernel
from aoci_gym.envs.unwrapping import model_of
from aoci_gym.oracle.tabulation import table_unless_genie
from aoci_gym.process.chains import context_first
from aoci_gym.process.compiled import context, first_state, play_at_random, slot_cost
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import USUAL_START

_BATCHES = 30
_MEASURES = ("average_cost", "average_aoci", "average_aoi", "update_rate", "average_penalty")


@dataclass(frozen=True)
class Simulation:
    """The averages of one long run.

    Attributes:
        intervals: The 95% confidence interval (low, high) of each average, by its name. They come
            from the means of 30 consecutive batches, so a batch should span many changes.
    """

    average_cost: float
    average_aoci: float
    average_aoi: float
    update_rate: float
    intervals: dict[str, tuple[float, float]]
    average_penalty: float = math.nan

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval of `average_cost`."""
        return self.intervals["average_cost"]


def simulate(model: Any, policy: Any, steps: int = 1_000_000, seed: int | None = 0) -> Simulation:
    """Run a policy for `steps` slots from the start state, with no time limit.

    `model` and `policy` are whatever `evaluate` takes, the genie included.
    """
    steps = whole("steps", steps, _BATCHES, 10**15)
    rng = np.random.default_rng(None if seed is None else whole("seed", seed, 0))
    table = table_unless_genie(model, model_of(model), policy)
    table = None if table is None else context_first(table, model_of(model).table_shape)
    lengths = np.diff(np.arange(_BATCHES + 1) * steps // _BATCHES)
    sums = _roll_out(law_in_arrays(model_of(model).process), table, lengths, rng)

    means = sums.sum(axis=0) / steps
    errors = (sums / lengths[:, None]).std(axis=0, ddof=1) / np.sqrt(_BATCHES)
    margins = stdtrit(_BATCHES - 1, 0.975) * errors
    bounds = zip((means - margins).tolist(), (means + margins).tolist(), strict=True)
    return Simulation(
        **dict(zip(_MEASURES, means.tolist(), strict=True)),
        intervals=dict(zip(_MEASURES, bounds, strict=True)),
    )


@kernel
def _roll_out(
    law: Law, table: np.ndarray | None, lengths: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The sum of each measure over each batch. Without a table, the genie plays."""
    sums = np.zeros((len(lengths), len(_MEASURES)))
    state = first_state(law, USUAL_START, rng)
    for batch in range(len(lengths)):
        for _ in range(lengths[batch]):
            aoci, aoi, received, _, _, value = state
            if table is None:
                action = int(value != received)
            else:
                chance = table[context(law, state, len(table)), aoci, aoi]
                action = int(chance == 1 or (chance > 0 and rng.random() < chance))
            state, cost, sent, _delivered, _changed = play_at_random(law, state, action, rng)
            sums[batch, 0] += cost
            sums[batch, 1] += aoci
            sums[batch, 2] += aoi
            sums[batch, 3] += sent
            sums[batch, 4] += slot_cost(law, aoci, aoi, False)
    return sums
