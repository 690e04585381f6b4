"""One long run of a network, summed in batches: compiled for a named scheduler, and slot by slot
for any other.

Averaging a scheduler's costs would drown a small excess in noise. With Aᵢ = Qᵢ - min Qᵢ for sensor
i alone at the price λ, the Bellman equation turns the long-run cost of any scheduler into

    cost - bound = mean over slots of [ Σ Aᵢ(sᵢ, aᵢ) + λ·(channels left unused) ]

No term is negative, and all are near 0 for a good scheduler, so their mean is far steadier. The
bracket is called a slot's *excess* here.
"""

from bisect import bisect
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.adapters import players
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline
from aoci_gym.network.kernels import (
    DRAWS_PER_SLOT,
    PackedLaws,
    PackedTables,
    law_of,
    look_up_state,
    pack_laws,
    state_of,
    step_sensor,
)
from aoci_gym.network.model import Network
from aoci_gym.network.probe_env import draw_run_start
from aoci_gym.network.relaxation import true_relaxation
from aoci_gym.network.scheduling.ranking import WORKSPACE_ROWS, RankingRule, choose_sensors
from aoci_gym.process.slot import is_sent

# A kernel does not see Ctrl-C, so one call plays no more sensors × slots than this.
_MAX_WORK_PER_CALL = 2_000_000


class _Tally(NamedTuple):
    """All that counting a slot takes. Kernels get it, and its parts, as plain tuples, which numba
    receives far sooner than named ones."""

    law_fields: tuple  # of `PackedLaws`
    gain_fields: tuple  # of `PackedTables`, which hold Q(idle) - Q(update)
    price: float
    channels: int
    totals: np.ndarray  # `NetworkRollout.totals`


class NetworkRollout:
    """The sums of one run, after a warm-up that is not counted.

    Attributes:
        excesses: The sum of the slots' excesses in each batch.
        totals: [sensor]: the sum of its AoCI, and the number of its updates.
    """

    def __init__(self, network: Network, warm_up: int, batch_lengths: np.ndarray) -> None:
        self._network = network
        self._laws = pack_laws(network)
        self._warm_up = warm_up
        self._batch_ends = (warm_up + batch_lengths.cumsum()).tolist()
        self.excesses = np.zeros(len(batch_lengths))
        self.totals = np.zeros((len(network.sensors), 2), dtype=np.int64)
        relaxation = true_relaxation(network)
        tally = _Tally(
            law_fields=tuple(self._laws),
            gain_fields=tuple(relaxation.gains),
            price=relaxation.price,
            channels=network.channels,
            totals=self.totals,
        )
        self._tally_fields = tuple(tally)

    def play_rule(self, rule: RankingRule, seed: int) -> None:
        """Plays a named scheduler, compiled."""
        start = draw_run_start(self._laws, len(self._network.sensors), seed)
        slots_per_call = max(_MAX_WORK_PER_CALL // len(start.states), 1)

        def play(first_slot: int, end: int) -> float:
            excess = 0.0
            for slot in range(first_slot, end, slots_per_call):
                stop = min(slot + slots_per_call, end)
                excess += _play_rule(self._tally_fields, rule, *start, slot, stop)
            return excess

        play(0, self._warm_up)
        self.totals[:] = 0
        first_slot = self._warm_up
        for batch, end in enumerate(self._batch_ends):
            self.excesses[batch] = play(first_slot, end)
            first_slot = end

    def play(self, pipeline: ObservationPipeline, player: players.Player, seed: int) -> None:
        """Plays any scheduler, on a copy of its environment."""

        def count(slot: int, states: np.ndarray, sent: np.ndarray) -> None:
            if slot >= self._warm_up:
                batch = bisect(self._batch_ends, slot)
                self.excesses[batch] += _count_slot(self._tally_fields, states, sent)

        players.play(pipeline, player, self._batch_ends[-1], seed, count)


@kernel()
def _play_rule(
    tally_fields: tuple,
    rule: RankingRule,
    states: np.ndarray,
    tie_breaks: int,
    counters: np.ndarray,
    first_slot: int,
    end: int,
) -> float:
    """Plays the slots from `first_slot` to before `end`. Returns the sum of their excesses."""
    tally = _Tally(*tally_fields)
    laws = PackedLaws(*tally.law_fields)
    workspace = np.empty((WORKSPACE_ROWS, len(states)))
    actions = np.empty(len(states), dtype=np.int8)
    excess = 0.0
    for slot in range(first_slot, end):
        choose_sensors(laws, rule, states, tally.channels, slot, tie_breaks, workspace, actions)
        excess += _count_slot(tally_fields, states, actions)
        _play_slot(laws, states, actions, counters, slot)
    return excess


@leaf
def _play_slot(
    laws: PackedLaws, states: np.ndarray, actions: np.ndarray, counters: np.ndarray, slot: int
) -> None:
    for sensor in range(len(states)):
        counter = counters[sensor] + DRAWS_PER_SLOT * slot
        step_sensor(law_of(laws, sensor), states, sensor, actions[sensor], counter)


@kernel(allocates=False, is_step=True)
def _count_slot(tally_fields: tuple, states: np.ndarray, actions: np.ndarray) -> float:
    """Adds the slot of these actions in these states to the totals, and returns its excess."""
    tally = _Tally(*tally_fields)
    laws = PackedLaws(*tally.law_fields)
    gains = PackedTables(*tally.gain_fields)
    advantages = 0.0
    unused_channels = tally.channels
    for sensor in range(len(states)):
        law = law_of(laws, sensor)
        state = state_of(states, sensor)
        aoci, _, _, _, charge, _ = state
        sent = is_sent(law, charge, actions[sensor])
        tally.totals[sensor, 0] += aoci
        tally.totals[sensor, 1] += sent
        gain_of_update = look_up_state(gains, sensor, law, state)
        advantages += max(-gain_of_update if sent else gain_of_update, 0.0)
        unused_channels -= sent
    return advantages + tally.price * unused_channels
