"""One long run of a network, summed in batches: compiled for a named scheduler, and slot by slot
for any other.

Averaging a scheduler's costs would drown a small excess in noise. With Aᵢ = Qᵢ - min Qᵢ for sensor
i alone at the price λ, the Bellman equation turns the long-run cost of any scheduler into

    cost - bound = mean over slots of [ Σ Aᵢ(sᵢ, aᵢ) + λ·(channels left unused) ]

No term is negative, and all are near 0 for a good scheduler, so their mean is far steadier. The
bracket is called a slot's *excess* here.
"""

from bisect import bisect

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
from aoci_gym.process.law import Law
from aoci_gym.process.slot import State

# A kernel does not see Ctrl-C, so one call plays no more sensors × slots than this.
_MAX_WORK_PER_CALL = 2_000_000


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
        # numba takes plain tuples far sooner than named ones.
        self._kernel_args = (
            tuple(self._laws),
            tuple(relaxation.gains),
            relaxation.price,
            network.channels,
            self.totals,
        )

    def play_rule(self, rule: RankingRule, seed: int) -> None:
        """Plays a named scheduler, compiled."""
        start = draw_run_start(self._laws, len(self._network.sensors), seed)
        slots_per_call = max(_MAX_WORK_PER_CALL // len(start.states), 1)

        def play(first_slot: int, end: int) -> float:
            excess = 0.0
            for slot in range(first_slot, end, slots_per_call):
                stop = min(slot + slots_per_call, end)
                excess += _play_rule(self._kernel_args, rule, *start, slot, stop)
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
                self.excesses[batch] += _count_slot(self._kernel_args, states, sent)

        players.play(pipeline, player, self._batch_ends[-1], seed, count)


@kernel()
def _play_rule(
    kernel_args: tuple,
    rule: RankingRule,
    states: np.ndarray,
    tie_breaks: int,
    counters: np.ndarray,
    first_slot: int,
    end: int,
) -> float:
    """Plays the slots from `first_slot` to before `end`. Returns the sum of their excesses."""
    law_fields, _, _, channels, _ = kernel_args
    laws = PackedLaws(*law_fields)
    workspace = np.empty((WORKSPACE_ROWS, len(states)))
    actions = np.empty(len(states), dtype=np.int8)
    excess = 0.0
    for slot in range(first_slot, end):
        choose_sensors(laws, rule, states, channels, slot, tie_breaks, workspace, actions)
        excess += _play_and_count_slot(kernel_args, states, actions, counters, slot)
    return excess


@leaf
def _play_and_count_slot(
    kernel_args: tuple, states: np.ndarray, actions: np.ndarray, counters: np.ndarray, slot: int
) -> float:
    """Plays one slot in place, and returns its excess."""
    law_fields, gain_fields, price, unused_channels, totals = kernel_args
    laws = PackedLaws(*law_fields)
    gains = PackedTables(*gain_fields)
    advantages = 0.0
    for sensor in range(len(states)):
        law = law_of(laws, sensor)
        state = state_of(states, sensor)
        counter = counters[sensor] + DRAWS_PER_SLOT * slot
        sent = step_sensor(law, states, sensor, actions[sensor], counter)[1]
        advantages += _count_sensor(gains, totals, sensor, law, state, sent)
        unused_channels -= sent
    return advantages + price * unused_channels


@kernel(allocates=False, is_step=True)
def _count_slot(kernel_args: tuple, states: np.ndarray, sent: np.ndarray) -> float:
    """Returns the excess of a slot that was played from these states."""
    law_fields, gain_fields, price, unused_channels, totals = kernel_args
    laws = PackedLaws(*law_fields)
    gains = PackedTables(*gain_fields)
    advantages = 0.0
    for sensor in range(len(states)):
        law = law_of(laws, sensor)
        state = state_of(states, sensor)
        advantages += _count_sensor(gains, totals, sensor, law, state, sent[sensor])
        unused_channels -= sent[sensor]
    return advantages + price * unused_channels


@leaf
def _count_sensor(
    gains: PackedTables, totals: np.ndarray, sensor: int, law: Law, state: State, sent: bool
) -> float:
    """Adds the sensor's slot to its totals, and returns the advantage Aᵢ of what it did."""
    totals[sensor, 0] += state[0]
    totals[sensor, 1] += sent
    gain_of_update = look_up_state(gains, sensor, law, state)  # Q(idle) - Q(update)
    return max(-gain_of_update if sent else gain_of_update, 0.0)
