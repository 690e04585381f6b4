"""One long run, summed in batches: compiled for a table, and slot by slot for anything else."""

from bisect import bisect
from typing import Any

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.adapters import players
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline
from aoci_gym.envs.meter import advantage
from aoci_gym.envs.single import shared_law
from aoci_gym.model import Model
from aoci_gym.process.chains import to_kernel_layout
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import (
    USUAL_START,
    State,
    context_index,
    first_state,
    is_stale,
    play_slot_with_rng,
    slot_cost,
)

MEASURES = (
    "average_cost",
    "average_aoci",
    "average_aoi",
    "update_rate",
    "average_penalty",
    "excess",
)
# A kernel does not see Ctrl-C, so one call plays no more slots than this.
_MAX_SLOTS_PER_CALL = 2**21


class Rollout:
    """The sums of one run.

    Args:
        model: What is played.
        batch_lengths: The slots in each batch.
        advantages: Q*(s, a) - min Q*(s, ·) by [k, Δ, δ, action]. Without them, the excess stays 0.

    Attributes:
        sums: [batch, measure], for each of `MEASURES`.
    """

    def __init__(
        self, model: Model, batch_lengths: np.ndarray, advantages: np.ndarray | None
    ) -> None:
        self._model = model
        self._advantages = advantages
        self.batch_lengths = batch_lengths
        self.sums = np.zeros((len(batch_lengths), len(MEASURES)))

    def play_table(self, table: np.ndarray | None, rng: np.random.Generator) -> None:
        """Plays a table of update chances, compiled. Without a table, the genie plays."""
        law = law_in_arrays(self._model.process)
        if table is not None:
            table = to_kernel_layout(table, self._model.table_shape)
        state: Any = tuple(map(int, first_state(law, USUAL_START, rng)))
        for sums, length in zip(self.sums, self.batch_lengths.tolist(), strict=True):
            for done in range(0, length, _MAX_SLOTS_PER_CALL):
                slots = min(_MAX_SLOTS_PER_CALL, length - done)
                state = _play_table(law, table, self._advantages, state, slots, sums, rng)

    def play(self, pipeline: ObservationPipeline, player: players.Player, seed: int) -> None:
        """Plays any policy, on a copy of its environment."""
        law = shared_law(self._model)
        batch_ends = self.batch_lengths.cumsum().tolist()

        def count(slot: int, state: State, action: int, cost: float, sent: bool) -> None:
            sums = self.sums[bisect(batch_ends, slot)]
            _count_slot(law, self._advantages, state, action, cost, sent, sums)

        players.play(pipeline, player, batch_ends[-1], seed, count)


@kernel()
def _play_table(
    law: Law,
    table: np.ndarray | None,
    advantages: np.ndarray | None,
    state: State,
    slots: int,
    sums: np.ndarray,
    rng: np.random.Generator,
) -> State:
    """Plays so many slots, adds them to `sums`, and returns the state after them."""
    for _ in range(slots):
        action, _ = draw_action(law, table, state, rng)
        after, cost, sent, _delivered, _changed = play_slot_with_rng(law, state, action, rng)
        _count_slot(law, advantages, state, action, cost, sent, sums)
        state = after
    return state


@leaf
def draw_action(
    law: Law, table: np.ndarray | None, state: State, rng: np.random.Generator
) -> tuple[int, float]:
    """Returns the action of a table [k, Δ, δ], or else of the genie, and the chance that it had."""
    if table is None:
        return int(is_stale(state)), 1.0
    aoci, aoi = state[:2]
    chance = float(table[context_index(law, state, len(table)), aoci, aoi])
    if chance == 1 or (chance > 0 and rng.random() < chance):
        return 1, chance
    return 0, 1 - chance


@leaf
def _count_slot(
    law: Law,
    advantages: np.ndarray | None,
    state: State,
    action: int,
    cost: float,
    sent: float,
    sums: np.ndarray,
) -> None:
    """Adds one slot to the sums, which are in the order of `MEASURES`."""
    aoci, aoi = state[:2]
    sums[0] += cost
    sums[1] += aoci
    sums[2] += aoi
    sums[3] += sent
    sums[4] += slot_cost(law, aoci, aoi, False)
    if advantages is not None:
        sums[5] += advantage(law, advantages, state, action)
